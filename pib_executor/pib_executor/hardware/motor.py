"""One of pib's motors, with its settings and its place. Angles are in centidegrees."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pib_executor.hardware.features import DIRECTIONS, INVERT, Features

BRICKLET, SERIAL = "tinkerforge_bricklet", "feetech_st_serial"
# pib-backend turns `velocity` into a serial servo's speed register, and has measured the result.
SERIAL_STOCK_VELOCITIES = (0, 1000, 10000, 16000, 100000)  # all mean the servo's default
SERIAL_TOP_REGISTER, SERIAL_TOP_VELOCITY = 3400, 500000
SERIAL_SPEED_STEP = 7  # centidegrees/s for each step of the register, with a fifth to spare
SERIAL_TOP_SPEED = 3500  # centidegrees/s; the slowest kind manages 3650

MotorSettings = Mapping[str, Any]  # by their names in ROS


@dataclass(frozen=True)
class Pin:
    controller: str  # a bricklet's UID, or a serial port
    number: int
    direction: int = 1  # -1 if inverted


@dataclass(frozen=True)
class Motor:
    name: str
    settings: MotorSettings
    pins: tuple[Pin, ...]
    features: Features
    kind: str = BRICKLET

    @property
    def direction(self) -> int:
        key = self.features.direction
        return -1 if self.settings[key] == DIRECTIONS[key][1] else 1

    @property
    def stored_range(self) -> tuple[int, int]:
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
            return SERIAL_TOP_SPEED
        if velocity > SERIAL_TOP_REGISTER:
            velocity = velocity * SERIAL_TOP_REGISTER // SERIAL_TOP_VELOCITY
        return min(velocity * SERIAL_SPEED_STEP, SERIAL_TOP_SPEED)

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
        return angle * self.direction * pin.direction

    def from_first_pin(self, target: int) -> int:
        return self.at_pin(target, self.pins[0])

    def from_reading(self, reading: int) -> int:
        """Return the angle that was requested, given what pib's software reports."""
        return self.from_first_pin(reading) if self.features.raw_reads else reading
