"""pib say, play and record on a machine without a sound device."""

import os
from functools import partial

import numpy as np
import pytest
import soundfile

from pib_bringup.nodes import SystemSettings
from pib_client.session import Session
from pib_core.errors import UnavailableError
from pib_interfaces.action import PlayAudio, RecordAudio
from tests.sounds import pitch, tone
from tests.stand_ins.audio import AudioStandIn
from tests.stand_ins.sound_card import is_installed, without_devices
from tests.support import run_pib


@pytest.fixture
def pib(tmp_path, tmp_path_factory, monkeypatch):
    environment = {**os.environ, **without_devices(tmp_path_factory.mktemp("alsa"))}
    monkeypatch.chdir(tmp_path)
    return partial(run_pib, env=environment)


def test_say_writes_speech_to_a_file(pib):
    pytest.importorskip("piper")
    pib("say", "Hello, I am pib. I can draw.", "-o", "out/hello.wav", "--volume", "0.5")
    samples, rate = soundfile.read("out/hello.wav")
    assert 1.2 < len(samples) / rate < 4 and 100 < pitch(samples, rate) < 1500
    assert np.abs(samples).max() == pytest.approx(0.45, abs=0.01)


def test_say_with_an_address_speaks_on_that_robot(pib):
    with AudioStandIn() as robot:
        pib("say", "Hello", "there", "--robot", robot.address)
    assert [request["speech"] for request in robot.spoken] == ["Hello there"]


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["play", "missing.wav"], "missing.wav does not exist"),
        (["say", "Hi", "-o", "hi.mp3"], "end the name with .wav"),
        (["record", "-o", f"{os.devnull}/a.wav"], "choose another place"),
        pytest.param(
            ["say", "Hi"],
            "no speaker; connect one, or write a file with -o",
            marks=pytest.mark.skipif(not is_installed(), reason="needs PortAudio"),
        ),
    ],
)
def test_a_mistake_gives_one_line(pib, arguments, cure):
    assert cure in pib(*arguments, succeeds=False).stderr
    assert not os.listdir()


def test_without_portaudio_the_node_says_how_to_get_it_and_still_makes_files(tmp_path, monkeypatch):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with Session.start(SystemSettings(), ["audio"]) as session:
        play = session.action(PlayAudio, "play_audio")
        for goal in (
            play.start(**tone(440, 0.1)),
            session.action(RecordAudio, "record_audio").start(),
        ):
            with pytest.raises(UnavailableError, match="apt install libportaudio2"):
                goal.result()
        result = play.start(**tone(440, 0.1), output="file").result()
    assert result.samples == tone(440, 0.1)["samples"]
