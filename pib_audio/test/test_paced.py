import numpy as np

from pib_audio.paced import LONGEST, parts


def test_parts_end_in_pauses_and_lose_nothing():
    samples = np.random.default_rng(0).integers(-9000, 9000, 80_000).astype(np.int16)
    samples[17_000:17_400] = 0
    cut = list(parts(samples, 8000))
    assert 17_000 < len(cut[0]) < 17_400
    assert max(map(len, cut)) <= LONGEST * 8000
    assert np.array_equal(np.concatenate(cut), samples)
