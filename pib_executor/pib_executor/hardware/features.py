"""What one robot's software can do. Changes to pib-backend ship singly, so each counts alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pib_core.errors import RobotError

CENTIDEGREES, RADIANS = "centidegrees", "radians"
PINS, CONTROLLER = "brickletPins", "controller"
INVERT, UPPER_ENDPOINT = "invert", "upper_endpoint"
# The values of each direction setting for a plain and for a reversed motor.
DIRECTIONS: dict[str, tuple[Any, Any]] = {INVERT: (False, True), UPPER_ENDPOINT: ("max", "min")}


class UnsupportedError(RobotError):
    """Software or motors that cannot be driven safely."""

    def __init__(self, what: str, cure: str = "update pib-ros") -> None:
        super().__init__(f"this pib cannot be driven safely: {what}; {cure}")


@dataclass(frozen=True)
class Features:
    """The first three come from the REST server, the rest from rosbridge; None is not yet known."""

    wiring: str  # PINS or CONTROLLER, the key that says where a motor is plugged in
    direction: str  # INVERT or UPPER_ENDPOINT, the setting that reverses a motor
    version: str = ""
    layout: str | None = None  # CENTIDEGREES or RADIANS, in which it reads trajectories
    partial_settings: bool | None = None  # whether it can change some settings and keep the others
    settings_fields: frozenset[str] = frozenset()  # which a whole settings message must carry
    raw_reads: bool | None = None  # whether a reversed motor's angle is read back mirrored

    @classmethod
    def of_entry(cls, entry: Mapping[str, Any], version: str) -> "Features":
        """Read one entry of /motor. Raises UnsupportedError."""
        wiring = next((key for key in (CONTROLLER, PINS) if key in entry), None)
        if wiring is None:
            raise UnsupportedError(f"its motors have neither `{CONTROLLER}` nor `{PINS}`")
        if "upperEndpoint" not in entry and INVERT not in entry:
            raise UnsupportedError(f"its motors have neither `upperEndpoint` nor `{INVERT}`")
        return cls(wiring, UPPER_ENDPOINT if "upperEndpoint" in entry else INVERT, version)

    @property
    def is_oldest(self) -> bool:
        """Whether it is wired as pib-backend 0.5, which inverts an angle before it checks it."""
        return (self.wiring, self.direction) == (PINS, INVERT)

    def __str__(self) -> str:
        words = [f"pib-backend {self.version}".strip(), f"wired by {self.wiring}"]
        words.append(f"reversed by {self.direction}")
        if self.layout:
            words.append(f"angles in {self.layout}")
        if self.partial_settings is not None:
            words.append(f"{'partial' if self.partial_settings else 'whole'} settings")
        return ", ".join(words)
