"""Finding out what pib's motor node can do, by requests that are harmless however they are read.

Centidegrees taken for radians would throw a joint against its stop, and a mirrored reading taken
for a plain one would throw it to the other side. So neither is ever guessed.
"""

import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace

from pib_core.errors import UnavailableError
from pib_core.joints import HANDS
from pib_core.rosbridge import Message
from pib_executor.hardware.ledger import SettingsLedger
from pib_executor.hardware.motor import (
    CENTIDEGREES,
    DIRECTIONS,
    INVERT,
    RADIANS,
    Features,
    Motor,
    UnsupportedError,
)
from pib_executor.hardware.motor_services import CONFIGURE, MotorServices

DUMMY_MOTOR = "pib_ros_probe"  # a motor that no robot has, so a request for it changes nothing
NUDGE = 5  # of a motor's resolutions; on a bricklet, less than a servo resolves
FRACTION = 0.001  # lost when read as centidegrees; about one NUDGE when read as radians
RANGE_MARGIN = 10  # resolutions that a narrowed range leaves to either side
READ_PERIOD = 0.05  # s that a backend may take to work off one point
MAX_READS = 8  # after which a nudged motor counts as not having arrived
NO_MOTOR = (
    "none of pib's motors takes a command; check the bricklets' cables, and their UIDs in Cerebra"
)


def with_settings_fields(
    features: Features, services: MotorServices, motors: Mapping[str, Motor]
) -> Features:
    """Find which of the stored settings the ROS message has, and whether it may have only some."""
    blank: Message = {"motor_settings": {"motor_name": DUMMY_MOTOR}}
    services.call(CONFIGURE, blank)  # If this fails, no failure below would mean anything.
    if services.accepted(CONFIGURE, {"partial": {**blank, "apply_fields": ["velocity"]}}):
        return replace(features, partial_settings=True)
    requests = {
        key: {"motor_settings": {"motor_name": DUMMY_MOTOR, key: type(value)()}}
        for motor in motors.values()
        for key, value in motor.settings.items()
        if value is not None
    }
    fields = frozenset(services.accepted(CONFIGURE, requests))
    for key in (features.direction, "acceleration", "deceleration"):
        if key not in fields:
            raise UnsupportedError(
                f"its stored motor settings have `{key}`, its motor node has not"
            )
    return replace(features, partial_settings=False, settings_fields=fields)


