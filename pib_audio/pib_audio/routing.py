"""Which speakers and microphone a request means, given what kind of robot there is."""

from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import NamedTuple

from pib_audio import local, robot
from pib_audio.playback import FileOutput, Output
from pib_audio.settings import PlaybackSettings, RecordingSettings, RobotSettings, SpeechSettings
from pib_audio.sound import Sound
from pib_core.address import Address
from pib_core.errors import InputError, UnavailableError
from pib_core.rosbridge import PORT, Rosbridge

LOOPBACK_HOSTS = ("localhost", "127.0.0.1", "::1")


class Utterance(NamedTuple):
    """What a robot that takes no samples needs to speak by itself."""

    text: str
    settings: SpeechSettings


class Routing:
    """Opens local, robot or file outputs and microphones by a request's settings."""

    def __init__(self, settings: RobotSettings, open_webots: Callable[[], Output] | None) -> None:
        self._open_webots = open_webots
        self._address = Address.parse(settings.robot, PORT) if settings.robot else None
        if self._address and settings.backend == "tinkerforge":  # That port is brickd's.
            self._address = replace(self._address, port=PORT)

    def outputs(
        self,
        settings: PlaybackSettings,
        utterance: Utterance | None,
        warn: Callable[[str], None],
        cleanup: ExitStack,
    ) -> list[Output]:
        """Open the outputs, or raise UnavailableError. If one of two fails, `warn` is told why."""
        choice = settings.output or self._default("output", settings.speaker)
        outputs: list[Output] = []
        failures = []
        for place in ("local", "robot") if choice == "both" else (choice,):
            try:
                if place == "robot":
                    output = self._robot_output(utterance, warn, cleanup)
                elif place == "local":
                    output = local.LocalSpeaker(settings.speaker)
                else:
                    output = FileOutput()
                outputs.append(cleanup.enter_context(closing(output)))
            except UnavailableError as error:
                failures.append(str(error))
        if not outputs:
            raise UnavailableError(". Also, ".join(failures))
        for failure in failures:
            warn(failure)
        return outputs

    def microphone(self, settings: RecordingSettings) -> Generator[Sound, None, None]:
        """Return the chosen microphone's blocks. Raise InputError for a simulated pib's."""
        if (settings.input or self._default("input", settings.microphone)) == "local":
            return local.listen(settings.microphone)
        if self._address is None:
            raise InputError(
                "a simulated pib has no microphone; give a robot's address, "
                "or choose the input local"
            )
        return robot.listen(str(self._address))

    def device_names(self, kind: str) -> list[str]:
        """Return the local devices of a kind, "input" or "output", that a request may name."""
        return local.device_names(kind)

    def _default(self, kind: str, device: str) -> str:
        if device:
            return "local"
        if self._address is None:
            return "robot" if self._open_webots and kind == "output" else "local"
        on_robot = self._address.host in LOOPBACK_HOSTS and self._address.port == PORT
        return "local" if on_robot and local.has_device(kind) else "robot"

    def _robot_output(
        self, utterance: Utterance | None, warn: Callable[[str], None], cleanup: ExitStack
    ) -> Output:
        if self._open_webots:
            return self._open_webots()
        if self._address is None:
            raise UnavailableError(
                "this simulated pib has no speaker; give a robot's address, "
                "or choose the output local"
            )
        bridge = cleanup.enter_context(Rosbridge(str(self._address)))
        if robot.takes_samples(bridge):
            return robot.RobotSpeaker(bridge)
        if utterance is None:
            raise UnavailableError(
                "this pib's backend takes no sounds, only text to speak; "
                "choose the output local, or run the audio node on the robot"
            )
        return robot.RobotSpeech(bridge, utterance.text, utterance.settings, warn)
