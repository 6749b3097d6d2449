"""Forward kinematics and Jacobians of one URDF chain, for many joint values at once."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array
from pib_core.model import JointModel, RobotModel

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
        joints, self._steps = _steps_between_axes(model.chain(link), tip, held or {})
        self.names = tuple(dict.fromkeys(joint.motor for joint in joints))
        self.lower, self.upper = model.limits(self.names)
        self.velocity = np.array([model.joints[name].velocity for name in self.names])
        self._slides = [joint.kind == "prismatic" for joint in joints]
        self._has_mimics = any(joint.mimics for joint in joints)
        self._offsets = np.array([joint.offset for joint in joints])[:, None]
        self._gearing = np.zeros((len(joints), len(self.names)))
        for row, joint in enumerate(joints):
            self._gearing[row, self.names.index(joint.motor)] = joint.multiplier

    def forward(self, values: ArrayLike) -> tuple[Array, Array]:
        """Return the tip's (..., 3) positions and the link's (..., 3, 3) rotations."""
        values = np.asarray(values, dtype=float)
        return _position_and_rotation(self._frames(values)[-1], values.shape[:-1])

    def state(self, values: ArrayLike) -> TipState:
        """Return what `forward` does, and the geometric Jacobian."""
        values = np.asarray(values, dtype=float)
        batch, frames = values.shape[:-1], self._frames(values)
        columns = np.empty((len(self._slides), 6, frames.shape[2]))
        linear, axes = columns[:, :3], columns[:, 3:]
        axes[:] = frames[:-1, :, :, 2]
        levers = frames[-1, :, :, 3] - frames[:-1, :, :, 3]
        np.subtract(
            axes.take(NEXT, 1) * levers.take(AFTER_NEXT, 1),
            axes.take(AFTER_NEXT, 1) * levers.take(NEXT, 1),
            out=linear,
        )
        if any(self._slides):
            linear[self._slides], axes[self._slides] = axes[self._slides], 0.0
        jacobian = columns.T @ self._gearing if self._has_mimics else columns.T
        return TipState(
            *_position_and_rotation(frames[-1], batch),
            jacobian.reshape(*batch, 6, len(self.names)),
        )

    def _frames(self, values: Array) -> Array:
        """Return the top three rows of each joint's pose and the tip's, as (J + 1, 3, N, 4).

        Every joint moves about or along its own z. A turn is then one complex product on the x
        and y columns, and the way to the next joint is one matrix product for the whole batch.
        """
        count = values.size // values.shape[-1] if self.names else int(np.prod(values.shape[:-1]))
        travel = values.reshape(count, len(self.names)).T
        if self._has_mimics:
            travel = self._gearing @ travel + self._offsets
        turns = np.exp(-1j * travel)
        frames = np.empty((len(self._steps), 3, count, 4))
        frames[0] = self._steps[0][:3, None]
        x_and_y, rows = frames.view(complex)[..., 0], frames.reshape(len(frames), 3 * count, 4)
        for index, slides in enumerate(self._slides):
            if slides:
                frames[index, ..., 3] += travel[index] * frames[index, ..., 2]
            else:
                x_and_y[index] *= turns[index]
            np.dot(rows[index], self._steps[index + 1], out=rows[index + 1])
        return frames


def _position_and_rotation(frame: Array, batch: tuple[int, ...]) -> tuple[Array, Array]:
    pose = frame.transpose(1, 0, 2).copy().reshape(*batch, 3, 4)
    return pose[..., 3], pose[..., :3]


def _steps_between_axes(
    joints: list[JointModel], tip: ArrayLike, held: Mapping[str, float]
) -> tuple[list[JointModel], list[Array]]:
    """Return the moving joints, and the fixed poses before, between and after their axes."""
    moving, steps = [], [np.eye(4)]
    for joint in joints:
        if joint.kind == "fixed":
            steps[-1] = steps[-1] @ joint.origin
        elif joint.motor in held:
            steps[-1] = steps[-1] @ joint.transform(held[joint.motor])
        else:
            onto_axis = _pose_with_z_along(joint.axis)
            steps[-1] = steps[-1] @ joint.origin @ onto_axis
            steps.append(onto_axis.T.copy())
            moving.append(joint)
    steps[-1][:3, 3] += steps[-1][:3, :3] @ np.asarray(tip, dtype=float)
    return moving, steps


def _pose_with_z_along(axis: Array) -> Array:
    across = np.cross(np.eye(3)[np.argmin(np.abs(axis))], axis)
    across /= np.linalg.norm(across)
    pose = np.eye(4)
    pose[:3, :3] = np.column_stack([across, np.cross(axis, across), axis])
    return pose
