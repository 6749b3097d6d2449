"""pib's motors, and the features of its software that decide how they are driven."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pib_core.errors import RobotError

CENTIDEGREES, RADIANS = "centidegrees", "radians"
PINS, CONTROLLER = "brickletPins", "controller"
INVERT, UPPER_ENDPOINT = "invert", "upper_endpoint"
# The values of each direction setting for a plain and for a reversed motor.
DIRECTIONS: dict[str, tuple[Any, Any]] = {INVERT: (False, True), UPPER_ENDPOINT: ("max", "min")}

BRICKLET, SERIAL = "tinkerforge_bricklet", "feetech_st_serial"
# pib-backend turns `velocity` into a serial servo's speed register, and has measured the result.
SERIAL_STOCK_VELOCITIES = (0, 1000, 10000, 16000, 100000)  # all mean the servo's default
SERIAL_MAX_REGISTER, SERIAL_MAX_VELOCITY = 3400, 500000
SERIAL_SPEED_STEP = 7  # centidegrees/s for each step of the register, with a fifth to spare
SERIAL_MAX_SPEED = 3500  # centidegrees/s; the slowest kind manages 3650

MotorSettings = Mapping[str, Any]  # by their names in ROS


class UnsupportedError(RobotError):
    """Software or motors that cannot be driven safely."""

    def __init__(self, what: str, cure: str = "update pib-ros") -> None:
        super().__init__(f"this pib cannot be driven safely: {what}; {cure}")


@dataclass(frozen=True)
class Features:
    """What one robot's software can do. Changes to pib-backend ship singly, so each counts alone.

    The first three come from the REST server, the rest from rosbridge; None is not yet known.
    """

    wiring: str  # PINS or CONTROLLER, the key that says where a motor is plugged in
    direction: str  # INVERT or UPPER_ENDPOINT, the setting that reverses a motor
    version: str = ""
    layout: str | None = None  # CENTIDEGREES or RADIANS, in which it reads trajectories
    partial_settings: bool | None = None  # whether it can change some settings and keep the others
    settings_fields: frozenset[str] = frozenset()  # which a whole settings message must carry
    raw_reads: bool | None = None  # whether a reversed motor's angle is read back mirrored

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


@dataclass(frozen=True)
class Pin:
    """One output that a motor is plugged into."""

    controller: str  # a bricklet's UID, or a serial port
    number: int
    direction: int = 1  # -1 if inverted


@dataclass(frozen=True)
class Motor:
    """One motor with its stored settings. Angles are in centidegrees."""

    name: str
    settings: MotorSettings
    pins: tuple[Pin, ...]
    features: Features
    kind: str = BRICKLET

    @property
    def direction(self) -> int:
        """-1 if its settings reverse it, else 1."""
        key = self.features.direction
        return -1 if self.settings[key] == DIRECTIONS[key][1] else 1

    @property
    def stored_range(self) -> tuple[int, int]:
        """The range as its settings have it, before any reversing."""
        return self.settings["rotation_range_min"], self.settings["rotation_range_max"]

    @property
    def range(self) -> tuple[int, int]:
        """The lowest and highest angle that can be requested."""
        low, high = self.stored_range
        if self.direction > 0:
            return low, high
        if self.features.is_oldest:
            return -high, -low
        if self.kind == BRICKLET and self.features.direction != INVERT:
            return low, high
        return max(low, -high), min(high, -low)  # The range holds before and after reversing.

    @property
    def speed(self) -> int:
        """The highest speed in centidegrees/s; zero is no limit."""
        velocity: int = self.settings["velocity"]
        if self.kind != SERIAL:
            return velocity
        if velocity in SERIAL_STOCK_VELOCITIES:
            return SERIAL_MAX_SPEED
        if velocity > SERIAL_MAX_REGISTER:
            velocity = velocity * SERIAL_MAX_REGISTER // SERIAL_MAX_VELOCITY
        return min(velocity * SERIAL_SPEED_STEP, SERIAL_MAX_SPEED)

    @property
    def resolution(self) -> int:
        """By how much its angle may be read back differently from what it was told."""
        return 30 if self.kind == SERIAL else 1

    @property
    def may_be_configured(self) -> bool:
        """Given any settings, pib fits the angle that it reads into the range, mirrored or not."""
        mirrored = self.pins[0].direction < 0 or (
            self.direction < 0 and self.features.raw_reads and not self.features.is_oldest
        )
        # Pulse widths of -1 and -1 ask pib to make a servo's present position its zero.
        rezeroes = min(self.settings["pulse_width_min"], self.settings["pulse_width_max"]) < 0
        is_safe = not mirrored or sum(self.stored_range) == 0
        return is_safe and (bool(self.features.partial_settings) or not rezeroes)

    def at_pin(self, angle: int, pin: Pin) -> int:
        """Return the target at this pin for a requested angle."""
        return angle * self.direction * pin.direction

    def from_first_pin(self, target: int) -> int:
        """Return the requested angle, given the first pin's target."""
        return self.at_pin(target, self.pins[0])

    def from_reading(self, reading: int) -> int:
        """Return the angle that was requested, given what pib's software reports."""
        return self.from_first_pin(reading) if self.features.raw_reads else reading
