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
    """What the motors in `names` can do, in rad and rad/s, or in m and m/s if they are `sliding`.

    A limit that is not there is infinite.
    """

    lower: Array
    upper: Array
    speed: Array
    names: tuple[str, ...] = MOTORS
    sliding: frozenset[str] = frozenset()

    @classmethod
    def of_model(cls, model: RobotModel | None = None) -> "Limits":
        """Return the limits of a model, by default the ideal pib."""
        model = model or pib_model()
        joints = [model.joints[name] for name in model.motors]
        speed = np.array([joint.velocity for joint in joints])
        sliding = frozenset(joint.name for joint in joints if joint.kind == "prismatic")
        return cls(*model.limits(model.motors), speed, model.motors, sliding)

    def column(self, name: str) -> int:
        """Return a motor's place in the arrays, or raise InputError."""
        return self.names.index(motor_name(name, self.names))

    def unit(self, name: str) -> tuple[float, str]:
        """Return the factor from a motor's SI unit to that of messages, and the latter's name."""
        return (1e3, "mm") if name in self.sliding else (math.degrees(1), "deg")

    def check(self, names: Sequence[str], extremes: Extremes, start: Array | None = None) -> None:
        """Raise UnreachableError if a curve of these joints goes too far or too fast.

        A joint whose `start` is outside its range may stay there or come in, but not go further.
        """
        for index, name in enumerate(names):
            column, (factor, unit) = self.column(name), self.unit(name)
            lower, upper, top = self.lower[column], self.upper[column], self.speed[column]
            origin = lower if start is None else start[index]
            least, most = min(lower, origin) - ANGLE_SLACK, max(upper, origin) + ANGLE_SLACK
            for value in (extremes.lowest[index], extremes.highest[index]):
                if not (math.isfinite(value) and least <= value <= most):
                    raise UnreachableError(
                        f"{name} would reach {factor * value:.5g} {unit}, outside its position "
                        f"limits of {factor * lower:.4g} to {factor * upper:.4g} {unit}; "
                        "keep the points and the curves between them inside"
                    )
            if not extremes.needed_limit[index] <= top:
                raise UnreachableError(
                    f"{name} would {'slide' if name in self.sliding else 'turn'} at "
                    f"{factor * extremes.fastest[index]:.4g} {unit}/s, over its speed limit of "
                    f"{factor * top:.4g} {unit}/s; allow more time"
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
