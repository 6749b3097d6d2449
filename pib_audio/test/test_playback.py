import numpy as np

from pib_audio.playback import MAX_CHUNK_TIME, split_chunks


def test_chunks_end_in_pauses_and_lose_nothing():
    samples = np.random.default_rng(0).integers(-9000, 9000, 80_000).astype(np.int16)
    samples[17_000:17_400] = 0
    cut = list(split_chunks(samples, 8000))
    assert 17_000 < len(cut[0]) < 17_400
    assert max(map(len, cut)) <= MAX_CHUNK_TIME * 8000
    assert np.array_equal(np.concatenate(cut), samples)
