"""pib say, play and record on a machine without a sound device."""

import os

import pytest

from pib_bringup.nodes import SystemSettings
from pib_client.session import Session
from pib_core.errors import UnavailableError
from tests.sounds import tone
from tests.stand_ins.audio import AudioStandIn
from tests.stand_ins.sound_card import without_devices
from tests.support import complaint_of, spawn_pib


def test_say_with_an_address_speaks_on_that_robot(tmp_path):
    environment = {**os.environ, **without_devices(tmp_path)}
    with AudioStandIn() as robot:
        spawn_pib("say", "Hello", "there", "--robot", robot.address, env=environment)
    assert [request["speech"] for request in robot.spoken] == ["Hello there"]


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["play", "missing.wav"], "missing.wav does not exist"),
        (["say", "Hi", "-o", "hi.mp3"], "end the name with .wav"),
        (["record", "-o", f"{os.devnull}/a.wav"], "choose another place"),
    ],
)
def test_a_mistake_gives_one_line(tmp_path, monkeypatch, capsys, arguments, cure):
    monkeypatch.chdir(tmp_path)
    assert cure in complaint_of(*arguments)
    assert not capsys.readouterr().err and not os.listdir()


def test_without_portaudio_the_node_says_how_to_get_it_and_still_makes_files(tmp_path, monkeypatch):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with Session.start(SystemSettings(), ["audio"]) as session:
        play = session.action("play_audio")
        for goal in (
            play.start(**tone(440, 0.1)),
            session.action("record_audio").start(),
        ):
            with pytest.raises(UnavailableError, match="apt install libportaudio2"):
                goal.result()
        result = play.start(**tone(440, 0.1), output="file").result()
    assert result.samples == tone(440, 0.1)["samples"]
