"""What the tip of a chain is to achieve, as errors that a least-squares solver can remove."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError
from pib_core.rotations import CROSS, quaternions_of
from pib_ik.kinematics.chain import TipState

POSITION, PEN_AXIS, FULL_POSE = (1, 1, 1, 0, 0, 0), (1, 1, 1, 1, 1, 0), (1, 1, 1, 1, 1, 1)
LEVER = 0.2  # m that an error of one radian counts for, at equal weights

_RATE = np.vstack([-CROSS.reshape(9, 3).T, np.eye(3).ravel()])


class Objective(Protocol):
    """Errors are (N, 6): three in metres, then three in radians, and zero where they are free."""

    @property
    def scales(self) -> Array:
        """What each error counts for, in metres a unit."""

    def errors(self, position: Array, rotation: Array) -> Array:
        """Return the errors of (N, 3) positions and (N, 3, 3) rotations."""

    def linearized(self, state: TipState) -> tuple[Array, Array]:
        """Return the errors and their (N, 6, M) derivatives by the joints."""


class PoseObjective:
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
        self.scales = self.weights / self.weights.max() * np.repeat([1.0, LEVER], 3)
        self.axes = np.eye(3) if axes is None else axes
        self._used = (self.weights > 0).astype(float)
        self._inverse = self.pose[:3, :3].T.copy()

    def errors(self, position: Array, rotation: Array) -> Array:
        return self._errors(position, quaternions_of(self._inverse @ rotation))

    def linearized(self, state: TipState) -> tuple[Array, Array]:
        turns = quaternions_of(self._inverse @ state.rotation)
        mixing = np.zeros((len(turns), 6, 6))
        mixing[:, :3, :3] = self.axes.T
        mixing[:, 3:, 3:] = (turn_rates(turns).reshape(-1, 3) @ self._inverse).reshape(-1, 3, 3)
        return self._errors(state.position, turns), mixing @ state.jacobian

    def _errors(self, position: Array, turns: Array) -> Array:
        shifts = (position - self.pose[:3, 3]) @ self.axes
        return np.asarray(np.concatenate([shifts, 2 * turns[:, :3]], axis=1) * self._used)


@dataclass(frozen=True, eq=False)
class LookAtObjective:
    """The tip's z axis is to pass through `point`, in the root."""

    point: Array

    @property
    def scales(self) -> Array:
        return np.repeat([0.0, LEVER], 3)

    def errors(self, position: Array, rotation: Array) -> Array:
        return np.pad(rotation[:, :, 2] - self._sight(position)[0], ((0, 0), (3, 0)))

    def linearized(self, state: TipState) -> tuple[Array, Array]:
        direction, distance = self._sight(state.position)
        mixing = np.zeros((len(direction), 6, 6))
        across = np.eye(3) - direction[:, :, None] * direction[:, None]
        mixing[:, 3:, :3] = across / distance[:, None]
        mixing[:, 3:, 3:] = -np.inner(state.rotation[:, :, 2], CROSS)
        return self.errors(state.position, state.rotation), mixing @ state.jacobian

    def _sight(self, position: Array) -> tuple[Array, Array]:
        distance = np.maximum(np.linalg.norm(self.point - position, axis=1, keepdims=True), 1e-9)
        return (self.point - position) / distance, distance


def turn_rates(turns: Array) -> Array:
    """Return (N, 3, 3) maps from angular velocity to twice the rate of quaternions' x, y and z."""
    return np.asarray(turns @ _RATE).reshape(-1, 3, 3)


def distance_and_angle(errors: Array) -> tuple[float, float]:
    """Return one row of errors in metres and radians. Its last three are chords, not arcs."""
    chord = np.linalg.norm(errors[3:])
    return float(np.linalg.norm(errors[:3])), float(2 * np.arcsin(min(chord / 2, 1.0)))
