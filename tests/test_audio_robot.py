"""The audio node with the stand-in for a physical pib, and with a listener in place of Webots."""

import io
import os
from unittest import mock

import numpy as np
import pytest
import soundfile
from std_msgs.msg import UInt8MultiArray

from pib_bringup.nodes import SystemSettings
from pib_client.session import Session
from pib_core.errors import CancelledError, UnavailableError
from tests.sounds import pitch, tone
from tests.stand_ins.audio import AudioStandIn
from tests.stand_ins.sound_card import is_installed, without_devices
from tests.support import complaint_of, run_pib, wait_until


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    """The node's machine has no sound device."""
    with AudioStandIn() as robot:
        with mock.patch.dict(os.environ, without_devices(tmp_path_factory.mktemp("alsa"))):
            settings = SystemSettings(backend="rosbridge", robot=robot.address)
            session = Session.start(settings, ["audio"])
        with session:
            yield session, robot


@pytest.fixture
def session(system):
    return system[0]


@pytest.fixture
def stock(system):
    robot = system[1]
    robot.topics, robot.players, robot.spoken, robot.speaking_time = [], [], [], 0.4
    robot.published.clear()
    robot.cleared.clear()
    robot.network.mend()
    return robot


@pytest.fixture
def streaming(stock):
    stock.topics, stock.players = ["/audio_playback"], ["/audio_player"]
    return stock


@pytest.fixture
def attached(session, tmp_path, monkeypatch):
    """Commands with --attach find the node, and run in an empty folder."""
    for name, value in session.variables.items():
        monkeypatch.setenv(name, value)
    monkeypatch.chdir(tmp_path)


def test_say_writes_speech_to_a_file(attached):
    pytest.importorskip("piper")
    text = "Hello, I am pib. I can draw."
    run_pib("say", text, "-o", "out/hello.wav", "--volume", "0.5", "--attach")
    samples, rate = soundfile.read("out/hello.wav")
    assert 1.2 < len(samples) / rate < 4 and 100 < pitch(samples, rate) < 1500
    assert np.abs(samples).max() == pytest.approx(0.45, abs=0.01)


@pytest.mark.skipif(not is_installed(), reason="needs PortAudio")
def test_say_without_a_local_speaker_gives_one_line(attached, capsys):
    complaint = complaint_of("say", "Hi", "--to", "local", "--attach")
    assert "no speaker; connect one, or write a file with -o" in complaint
    assert not capsys.readouterr().err and not os.listdir()


def test_a_stock_pib_speaks_through_its_own_service(session, stock):
    goal = session.action("speak").start(text="Grüße", voice="de_DE-thorsten-medium")
    assert goal.result().message == ""
    assert stock.spoken == [
        {"speech": "Grüße", "gender": "Female", "language": "German", "join": True}
    ]
    assert not stock.published and not stock.cleared.is_set()


def test_a_cancel_silences_a_stock_pib(session, stock):
    stock.speaking_time = 60
    with pytest.raises(CancelledError):
        session.action("speak").start(text="Hello").result(lambda: bool(stock.spoken))
    assert stock.cleared.is_set()


def test_a_stock_pib_refuses_sounds_even_if_another_client_offers_them(session, stock):
    stock.topics = ["/audio_playback"]
    with pytest.raises(UnavailableError, match=r"takes no sounds.*choose the output local"):
        session.action("play_audio").start(**tone(440, 0.1)).result()
    assert not stock.published


def test_samples_are_streamed_at_16_khz_where_the_topic_exists(session, streaming):
    session.action("play_audio").start(**tone(440, 0.3, 44100)).result()
    wait_until(lambda: len(streaming.played()) == 4800)
    assert pitch(streaming.played(), 16000) == pytest.approx(440, abs=2)
    assert streaming.played().max() == pytest.approx(0.5, abs=0.02)


def test_both_goes_on_without_a_local_speaker_and_says_so(session, streaming):
    pytest.importorskip("piper")
    result = session.action("speak").start(text="Hi.", output="both").result()
    assert "no speaker" in result.message or "PortAudio" in result.message
    wait_until(lambda: abs(len(streaming.played()) / 16000 - result.duration) < 0.001)
    assert streaming.played().std() > 0.05 and not streaming.spoken


def test_a_cancel_ends_the_stream(session, streaming):
    goal = session.action("play_audio").start(**tone(440, 100, 8000))
    goal.wait(cancel_when=lambda: len(streaming.published["/audio_playback"]) > 1)
    assert streaming.cleared.is_set() and len(streaming.played()) < 50 * 16000


def test_the_robots_microphone_is_resampled_from_its_own_rate(session, stock):
    result = session.action("record_audio").start(duration=0.4).result()
    assert (len(result.samples), result.sample_rate) == (6400, 16000)
    assert pitch(result.samples, 16000) == pytest.approx(440, abs=2)


def test_a_lost_connection_keeps_the_recording_and_the_next_request_connects_anew(session, stock):
    record, durations = session.action("record_audio"), [0.0]
    goal = record.start(lambda feedback: durations.append(feedback.duration))
    wait_until(lambda: durations[-1] > 0.1)
    stock.network.cut()
    result = goal.wait()
    assert "lost the connection" in result.message and len(result.samples) >= 1600
    with pytest.raises(UnavailableError, match=stock.address):
        record.start(duration=0.1).result()
    stock.network.mend()
    assert len(record.start(duration=0.1).result().samples) == 1600


def test_webots_gets_wav_files_and_an_empty_message_on_a_cancel():
    with Session.start(SystemSettings(backend="webots"), ["audio"]) as session:
        files = []
        session.node.create_subscription(
            UInt8MultiArray, "audio/sound", lambda got: files.append(bytes(got.data)), 10
        )
        goal = session.action("play_audio").start(**tone(440, 100, 8000))
        goal.wait(cancel_when=lambda: bool(files))
        wait_until(lambda: files[-1] == b"")
    samples, rate = soundfile.read(io.BytesIO(files[0]))
    assert pitch(samples, rate) == pytest.approx(440, abs=2)
    assert np.abs(samples).max() == pytest.approx(0.5, abs=0.02)
