"""What a user can say about a calibration."""

from dataclasses import dataclass

from pib_core.settings import Settings, setting


@dataclass(frozen=True)
class CalibrationSettings(Settings):
    pen_travel: float = setting(
        0.008,
        "How far the pen's spring gives; the pen is pressed by at most half of it",
        unit="mm",
        low=0.001,
        high=0.03,
    )
