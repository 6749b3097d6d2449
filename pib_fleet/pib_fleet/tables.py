"""The layout of the arrays that the kernels read."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array

Indices = NDArray[np.int64]

# A piece of a track begins at a time, with x, y and heading, and then has a constant acceleration.
BEGIN, POSE, VELOCITY, ACCELERATION, PIECE_WIDTH = 0, 1, 4, 7, 10
# Boxes and joints begin with the top three rows of a pose, which is in their FRAME.
FRAME = 12
HALF, BOX_WIDTH = 13, 16
SLIDES, MOTOR, MULTIPLIER, OFFSET, JOINT_WIDTH = 13, 14, 15, 16, 17
PROBE_ROWS = 4  # at the start of the pieces, for a way that is only being tried


class Solids(NamedTuple):
    """All that can collide. A body is a robot's index, or the inverted bits of a block's."""

    joints: Array  # of all builds; frame 0 is the base, and frame i a build's joint i - 1
    boxes: Array  # of all builds
    rows: Indices  # (robots, 4): where its joints begin and end, and its boxes
    loads: Array  # a box for each robot, without size if it carries nothing
    before: Array  # (robots, motors): joint values at the start of the step
    after: Array  # and at its end
    radii: Array  # m from each base's axis, within which its robot stays during the step
    blocks: Array  # the structure's boxes, in the world


def box_row(pose: Array, size: Array, frame: int = 0) -> Array:
    """Return the row of a box with these sides (m), whose centre has a (4, 4) pose in a frame."""
    return np.concatenate([pose[:3].ravel(), [frame], size / 2])


def poses_of(rows: Array) -> Array:
    """Return the (N, 4, 4) poses with which rows of boxes or joints begin."""
    poses = np.tile(np.eye(4), (len(rows), 1, 1))
    poses[:, :3] = rows[:, :FRAME].reshape(-1, 3, 4)
    return poses


def level_poses(places: Array, height: Array | float = 0.0) -> Array:
    """Return (..., 4, 4) poses for (..., 3) of x, y and heading."""
    poses = np.zeros((*places.shape[:-1], 4, 4))
    poses[..., 0, 0] = poses[..., 1, 1] = np.cos(places[..., 2])
    poses[..., 1, 0] = np.sin(places[..., 2])
    poses[..., 0, 1] = -poses[..., 1, 0]
    poses[..., 2, 2] = poses[..., 3, 3] = 1.0
    poses[..., :2, 3], poses[..., 2, 3] = places[..., :2], height
    return poses
