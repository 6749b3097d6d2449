import numpy as np

from pib_audio.recording import Recording
from pib_audio.settings import MAX_DURATION
from pib_audio.sound import Sound


def test_an_open_ended_recording_is_full_at_the_limit():
    recording, block = Recording(0), Sound.from_pcm(np.full(7000, 2**13), 1000)
    while not recording.is_full:
        recording.add(block)
    assert (recording.duration, recording.level) == (MAX_DURATION, 0.25)
    assert len(recording.samples(1000)) == MAX_DURATION * 1000
