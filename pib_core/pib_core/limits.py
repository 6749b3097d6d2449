"""The one check of position and speed limits, which the gate and the executor both make."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pib_core.arrays import Array
from pib_core.curve import Curve, Extremes
from pib_core.errors import InputError, UnreachableError
from pib_core.joints import MOTORS, motor_name
from pib_core.model import RobotModel, pib_model
from pib_core.trajectory import Trajectory

ANGLE_SLACK = 1e-4  # rad past a limit that count as rounding; below the servos' resolution
REST_SPEED = 1e-4  # rad/s up to which a joint counts as at rest


@dataclass(frozen=True, eq=False)
class Limits:
    """What each motor can do, as joint angles (rad) and speeds (rad/s) in the order of MOTORS."""

    lower: Array
    upper: Array
    speed: Array

    @classmethod
    def of_model(cls, model: RobotModel | None = None) -> "Limits":
        """Return the limits of a model of pib, by default the ideal one."""
        model = model or pib_model()
        return cls(*model.limits(MOTORS), np.array([model.joints[n].velocity for n in MOTORS]))

    def check(self, names: Sequence[str], extremes: Extremes, start: Array | None = None) -> None:
        """Raise UnreachableError if a curve of these joints goes too far or too fast.

        A joint whose `start` is outside its range may stay there or come in, but not go further.
        """
        for index, name in enumerate(names):
            column = MOTORS.index(motor_name(name))
            lower, upper, top = self.lower[column], self.upper[column], self.speed[column]
            origin = lower if start is None else start[index]
            for angle in (extremes.lowest[index], extremes.highest[index]):
                if (
                    not min(lower, origin) - ANGLE_SLACK
                    <= angle
                    <= max(upper, origin) + ANGLE_SLACK
                ):
                    raise UnreachableError(
                        f"{name} would reach {math.degrees(angle):.5g} deg, outside its position "
                        f"limits of {math.degrees(lower):.4g} to {math.degrees(upper):.4g} deg; "
                        "keep the points and the curves between them inside"
                    )
            if not extremes.needed_limit[index] <= top:
                raise UnreachableError(
                    f"{name} would turn at {math.degrees(extremes.fastest[index]):.4g} deg/s, over "
                    f"its speed limit of {math.degrees(top):.4g} deg/s; allow more time"
                )


def hermite_states(trajectory: Trajectory) -> Array:
    """Return a trajectory's points as the (N, 3, joints) states that a Curve joins by cubics."""
    absent = np.full_like(trajectory.positions, np.nan)
    return np.stack([trajectory.positions, trajectory.velocities, absent], axis=1)


def check_limits(trajectory: Trajectory, model: RobotModel, start: Array | None = None) -> None:
    """Raise as `Limits.check` does, or InputError unless the trajectory goes from rest to rest."""
    if np.abs(trajectory.velocities[[0, -1]]).max() > REST_SPEED:
        raise InputError("a trajectory must start and end at rest; set those velocities to zero")
    with np.errstate(all="ignore"):  # Absurd numbers overflow, and then fail the limits.
        extremes = Curve(trajectory.times, hermite_states(trajectory), rests=True).extremes()
    Limits.of_model(model).check(trajectory.joint_names, extremes, start)
