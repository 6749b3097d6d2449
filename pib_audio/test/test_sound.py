import io

import numpy as np
import pytest

from pib_audio import wav_bytes
from pib_audio.settings import MAX_DURATION
from pib_audio.sound import Recording, Sound
from pib_core.errors import InputError

soundfile = pytest.importorskip("soundfile")
pytest.importorskip("soxr")


def sine(hertz, rate):
    return 0.5 * np.sin(2 * np.pi * hertz * np.arange(rate) / rate)


def encoded(frames, rate, kind="WAV", subtype="PCM_16"):
    file = io.BytesIO()
    soundfile.write(file, frames, rate, subtype, format=kind)
    return file.getvalue()


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize(
    ("kind", "subtype"),
    [("WAV", bits) for bits in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")]
    + [("FLAC", "PCM_24"), ("OGG", "VORBIS"), ("MP3", "MPEG_LAYER_III")],
)
def test_every_format_keeps_its_length_pitch_and_level(kind, subtype, channels):
    data = encoded(np.tile(sine(440, 44100)[:, None], channels), 44100, kind, subtype)
    samples = Sound.decode(data).converted(16000).pcm().ravel() / 2**15
    assert len(samples) == 16000
    assert np.abs(np.fft.rfft(samples)).argmax() == 440
    assert samples.std() == pytest.approx(0.5 / 2**0.5, rel=0.03)


def test_resampling_does_not_fold_high_tones_down():
    sound = Sound.decode(encoded(sine(10000, 48000), 48000)).converted(16000)
    assert np.abs(sound.frames[500:-500]).max() < 1e-3


def test_what_is_too_loud_is_clipped_and_what_is_no_number_is_silent():
    data = encoded(np.array([3.0, -3.0, np.nan, np.inf, 0.25]), 8000, subtype="FLOAT")
    assert Sound.decode(data).pcm().ravel().tolist() == [32767, -32768, 0, 0, 8192]


def test_samples_survive_a_wav_file_unchanged():
    samples = [-32768, -1, 0, 1, 32767]
    assert Sound.decode(wav_bytes(samples, 8000)).pcm().ravel().tolist() == samples


def test_interleaved_channels_are_told_apart():
    assert Sound.from_pcm([10, 30, 20, 60], 8000, 2).converted(8000).pcm().tolist() == [[20], [40]]
    with pytest.raises(InputError, match="do not divide into 2 channels"):
        Sound.from_pcm([1, 2, 3], 8000, 2)


def test_a_file_that_is_cut_short_or_has_no_samples_plays_as_far_as_it_goes():
    data = encoded(sine(440, 8000), 8000)
    assert Sound.decode(data[:8044]).duration == 0.5
    assert Sound.decode(data[:44]).converted(48000, 2).pcm().shape == (0, 2)


@pytest.mark.parametrize("data", [b"", b"RIFF", b"just some words" * 100])
def test_other_files_are_refused(data):
    with pytest.raises(InputError, match="not a sound file"):
        Sound.decode(data)


def test_an_over_long_sound_is_refused():
    with pytest.raises(InputError, match="limit of 600 s"):
        Sound.decode(encoded(np.zeros(601_000), 1000))


def test_an_open_ended_recording_is_full_at_the_limit():
    recording, block = Recording(0), Sound.from_pcm(np.full(7000, 2**13), 1000)
    while not recording.is_full:
        recording.add(block)
    assert (recording.duration, recording.level) == (MAX_DURATION, 0.25)
    assert len(recording.samples(1000)) == MAX_DURATION * 1000
