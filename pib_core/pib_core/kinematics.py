"""Forward kinematics and the damped least-squares step, for many joint values at once."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from pib_core.arrays import Array

if TYPE_CHECKING:
    from pib_core.model import JointModel


class KinematicTree:
    """The joints that lead from the root to some links, one of the `chains` for each link.

    Motors in `held` keep that value and are folded into fixed steps. `joints` are the others,
    parents first, and `names` their motors, in the order in which values are given.
    """

    def __init__(
        self,
        chains: Iterable[Sequence["JointModel"]],
        held: Mapping[str, float],
        names: Sequence[str] | None = None,
    ) -> None:
        self.joints: list[JointModel] = []
        # An anchor is a frame and a (4, 4) pose in it. Frame 0 is the root, frame i joint i - 1.
        self.joint_anchors: list[tuple[int, Array]] = []
        self.link_anchors: list[tuple[int, Array]] = []
        anchors: dict[str, tuple[int, Array]] = {}
        for chain in chains:
            anchor = 0, np.eye(4)
            for joint in chain:
                if joint.name not in anchors:
                    anchors[joint.name] = self._add(joint, *anchor, held)
                anchor = anchors[joint.name]
            self.link_anchors.append(anchor)
        self.names = tuple(names or dict.fromkeys(joint.motor for joint in self.joints))
        self.slides = [joint.kind == "prismatic" for joint in self.joints]
        self.gearing = np.zeros((len(self.joints), len(self.names)))  # joint travel by motor
        for row, joint in enumerate(self.joints):
            self.gearing[row, self.names.index(joint.motor)] = joint.multiplier
        self.is_geared = self.names != tuple(joint.name for joint in self.joints)
        self.is_geared |= any((joint.multiplier, joint.offset) != (1, 0) for joint in self.joints)
        self._offsets = np.array([joint.offset for joint in self.joints])[:, None]

    def frames(self, values: Array) -> Array:
        """Return the top three rows of each frame's pose, as (J + 1, 3, N, 4), for (N, M) values.

        Every joint moves about or along its own z. A turn is then one complex product on the x
        and y columns, and the way to the next joint is one matrix product for the whole batch.
        """
        travel = self.gearing @ values.T + self._offsets if self.is_geared else values.T
        turns = np.exp(-1j * travel)
        frames = np.empty((len(self.joints) + 1, 3, len(values), 4))
        frames[0] = _ROOT
        x_and_y, rows = frames.view(complex)[..., 0], frames.reshape(len(frames), -1, 4)
        for index, (parent, step) in enumerate(self.joint_anchors):
            np.dot(rows[parent], step, out=rows[index + 1])
            if self.slides[index]:
                frames[index + 1, ..., 3] += travel[index] * frames[index + 1, ..., 2]
            else:
                x_and_y[index + 1] *= turns[index]
        return frames

    def _add(
        self, joint: "JointModel", frame: int, pose: Array, held: Mapping[str, float]
    ) -> tuple[int, Array]:
        if joint.kind == "fixed":
            return frame, pose @ joint.origin
        if joint.motor in held:
            return frame, pose @ joint.transform(held[joint.motor])
        onto_axis = pose_with_z_along(tuple(joint.axis))
        self.joints.append(joint)
        self.joint_anchors.append((frame, pose @ joint.origin @ onto_axis))
        return len(self.joints), onto_axis.T.copy()


_ROOT = np.eye(4)[:3, None]


@lru_cache(maxsize=256)
def pose_with_z_along(axis: tuple[float, ...]) -> Array:
    """Return a (4, 4) rotation whose z is the unit `axis`. It is shared, so do not change it."""
    across = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    across /= np.linalg.norm(across)
    pose = np.eye(4)
    pose[:3, :3] = np.column_stack([across, np.cross(axis, across), axis])
    return pose


def damped_least_squares(jacobian: Array, error: Array, damping: Array | float) -> Array:
    """Return the (N, M) steps that minimise |J step - error|^2 + damping |step|^2.

    `jacobian` is (N, K, M), `error` (N, K), and `damping` one value or one for each of the N.
    """
    if jacobian.shape[1] == 3:
        force = np.einsum("ijn,nj->in", inverse_gram(jacobian, damping), error)
        return np.asarray(np.einsum("imn,in->mn", jacobian.transpose(1, 2, 0), force).T)
    transposed = jacobian.transpose(0, 2, 1)
    normal = transposed @ jacobian
    np.einsum("nii->in", normal)[:] += damping
    return np.asarray(np.linalg.solve(normal, transposed @ error[..., None])[..., 0])


def inverse_gram(jacobian: Array, damping: Array | float) -> Array:
    """Return the (3, 3, N) inverses of J J' + damping for (N, 3, M) Jacobians, by Cramer's rule.

    NumPy's batched solver takes several times as long on matrices this small.
    """
    rows = jacobian.transpose(1, 2, 0)
    (a, b, c), (_, d, e), (_, _, f) = np.einsum("imn,jmn->ijn", rows, rows)
    a, d, f = a + damping, d + damping, f + damping
    xy, xz, yz = c * e - b * f, b * e - c * d, b * c - a * e
    adjugate = np.array([[d * f - e * e, xy, xz], [xy, a * f - c * c, yz], [xz, yz, a * d - b * b]])
    return np.asarray(adjugate / (a * adjugate[0, 0] + b * xy + c * xz))
