"""The tip of one URDF chain and its Jacobian, for many joint values at once."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array
from pib_core.kinematics import KinematicTree
from pib_core.model import RobotModel

SLIDES, MOTOR, MULTIPLIER, OFFSET = range(12, 16)  # columns of `Chain.table`


class TipState(NamedTuple):
    """The tip of a chain in the model's root."""

    position: Array  # (..., 3)
    rotation: Array  # (..., 3, 3)
    jacobian: Array  # (..., 6, M): the tip's linear, then its angular velocity, per motor


class Chain:
    """The joints from a model's root to `tip`: a point (m) on `link`, or a (4, 4) frame in it.

    Joint values are (..., M) arrays in the order of `names`: the chain's motors, root first,
    without mimic joints and without the motors that `held` keeps at a value.

    `table` is the chain as `chain_kernels` reads it, (J + 1, 16): a row for each joint and one for
    the tip. A row starts with the (3, 4) step from the frame before; joints move about or along z.
    """

    def __init__(
        self,
        model: RobotModel,
        link: str,
        tip: ArrayLike = (0.0, 0.0, 0.0),
        held: Mapping[str, float] | None = None,
    ) -> None:
        tree = KinematicTree([model.chain(link)], held or {})
        self.names = tree.names
        self.lower, self.upper = model.limits(self.names)
        self.velocity = np.array([model.joints[name].velocity for name in self.names])
        to_tip = tree.link_anchors[0][1].copy()
        if np.ndim(tip) == 2:
            to_tip = to_tip @ np.asarray(tip, dtype=float)
        else:
            to_tip[:3, 3] += to_tip[:3, :3] @ np.asarray(tip, dtype=float)
        self.table = np.zeros((len(tree.joints) + 1, 16))
        self.table[:, :12] = [step[:3].ravel() for _, step in (*tree.joint_anchors, (0, to_tip))]
        for row, joint in zip(self.table, tree.joints, strict=False):
            motor = self.names.index(joint.motor)
            row[SLIDES:] = joint.kind == "prismatic", motor, joint.multiplier, joint.offset

    def forward(self, values: ArrayLike) -> tuple[Array, Array]:
        """Return the tip's (..., 3) positions and (..., 3, 3) rotations."""
        return self.state(values)[:2]

    def state(self, values: ArrayLike) -> TipState:
        """Return what `forward` does, and the geometric Jacobian."""
        poses, jacobians = place(self.table, values)
        return TipState(poses[..., 3], poses[..., :3], jacobians)


def place(table: Array, values: ArrayLike) -> tuple[Array, Array]:
    """Return the (..., 3, 4) poses and (..., 6, M) Jacobians of a `Chain.table`'s tip."""
    from pib_ik.kinematics.chain_kernels import place_tips

    values = np.array(values, dtype=float, order="C")
    batch, motors = values.shape[:-1], int(max(table[:-1, MOTOR].tolist(), default=-1)) + 1
    count = math.prod(batch)
    poses, jacobians = np.empty((count, 3, 4)), np.empty((count, 6, motors))
    place_tips(table, values.reshape(count, motors), poses, jacobians)
    return poses.reshape(*batch, 3, 4), jacobians.reshape(*batch, 6, motors)
