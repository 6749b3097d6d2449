"""Every sample sound, played by the node through PortAudio on a virtual sound card."""

import os
from unittest import mock

import numpy as np
import pytest
import soundfile
from scipy.signal import correlate, resample_poly

from pib_bringup.nodes import SystemSettings
from pib_client.session import Session
from tests.stand_ins.sound_card import RATE, SoundCard

FILES = [
    "audio-pydub/party.mp3",
    "audio-pydub/test1-8bit.wav",
    "audio-pydub/test4.wav",
    "audio-rodio/audacity24bit_level5.flac",
    "audio-rodio/audacity32bit.wav",
    "audio-rodio/beep3.ogg",
    "audio-rodio/lmms24bit.wav",
]
SPAN = RATE // 10


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    with (
        SoundCard(tmp_path_factory.mktemp("card")) as card,
        mock.patch.dict(os.environ, card.variables),
        Session.start(SystemSettings(), ["audio"]) as session,
    ):
        yield card, session.action("play_audio")


def likeness(excerpt, heard):
    """Return the best normalised correlation, which a pitch that is off would ruin."""
    energy = np.cumsum(np.append(0, heard**2))
    scale = np.sqrt((energy[len(excerpt) :] - energy[: -len(excerpt)] + 1e-6) * (excerpt @ excerpt))
    return (correlate(heard, excerpt, "valid") / scale).max()


@pytest.mark.parametrize("name", FILES)
def test_a_sample_is_heard_at_its_length_pitch_and_level(shared, system, name):
    (card, play), path = system, shared / "samples" / name
    frames, rate = soundfile.read(path, always_2d=True)
    expected = resample_poly(frames.mean(axis=1), RATE, rate)
    with card.ear() as ear:
        result = play.start(path=str(path)).result()
        heard = ear.hear().mean(axis=1)
    assert result.duration == pytest.approx(len(frames) / rate, abs=0.001)
    assert heard @ heard == pytest.approx(expected @ expected, rel=0.05)
    spans = expected[: len(expected) // SPAN * SPAN].reshape(-1, SPAN)
    loudest = spans[np.argsort(spans.std(axis=1))[-5:]]
    assert np.median([likeness(span, heard) for span in loudest]) > 0.98
