"""The audio node's parameters, from which the flags of `say`, `play` and `record` derive."""

from dataclasses import dataclass

from pib_core.settings import Settings, setting

MAX_DURATION = 600.0  # s of one sound or recording
MAX_CHARACTERS = 5000  # of one text


@dataclass(frozen=True)
class SpeechSettings(Settings):
    """Who speaks and how fast; a Speak goal may override voice and speed."""

    voice: str = setting("en_US-ljspeech-medium", "A Piper voice, by name or as an .onnx file")
    speed: float = setting(1.0, "Speaking rate; 1 is the voice's own", low=0.25, high=3.0)
    robot_voice: str = setting(
        "female", "The voice of a stock pib's own speech service", choices=("female", "male")
    )


@dataclass(frozen=True)
class PlaybackSettings(Settings):
    """Where and how loud speech and sounds are played, unless a goal says otherwise."""

    volume: float = setting(1.0, "Factor on the level", low=0.0, high=4.0)
    output: str = setting(
        "",
        "Where sound goes; by default to the robot if it has a speaker, otherwise local",
        choices=("local", "robot", "both", "file"),
        flag="to",
    )
    speaker: str = setting("", "Part of the name of a local speaker", flag="device")


@dataclass(frozen=True)
class RecordingSettings(Settings):
    """Which microphone records and at what rate, unless a goal says otherwise."""

    input: str = setting(
        "",
        "Whose microphone records; by default a physical pib's, otherwise local",
        choices=("local", "robot"),
        flag="from",
    )
    microphone: str = setting("", "Part of the name of a local microphone", flag="device")
    sample_rate: int = setting(16000, "Sample rate of recordings", unit="Hz", low=8000, high=48000)


@dataclass(frozen=True)
class RobotSettings(Settings):
    """Set by the launch arguments of the same names."""

    backend: str = setting("sim", "What the executor drives")
    robot: str = setting("", "Address of the physical pib")
