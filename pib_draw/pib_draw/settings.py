"""The draw node's parameters."""

from dataclasses import dataclass

from pib_core.settings import Settings, setting


@dataclass(frozen=True)
class DrawSettings(Settings):
    """Fixed when the node starts."""

    robot: str = setting("", "The robot's address, under which its job journal is kept")
    frame_prefix: str = setting("", "Prefix of the markers' frame")


@dataclass(frozen=True)
class CalibrationSettings(Settings):
    """What a user can say about a calibration, in metres."""

    pen_travel: float = setting(
        0.008,
        "How far the pen's spring gives; the pen is pressed by about half of it",
        unit="mm",
        low=0.001,
        high=0.03,
    )
