"""What a client asks for and how it ends, as plain values."""

import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import PibError, RobotError
from pib_core.limits import REST_SPEED, hermite_states
from pib_core.trajectory import Trajectory

QUANTITIES = ("position", "velocity", "acceleration")
PER_TIME = ("", "/s", "/s2")
STOPPED_SPEED = 0.01  # rad/s, the default goal tolerance on velocity
TOLERANCE_OFF = -1.0

# A joint's name with its bounds on position, velocity and acceleration.
Tolerance = tuple[str, float, float, float]


class Code(IntEnum):
    """The error codes of FollowJointTrajectory."""

    SUCCESSFUL = 0
    INVALID_GOAL = -1
    INVALID_JOINTS = -2
    OLD_HEADER_TIMESTAMP = -3
    PATH_TOLERANCE_VIOLATED = -4
    GOAL_TOLERANCE_VIOLATED = -5


@dataclass(frozen=True)
class Outcome:
    """How a goal ended, as its result tells it."""

    code: Code
    reason: str = ""


SUCCEEDED = Outcome(Code.SUCCESSFUL)
CANCELLED = Outcome(Code.SUCCESSFUL, "cancelled")


class RefusedError(RobotError):
    """A goal that will not be run. Nothing has moved."""

    def __init__(self, reason: str, code: Code = Code.INVALID_GOAL) -> None:
        super().__init__(reason)
        self.code = code


def outcome_of(error: Exception) -> Outcome:
    """Return how a goal ends that meets this error. An unforeseen one is also printed in full."""
    if isinstance(error, PibError):
        return Outcome(getattr(error, "code", Code.INVALID_GOAL), str(error))
    traceback.print_exception(error)
    return Outcome(Code.INVALID_GOAL, f"internal error in executor: {error!r}; please report it")


@dataclass(frozen=True, eq=False)
class Goal:
    """Timed `states`, shaped (points, 3, joints), with NaN for derivatives that are not given."""

    joint_names: Sequence[str]
    times: Array
    states: Array
    delay: float | None = None  # s from now until the stamp, if there is one
    path_tolerance: Sequence[Tolerance] = ()
    goal_tolerance: Sequence[Tolerance] = ()
    goal_time_tolerance: float = 0.0  # s; zero waits for ever

    def __post_init__(self) -> None:
        check_joint_names(self.joint_names)
        if not len(self.times):
            raise RefusedError("the trajectory has no points; give at least one")
        if self.times[0] < 0 or (np.diff(self.times) <= 0).any():
            raise RefusedError("time_from_start must be zero or more and rise from point to point")
        moving = np.abs(self.states[-1, 1]) > REST_SPEED
        if moving.any():
            name = self.joint_names[int(moving.argmax())]
            raise RefusedError(f"{name} still moves at the last point; end with velocity 0")
        if self.delay is not None and self.delay + self.times[-1] < 0:
            raise RefusedError(
                f"by its stamp the trajectory ended {-self.delay - self.times[-1]:.3g} s ago; "
                "leave the stamp at zero to start now",
                Code.OLD_HEADER_TIMESTAMP,
            )

    @classmethod
    def of_trajectory(cls, trajectory: Trajectory) -> "Goal":
        """Return the goal that starts now, with the default tolerances."""
        return cls(trajectory.joint_names, trajectory.times, hermite_states(trajectory))

    def bounds(self) -> tuple[Array, Array]:
        """Return the (3, joints) errors allowed on the path and at its end; infinity is off."""
        defaults = np.full((2, 3, len(self.joint_names)), np.inf)
        defaults[1, 1] = STOPPED_SPEED
        bounds = defaults.copy()
        for bound, given in zip(bounds, (self.path_tolerance, self.goal_tolerance), strict=True):
            for name, *values in given:
                usable = all(value >= 0 or value == TOLERANCE_OFF for value in values)
                if name not in self.joint_names or not usable:
                    return defaults[0], defaults[1]  # as ros2_control does
                for row, value in enumerate(values):
                    if value:
                        bound[row, self.joint_names.index(name)] = value if value > 0 else np.inf
        return bounds[0], bounds[1]


def check_joint_names(names: Sequence[str]) -> None:
    """Raise RefusedError unless there are some, each once."""
    if not names:
        raise RefusedError("the trajectory names no joints; fill joint_names", Code.INVALID_JOINTS)
    for index, name in enumerate(names):
        if name in names[:index]:
            raise RefusedError(f"{name} is named twice; name each joint once", Code.INVALID_JOINTS)
