"""How the empty replies of a stock pib's speech service are read."""

from concurrent.futures import Future
from types import SimpleNamespace

import pytest

from pib_audio import robot
from pib_audio.settings import SpeechSettings
from pib_core.errors import RobotError, TimedOutError


@pytest.fixture
def call(monkeypatch):
    """Ten seconds of text are being spoken; the test sets the time and ends the reply."""
    call = SimpleNamespace(time=0.0, reply=Future(), warnings=[])
    monkeypatch.setattr(robot, "time", SimpleNamespace(monotonic=lambda: call.time))
    bridge = SimpleNamespace(call_async=lambda *_: call.reply)
    call.speech = robot.RobotSpeech(bridge, "a" * 140, SpeechSettings(), call.warnings.append)
    return call


def test_a_reply_that_comes_at_once_points_to_the_missing_token(call):
    call.reply.set_result({})
    assert call.speech.advance() == 0 and "cloud token" in call.warnings[0]


def test_speech_goes_on_after_rosbridge_has_given_up_on_the_call(call):
    call.reply.set_exception(RobotError("Timeout exceeded while waiting for service response"))
    call.time = 5.0
    assert call.speech.advance() == pytest.approx(5)
    call.time = 10.0
    assert call.speech.advance() == 0 and not call.warnings


def test_a_service_that_never_answers_times_out(call):
    call.time = 100.0
    with pytest.raises(TimedOutError, match="restart pib"):
        call.speech.advance()
