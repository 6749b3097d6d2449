"""The two ways in which pib's backends read a JointTrajectory, and telling them apart safely.

Centidegrees taken for radians would throw a joint against its stop, and radians taken for
centidegrees would throw it to zero. So the layout is never guessed: it is tried, on one motor,
with numbers that cannot move it far whichever way they are read.
"""

import math
import time
from collections.abc import Callable, Mapping

from pib_core.errors import RobotError, UnavailableError
from pib_core.rosbridge import Message
from pib_executor.hardware.ledger import SettingsLedger
from pib_executor.hardware.wiring import Motor

NUDGE = 5  # centidegrees, less than a servo resolves
FRACTION = 0.001  # lost when read as centidegrees; about one NUDGE when read as radians
FENCE = 10  # centidegrees to either side
INTERPOLATION_TIME = 0.05  # s that a backend may take to work off one point
AT_ONCE = {"sec": 0, "nanosec": 1_000_000}

Layout = Callable[[Mapping[str, float]], Message]


def in_centidegrees(angles: Mapping[str, float]) -> Message:
    points = [{"positions": [float(angle)]} for angle in angles.values()]
    return {"joint_trajectory": {"joint_names": list(angles), "points": points}}


def in_radians(angles: Mapping[str, float]) -> Message:
    positions = [math.radians(angle / 100) for angle in angles.values()]
    point = {"positions": positions, "time_from_start": AT_ONCE}
    return {"joint_trajectory": {"joint_names": list(angles), "points": [point]}}


class LayoutProbe:
    """`send` returns whether pib took a request; `read` returns a motor's target."""

    def __init__(
        self, send: Callable[[Message], bool], read: Callable[[str], int], ledger: SettingsLedger
    ) -> None:
        self._send, self._read, self._ledger = send, read, ledger

    def find(self, motors: Mapping[str, Motor], angles: Mapping[str, int]) -> Layout:
        """Try a motor at zero, where both readings agree; failing that, fence one in first."""
        for name in sorted(motors, key=lambda name: abs(angles[name])):
            motor, angle = motors[name], angles[name]
            low, high = motor.range
            if not low <= angle - FENCE < angle + FENCE <= high:
                continue
            if (angle == 0 or self._fence_in(motor, angle)) and (layout := self._try(name, angle)):
                return layout
        raise UnavailableError(
            "none of pib's motors takes a command; check the bricklets' cables, "
            "and their UIDs in Cerebra"
        )

    def _fence_in(self, motor: Motor, angle: int) -> bool:
        if any(pin.direction < 0 for pin in motor.pins):
            return False
        middle = motor.direction * angle
        fence = {"rotation_range_min": middle - FENCE, "rotation_range_max": middle + FENCE}
        return motor.name not in self._ledger.impose({motor.name: fence})

    def _try(self, name: str, angle: int) -> Layout | None:
        outwards = math.copysign(1, angle)
        nudged = angle + outwards * NUDGE
        if self._goes_to(name, in_radians({name: nudged}), nudged):
            self._send(in_radians({name: angle}))
            return in_radians
        arrived = self._goes_to(name, in_centidegrees({name: angle + outwards * FRACTION}), angle)
        if arrived is False:
            raise RobotError(
                "pib's backend reads angles neither as centidegrees nor as radians; "
                "use the tinkerforge backend, or update pib-ros"
            )
        return in_centidegrees if arrived else None

    def _goes_to(self, name: str, request: Message, angle: float) -> bool | None:
        """Return None if pib refuses the request."""
        if not self._send(request):
            return None
        time.sleep(INTERPOLATION_TIME)
        return abs(self._read(name) - angle) <= 1
