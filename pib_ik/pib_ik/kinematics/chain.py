"""The tip of one URDF chain and its Jacobian, for many joint values at once."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array
from pib_core.kinematics import KinematicTree
from pib_core.model import RobotModel

NEXT, AFTER_NEXT = np.array([1, 2, 0]), np.array([2, 0, 1])  # the axes of a cross product


class TipState(NamedTuple):
    """The tip of a chain in the model's root."""

    position: Array  # (..., 3)
    rotation: Array  # (..., 3, 3)
    jacobian: Array  # (..., 6, M): the tip's linear, then its angular velocity, per motor


class Chain:
    """The joints from a model's root to a point `tip` (m) on `link`.

    Joint values are (..., M) arrays in the order of `names`: the chain's motors, root first,
    without mimic joints and without the motors that `held` keeps at a value.
    """

    def __init__(
        self,
        model: RobotModel,
        link: str,
        tip: ArrayLike = (0.0, 0.0, 0.0),
        held: Mapping[str, float] | None = None,
    ) -> None:
        self._tree = tree = KinematicTree([model.chain(link)], held or {})
        self.names = tree.names
        self.lower, self.upper = model.limits(self.names)
        self.velocity = np.array([model.joints[name].velocity for name in self.names])
        self._to_tip = tree.link_anchors[0][1].copy()
        self._to_tip[:3, 3] += self._to_tip[:3, :3] @ np.asarray(tip, dtype=float)

    def forward(self, values: ArrayLike) -> tuple[Array, Array]:
        """Return the tip's (..., 3) positions and the link's (..., 3, 3) rotations."""
        batch, _, tip = self._frames(values)
        return _position_and_rotation(tip, batch)

    def state(self, values: ArrayLike) -> TipState:
        """Return what `forward` does, and the geometric Jacobian."""
        (batch, frames, tip), tree = self._frames(values), self._tree
        columns = np.empty((len(frames), 6, tip.shape[1]))
        linear, axes = columns[:, :3], columns[:, 3:]
        axes[:] = frames[..., 2]
        levers = tip[..., 3] - frames[..., 3]
        np.subtract(
            axes.take(NEXT, 1) * levers.take(AFTER_NEXT, 1),
            axes.take(AFTER_NEXT, 1) * levers.take(NEXT, 1),
            out=linear,
        )
        if any(tree.slides):
            linear[tree.slides], axes[tree.slides] = axes[tree.slides], 0.0
        jacobian = columns.T @ tree.gearing if tree.is_geared else columns.T
        return TipState(
            *_position_and_rotation(tip, batch), jacobian.reshape(*batch, 6, len(self.names))
        )

    def _frames(self, values: ArrayLike) -> tuple[tuple[int, ...], Array, Array]:
        """Return the batch's shape, the joints' (J, 3, N, 4) frames and the tip's (3, N, 4)."""
        values = np.asarray(values, dtype=float)
        batch = values.shape[:-1]
        frames = self._tree.frames(values.reshape(math.prod(batch), len(self.names)))
        return batch, frames[1:], (frames[-1].reshape(-1, 4) @ self._to_tip).reshape(3, -1, 4)


def _position_and_rotation(frame: Array, batch: tuple[int, ...]) -> tuple[Array, Array]:
    pose = frame.transpose(1, 0, 2).copy().reshape(*batch, 3, 4)
    return pose[..., 3], pose[..., :3]
