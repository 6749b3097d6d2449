"""What the tip of a chain is to achieve, as errors that a least-squares solver can remove."""

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError
from pib_core.rotations import CROSS

POSITION, PEN_AXIS, FULL_POSE = (1, 1, 1, 0, 0, 0), (1, 1, 1, 1, 1, 0), (1, 1, 1, 1, 1, 1)
LEVER = 0.2  # m that an error of one radian counts for, at equal weights
NEAR_ENOUGH, STRAIGHT_ENOUGH = 2e-5, 2e-4  # m and rad, for each axis
# Rows of a goal: the pose's three axes, its place, three directions for the errors of position,
# the scales of those errors and of the turns, and whether the tip is only to look at the place.
PLACE, DIRECTIONS, SCALES, LOOKS = 3, 4, 7, 9

_RATE = np.vstack([-CROSS.reshape(9, 3).T, np.eye(3).ravel()])


class Objective:
    """`goal` is the objective as the kernels read it, (10, 3).

    Its six errors are three in metres, then three in radians; `scales` says what each counts for,
    in metres a unit.
    """

    def __init__(self, pose: Array, axes: Array, scales: Array, looks: bool = False) -> None:
        self.scales, self.goal = scales, np.empty((LOOKS + 1, 3))
        self.goal[:DIRECTIONS], self.goal[DIRECTIONS:SCALES] = pose[:3].T, axes.T
        self.goal[SCALES:LOOKS], self.goal[LOOKS] = scales.reshape(2, 3), looks


class PoseObjective(Objective):
    """A (4, 4) `pose` in the root, with a weight for each axis; zero leaves that axis free.

    The first three weights are along the columns of `axes`, by default the root's; the last three
    are for rotation about the pose's own x, y and z.
    """

    def __init__(
        self, pose: ArrayLike, weights: ArrayLike = FULL_POSE, axes: Array | None = None
    ) -> None:
        self.pose = finite_array(pose, (4, 4), "the pose")
        self.weights = finite_array(weights, (6,), "the weights")
        if self.weights.min() < 0 or not self.weights.any():
            raise InputError("the weights must be zero or more, and at least one above zero")
        scales = self.weights / self.weights.max() * (1, 1, 1, LEVER, LEVER, LEVER)
        super().__init__(self.pose, np.eye(3) if axes is None else axes, scales)


class LookAtObjective(Objective):
    """The tip's z axis is to pass through `point`, in the root."""

    def __init__(self, point: Array) -> None:
        pose = np.column_stack([np.eye(3), point])
        super().__init__(pose, np.eye(3), np.repeat([0.0, LEVER], 3), looks=True)


def turn_rates(turns: Array) -> Array:
    """Return (N, 3, 3) maps from angular velocity to twice the rate of quaternions' x, y and z."""
    return np.asarray(turns @ _RATE).reshape(-1, 3, 3)


def distance_and_angle(errors: Array) -> tuple[float, float]:
    """Return one row of errors in metres and radians. Its last three are chords, not arcs."""
    chord = np.linalg.norm(errors[3:])
    return float(np.linalg.norm(errors[:3])), float(2 * np.arcsin(min(chord / 2, 1.0)))