class MotorProbe:
    """Tries one motor, as near to zero as there is one. `readings` are as pib reports them."""

    def __init__(
        self,
        services: MotorServices,
        ledger: SettingsLedger,
        motors: Mapping[str, Motor],
        readings: Mapping[str, int],
    ) -> None:
        self._services, self._ledger, self._readings = services, ledger, readings
        self._motors = sorted(motors.values(), key=lambda motor: abs(readings[motor.name]))

    def layout(self) -> str:
        """Ask with no real motor; failing that, nudge one at zero, or narrow one's range first."""
        answer = self._services.move(CENTIDEGREES, {DUMMY_MOTOR: 0, f"{DUMMY_MOTOR}_2": 0})
        if any(r.get("error_code") == "legacy_shape_rejected" for r in answer.get("results", ())):
            return RADIANS
        for motor in self._motors:
            reading, margin = self._readings[motor.name], RANGE_MARGIN * motor.resolution
            low, high = motor.stored_range
            is_plain = motor.from_first_pin(1) > 0 or motor.features.is_oldest
            if (
                is_plain
                and low <= reading - margin < reading + margin <= high
                and self._reads_steadily(motor)
                and (reading == 0 or self._narrow_range(motor, reading, margin))
                and (layout := self._try_layouts(motor, motor.from_first_pin(reading)))
            ):
                return layout
        raise UnavailableError(NO_MOTOR)

    def has_raw_reads(self, features: Features) -> bool:
        """Say whether a reversed motor's angle is read back mirrored."""
        if features.is_oldest or any(p.direction < 0 for m in self._motors for p in m.pins):
            return True
        if all(motor.direction > 0 for motor in self._motors):
            return False
        key = features.direction
        motors = [m for m in self._motors if m.may_be_configured and not sum(m.stored_range)]
        at_zero = [m for m in motors if abs(self._readings[m.name]) < NUDGE * m.resolution]
        # A finger is tried first: should this link die meanwhile, it is left turned round.
        others = sorted((m for m in motors if m not in at_zero), key=lambda m: m.name not in HANDS)
        undone = _first_answer(self._turning_mirrors_reading(key, motor) for motor in others)
        if undone or (undone is False and key == INVERT):
            return not undone
        # Either readings are raw, or this setting reverses nothing. Only a move can tell.
        raw = _first_answer(self._is_nudge_mirrored(features, motor) for motor in at_zero)
        if raw is None:
            raise UnsupportedError(
                f"what `{key}` does cannot be tried while no motor stands at zero",
                "set the head to zero in Cerebra",
            )
        return raw

    def _turning_mirrors_reading(self, key: str, motor: Motor) -> bool | None:
        """Reverse a motor, which does not move it. Return None if it cannot be told."""
        before = self._readings[motor.name]
        turned = {key: DIRECTIONS[key][motor.direction > 0]}
        if motor.name in self._ledger.impose({motor.name: turned}):
            return None
        after = self._services.read(motor.name)
        self._ledger.impose({})
        return after * before < 0 if abs(abs(after) - abs(before)) <= motor.resolution else None

    def _is_nudge_mirrored(self, features: Features, motor: Motor) -> bool | None:
        """Nudge a reversed motor. Return None if it does not follow."""
        key, reading = features.direction, self._readings[motor.name]
        reversal = {motor.name: {key: DIRECTIONS[key][1]}}
        if not self._reads_steadily(motor) or motor.name in self._ledger.impose(reversal):
            return None
        nudge = NUDGE * motor.resolution
        self._services.move(features.layout, {motor.name: nudge})
        arrival = self._await(motor, nudge, -nudge)
        back = -reading if arrival == -nudge or motor.direction > 0 else reading
        self._services.move(features.layout, {motor.name: back})
        self._ledger.impose({})
        return None if arrival is None else arrival < 0

    def _reads_steadily(self, motor: Motor) -> bool:
        """pib reports a failed read as zero, so one reading is not enough to move a motor on."""
        return abs(self._services.read(motor.name) - self._readings[motor.name]) <= motor.resolution

    def _narrow_range(self, motor: Motor, reading: int, margin: int) -> bool:
        if not motor.may_be_configured or any(pin.direction < 0 for pin in motor.pins):
            return False
        narrow = {"rotation_range_min": reading - margin, "rotation_range_max": reading + margin}
        return motor.name not in self._ledger.impose({motor.name: narrow})

    def _try_layouts(self, motor: Motor, angle: int) -> str | None:
        """Return None if pib refuses to move this motor."""
        outwards = int(math.copysign(1, angle))
        nudged = angle + outwards * NUDGE * motor.resolution
        if self._goes_to(motor, RADIANS, nudged):
            self._services.move(RADIANS, {motor.name: angle})
            return RADIANS
        arrived = self._goes_to(motor, CENTIDEGREES, angle + outwards * FRACTION)
        if arrived is False:
            raise UnsupportedError(
                "its backend reads angles neither as centidegrees nor as radians",
                "use the tinkerforge backend, or update pib-ros",
            )
        return CENTIDEGREES if arrived else None

    def _goes_to(self, motor: Motor, layout: str, angle: float) -> bool | None:
        """Return None if pib refuses the request."""
        if not self._services.move(layout, {motor.name: angle}).get("successful"):
            return None
        return self._await(motor, motor.from_first_pin(round(angle))) is not None

    def _await(self, motor: Motor, *readings: int) -> int | None:
        """Return the one of these readings that the motor reaches. A newer pib reports its ramp."""
        last = None
        for _ in range(MAX_READS):
            time.sleep(READ_PERIOD * (1 if motor.resolution == 1 else 3))
            found = self._services.read(motor.name)
            for reading in readings:
                if abs(found - reading) <= motor.resolution:
                    return reading
            if found == last:
                break
            last = found
        return None


def _first_answer(answers: Iterable[bool | None]) -> bool | None:
    return next((answer for answer in answers if answer is not None), None)
