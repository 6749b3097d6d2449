"""The speaker and microphone of a physical pib, through rosbridge."""

import os
import queue
import time
from collections.abc import Callable, Generator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from pib_audio.playback import Output, PacedOutput
from pib_audio.settings import SpeechSettings
from pib_audio.sound import Sound
from pib_core.errors import PibError, RobotError, TimedOutError, UnavailableError
from pib_core.rosbridge import Rosbridge

SAMPLES_TYPE = "std_msgs/msg/Int16MultiArray"
PLAYBACK_TOPIC, MICROPHONE_TOPIC = "/audio_playback", "/audio_stream"
SPEECH_SERVICE = "/play_audio_from_speech"
RATE = 16000  # Hz
LEAD_TIME = 0.5  # s by which samples are sent early, against the network's delays
DISCOVERY_TIME = 0.3  # s that pib's player may need to notice a new publisher
MICROPHONE_TIMEOUT = 5.0  # s for which the microphone may send nothing
SPEECH_TIMEOUT = 30.0  # s beyond three times the expected length
CHARACTERS_PER_SECOND = 14.0
MIN_SPEECH_TIME = 0.3  # s


def takes_samples(bridge: Rosbridge) -> bool:
    """Tell whether this pib plays raw samples; the stock backend does not."""
    try:
        if PLAYBACK_TOPIC not in bridge.call("/rosapi/topics").get("topics", ()):
            return False
    except RobotError:
        return False
    try:  # Another client's publisher alone puts the topic on the list.
        return bool(bridge.call("/rosapi/subscribers", {"topic": PLAYBACK_TOPIC})["subscribers"])
    except RobotError:
        return True


def _silence(bridge: Rosbridge) -> None:
    """One connection's calls run in turn, so this one needs its own to overtake."""
    with suppress(PibError), Rosbridge(str(bridge.address)) as second:
        second.call("/clear_playback_queue")


class RobotSpeaker(PacedOutput):
    """Streams samples. pib plays each message to its end, so a cancel acts only after it."""

    def __init__(self, bridge: Rosbridge) -> None:
        super().__init__(RATE, LEAD_TIME, DISCOVERY_TIME)
        self._bridge = bridge
        self.send(np.empty(0, np.int16))

    def send(self, samples: NDArray[np.int16]) -> None:
        self._bridge.publish(PLAYBACK_TOPIC, SAMPLES_TYPE, {"data": samples.tolist()})

    def silence(self) -> None:
        _silence(self._bridge)

    def advance(self) -> float:
        if self._bridge.fault:
            raise UnavailableError(self._bridge.fault)
        return super().advance()


class RobotSpeech(Output):
    """Has a stock pib say the text in its own voice."""

    takes_samples = False

    def __init__(
        self, bridge: Rosbridge, text: str, settings: SpeechSettings, warn: Callable[[str], None]
    ) -> None:
        is_german = os.path.basename(settings.voice).startswith("de_")
        request = {
            "speech": text,
            "gender": settings.robot_voice.title(),
            "language": "German" if is_german else "English",
            "join": True,
        }
        self._bridge, self._warn = bridge, warn
        self._expected = len(text) / CHARACTERS_PER_SECOND
        self._began, self._ended = time.monotonic(), False
        self._reply = bridge.call_async(SPEECH_SERVICE, request)

    def advance(self) -> float:
        if self._ended:
            return 0.0
        elapsed = time.monotonic() - self._began
        if not self._reply.done():
            if elapsed > SPEECH_TIMEOUT + 3 * self._expected:
                raise TimedOutError("pib's speech service does not answer; restart pib")
            return max(self._expected - elapsed, MIN_SPEECH_TIME)
        # Newer rosbridge servers give up on a call after 5 s, while pib speaks on.
        if "timeout" in str(self._reply.exception()).lower():
            self._ended = elapsed >= self._expected
            return max(self._expected - elapsed, 0.0)
        self._reply.result()
        self._ended = True
        if elapsed < MIN_SPEECH_TIME:  # The reply is empty even after a failure.
            self._warn(
                "pib answered too soon to have spoken; if it was silent, give it its cloud "
                "token in its own web app, or choose the output local"
            )
        return 0.0

    def close(self) -> None:
        if not self._ended:
            _silence(self._bridge)


def listen(address: str) -> Generator[Sound, None, None]:
    """Yield what pib's microphone has heard since the last time, which may be nothing."""
    with Rosbridge(address) as bridge:
        rate = RATE
        with suppress(RobotError):  # Older backends lack the service.
            rate = bridge.call("/get_mic_configuration").get("sample_rate") or RATE
        blocks: queue.SimpleQueue[list[int]] = queue.SimpleQueue()
        bridge.subscribe(MICROPHONE_TOPIC, SAMPLES_TYPE, lambda got: blocks.put(got["data"]))
        last_block = time.monotonic()
        while time.monotonic() - last_block < MICROPHONE_TIMEOUT:
            try:
                samples, last_block = blocks.get(timeout=0.1), time.monotonic()
            except queue.Empty:
                if bridge.fault:
                    raise UnavailableError(bridge.fault) from None
                samples = []
            yield Sound.from_pcm(samples, rate)
    raise UnavailableError(
        f"pib sends nothing on {MICROPHONE_TOPIC}; check that its microphone is plugged in "
        "and restart pib, or choose the input local"
    )
