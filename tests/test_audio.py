"""The audio node with real Piper and real PortAudio, on a virtual sound card."""

import array
import io
import os
import signal
from unittest import mock

import numpy as np
import pytest
import soundfile

from pib_bringup.nodes import SystemSettings
from pib_client.session import Session
from pib_core.errors import CancelledError, InputError
from tests.sounds import audible, pitch, tone
from tests.stand_ins.sound_card import PACKAGES, RATE, SoundCard, is_installed
from tests.support import running_pib, wait_until

pytestmark = pytest.mark.skipif(not is_installed(), reason=f"needs the packages {PACKAGES}")


@pytest.fixture(scope="module")
def card(tmp_path_factory):
    with SoundCard(tmp_path_factory.mktemp("card")) as card:
        yield card


@pytest.fixture(scope="module")
def session(card):
    with mock.patch.dict(os.environ, card.variables):
        session = Session.start(SystemSettings(), ["audio"])
    with session:
        yield session


@pytest.fixture
def play(session):
    return session.action("play_audio").start


@pytest.fixture
def record(session):
    return session.action("record_audio").start


@pytest.fixture
def speak(session):
    pytest.importorskip("piper")
    return session.action("speak").start


def test_a_stereo_file_is_heard_whole_on_both_sides_at_its_pitch_and_level(card, play):
    file, times = io.BytesIO(), np.arange(11025)[:, None] / 22050
    soundfile.write(
        file, 0.8 * np.sin(2 * np.pi * times * [400, 1000]), 22050, "PCM_24", None, "WAV"
    )
    with card.ear() as ear:
        result = play(data=array.array("B", file.getvalue()), volume=0.5).result()
        sides = [audible(side, RATE) for side in ear.hear().T]
    assert result.duration == pytest.approx(0.5)
    assert [len(side) / RATE for side in sides] == pytest.approx([0.5, 0.5], abs=0.04)
    assert [pitch(side, RATE) for side in sides] == pytest.approx([400, 1000], abs=10)
    assert [side.std() for side in sides] == pytest.approx([0.4 / 2**0.5] * 2, rel=0.05)


def test_speech_and_sounds_take_turns_in_order_of_arrival(card, speak, play):
    with card.ear() as ear:
        goals = [play(**tone(3000, 0.3)), speak(text="Hello."), play(**tone(6000, 0.3))]
        for goal in goals:
            goal.result()
        heard = audible(ear.hear()[:, 0], RATE)
    edge = round(0.25 * RATE)
    assert pitch(heard[:edge], RATE) == pytest.approx(3000, abs=20)
    assert pitch(heard[-edge:], RATE) == pytest.approx(6000, abs=20)
    assert 100 < pitch(heard[round(0.35 * RATE) : -round(0.35 * RATE)], RATE) < 1500


def test_a_cancel_ends_a_waiting_or_playing_sound_and_the_next_one_plays(card, play):
    states = []
    with card.ear() as ear:
        playing = play(**tone(500, 60, 8000))
        waiting = play(lambda feedback: states.append(feedback.state), **tone(1000, 60, 8000))
        last = play(**tone(2000, 0.3))
        wait_until(lambda: ear.first_sound and states)
        for goal in (waiting, playing):
            with pytest.raises(CancelledError):
                goal.result(cancel_when=lambda: True)
        last.result()
        heard = audible(ear.hear()[:, 0], RATE)
    assert set(states) == {"queued"}
    assert len(heard) < 30 * RATE
    assert pitch(heard[-RATE // 4 :], RATE) == pytest.approx(2000, abs=20)


def test_devices_are_listed_and_chosen_by_a_part_of_their_name(session, card, play):
    found = session.service("list_audio_devices").call()
    assert {"Front speaker", "Back speaker"} < set(found.speakers) and found.microphones
    with card.ear("front") as front, card.ear("back") as back:
        play(**tone(700, 0.2), device="back").result()
        assert pitch(back.hear()[:, 0], RATE) == pytest.approx(700, abs=10)
        assert front.first_sound is None
    with pytest.raises(InputError, match=r"no speaker is called 'attic'.*Back speaker"):
        play(**tone(700, 0.2), device="attic").result()


def test_a_recording_has_the_length_rate_and_pitch_asked_for(card, play, record):
    with card.ear() as ear:
        playing = play(**tone(440, 60, 8000))
        wait_until(lambda: ear.first_sound)
    result = record(duration=0.5, sample_rate=22050).result()
    playing.wait(cancel_when=lambda: True)
    assert (len(result.samples), result.sample_rate) == (11025, 22050)
    assert pitch(result.samples, 22050) == pytest.approx(440, abs=10)


def test_ctrl_c_ends_a_recording_and_keeps_it(session, card, play, tmp_path):
    environment = {**os.environ, **session.variables}
    with running_pib("record", "--attach", "-o", tmp_path / "a.wav", env=environment) as process:
        assert process.stdout.readline().startswith("Recording")
        play(**tone(880, 0.5)).result()
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    samples, rate = soundfile.read(tmp_path / "a.wav")
    assert rate == 16000 and pitch(samples, rate) == pytest.approx(880, abs=10)


def test_bad_requests_name_the_cure_and_leave_the_node_working(speak, play, record):
    for start, fields, cure in [
        (speak, {"text": "word " * 2000}, "limit of 5000; say it in parts"),
        (speak, {"text": "Hi", "voice": "Bob"}, "neither a voice's name"),
        (speak, {"text": "Hi", "speed": -1.0}, "speed must be at least"),
        (play, {}, "give either a file"),
        (play, {"path": __file__}, "save it as WAV, FLAC, OGG or MP3"),
        (play, {"samples": [1, 2]}, "sample_rate must be"),
        (play, {**tone(440, 0.1), "output": "radio"}, "one of local, robot"),
        (record, {"duration": 1e6}, "in parts"),
        (record, {"duration": float("nan")}, "duration must be"),
        (record, {"input": "robot"}, "choose the input local"),
    ]:
        with pytest.raises(InputError, match=cure):
            start(**fields).result()
    assert speak(text=" \n").result().duration == 0
    assert play(**tone(440, 0.1)).result().duration == pytest.approx(0.1)
