"""The audio server of a robot that shares its machine with many others, and so makes no sound."""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack

import numpy as np
from numpy.typing import NDArray

from pib_audio.playback import FileOutput, Output, PacedOutput, Piece
from pib_audio.routing import Routing, Utterance
from pib_audio.server import AudioServer
from pib_audio.settings import PlaybackSettings, RecordingSettings, RobotSettings, SpeechSettings
from pib_audio.sound import Sound
from pib_audio.speech import Synthesiser
from pib_core.errors import UnavailableError
from pib_core.ros.host import Host

RATE = 8000  # Hz
CHARACTERS_PER_SECOND = 15  # of ordinary speech

_voices = Synthesiser()  # One for the process, as a voice takes much memory.


class SilentAudioServer(AudioServer):
    """Speech is logged and takes about its time. Only the output `file` gets a real voice."""

    def __init__(self, host: Host) -> None:
        super().__init__(host, _NoDevices(RobotSettings(), None))
        self.synthesiser = _Mime(host)


class _Mime(Synthesiser):
    def __init__(self, host: Host) -> None:
        super().__init__()
        self._host = host

    def pieces(
        self,
        text: str,
        settings: SpeechSettings,
        on_download: Callable[[float], None],
        low_latency: bool,
    ) -> Iterator[Piece]:
        if not low_latency:  # It is for a file.
            yield from _voices.pieces(text, settings, on_download, low_latency)
            return
        self._host.log_news(f"says: {text}")
        count = round(RATE * len(text) / CHARACTERS_PER_SECOND / settings.speed)
        yield Piece(Sound(np.zeros((count, 1), np.float32), RATE), 1.0)


class _NoSpeaker(PacedOutput):
    def send(self, samples: NDArray[np.int16]) -> None:
        """Nobody hears it."""

    def silence(self) -> None:
        """It is silent already."""


class _NoDevices(Routing):
    def outputs(
        self,
        settings: PlaybackSettings,
        utterance: Utterance | None,
        warn: Callable[[str], None],
        cleanup: ExitStack,
    ) -> list[Output]:
        return [FileOutput() if settings.output == "file" else _NoSpeaker(RATE)]

    def microphone(self, settings: RecordingSettings) -> Generator[Sound, None, None]:
        raise UnavailableError("a robot in a fleet has no microphone; record with a pib of its own")

    def device_names(self, kind: str) -> list[str]:
        return []
