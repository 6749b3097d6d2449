"""Recognises, from its geometry, an arm whose inverse kinematics has a closed form.

Axes need only nearly meet or be nearly parallel, as iterations polish each solution. The families
are those of Elias and Wen's IK-Geo; each may also run from the tip to the root.
"""

import numpy as np

from pib_core.arrays import Array
from pib_ik.kinematics.chain import MOTOR, MULTIPLIER, OFFSET, SLIDES

NONE, SPHERICAL, PARALLEL = range(3)  # no closed form; axes 4 to 6 meet; 2 to 4 are parallel
# Rows of a form, all in the root with the joints at zero: six axes, a point on each, the point
# where the last axes meet, the tip's three axes and its place, then the family and the direction.
AXES, POINTS, CENTER, TIP, KIND = 0, 6, 12, 13, 17
NEAR, ALIGNED = 5e-4, 1e-3  # m and rad within which axes meet or are parallel


def closed_form(table: Array) -> Array:
    """Return the (18, 3) form of a `Chain.table`, as `closed_form_kernels` reads it."""
    form, joints = np.zeros((KIND + 1, 3)), table[:-1]
    plain = [(0, motor, 1, 0) for motor in range(len(joints))]
    if len(joints) not in (5, 6) or (joints[:, [SLIDES, MOTOR, MULTIPLIER, OFFSET]] != plain).any():
        return form
    frames = [np.eye(4)]
    for row in table:
        frames.append(frames[-1] @ np.vstack([row[:12].reshape(3, 4), (0, 0, 0, 1)]))
    axes, points = np.array(frames[1:-1])[:, :3, 2:].transpose(2, 0, 1)
    if len(joints) == 5:  # A sixth joint, askew so that it is rarely singular, will stay at zero.
        axes = np.vstack([axes, frames[-2][:3, :3] @ (0.48, 0.64, 0.6)])
        points = np.vstack([points, points[-1]])
    form[TIP:KIND] = frames[-1][:3].T
    for direction in (1, -1):
        lines = direction * axes[::direction], points[::direction].copy()
        family, center = _family(*lines)
        if family != NONE:
            lines[1][:2] = _common_normal(lines[0][:2], lines[1][:2])
            form[:TIP], form[KIND] = np.vstack([*lines, center]), (family, direction, 0)
            break
    return form


def _family(axes: Array, points: Array) -> tuple[int, Array]:
    """Return the family of six axes, and the point where the last ones meet."""
    parallel = np.linalg.norm(np.cross(axes[:-1], axes[1:]), axis=1) < ALIGNED
    center, miss = _meeting(axes[3:], points[3:])
    if miss < NEAR and not parallel[3:].any():
        return SPHERICAL, center
    center, miss = _meeting(axes[4:], points[4:])
    if miss < NEAR and parallel.tolist() == [False, True, True, False, False]:
        return PARALLEL, center
    return NONE, center


def _meeting(axes: Array, points: Array) -> tuple[Array, float]:
    """Return the point nearest to some lines, and its distance from the furthest."""
    across = np.eye(3) - axes[:, :, None] * axes[:, None]
    pulls = (across @ points[..., None])[..., 0]
    center = np.linalg.lstsq(across.sum(axis=0), pulls.sum(axis=0), rcond=None)[0]
    return center, float(np.linalg.norm(across @ center - pulls, axis=1).max())


def _common_normal(axes: Array, points: Array) -> Array:
    """Return the point of each of two lines that is nearest to the other."""
    along = np.linalg.lstsq(axes.T * (1, -1), points[1] - points[0], rcond=ALIGNED / 2)[0]
    return np.asarray(points + along[:, None] * axes)
