"""Unit quaternions (x, y, z, w) and rotation matrices, without the start-up cost of SciPy."""

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError

# CROSS @ v is the matrix that takes u to v x u.
CROSS = np.cross(np.eye(3)[:, None], np.eye(3)).transpose(2, 1, 0)


def _outer_product_terms() -> Array:
    """Return the (9, 16) map from a rotation matrix to 4 q q^T - I, which is linear in it."""
    terms = np.zeros((9, 4, 4))
    for term, matrix in zip(terms, np.eye(9).reshape(9, 3, 3), strict=True):
        term[:3, :3] = matrix + matrix.T - np.trace(matrix) * np.eye(3)
        term[3, :3] = term[:3, 3] = np.tensordot(matrix, CROSS)
        term[3, 3] = np.trace(matrix)
    return terms.reshape(9, 16)


_OUTER_TERMS, _IDENTITY = _outer_product_terms(), np.eye(4).ravel()


def quaternions_of(rotations: Array) -> Array:
    """Return (N, 4) quaternions, of either sign, for (N, 3, 3) rotations."""
    outer = rotations.reshape(-1, 9) @ _OUTER_TERMS + _IDENTITY
    rows, largest = np.arange(len(outer)), outer[:, ::5].argmax(axis=1)
    scale = 2 * np.sqrt(outer[rows, 5 * largest])
    return np.asarray(outer.reshape(-1, 4, 4)[rows, largest] / scale[:, None])


def pose_of(position: ArrayLike, quaternion: ArrayLike) -> Array:
    """Return a (4, 4) pose, or raise InputError. The quaternion may have any length but zero."""
    turn = finite_array(quaternion, (4,), "the orientation")
    if np.abs(turn).max() < 1e-9:
        raise InputError("the orientation is a zero quaternion; for no rotation, set w to 1")
    turn = turn / np.abs(turn).max()
    cross, pose = CROSS @ turn[:3], np.eye(4)
    pose[:3, :3] += 2 * (turn[3] * cross + cross @ cross) / (turn @ turn)
    pose[:3, 3] = finite_array(position, (3,), "the position")
    return pose


def rotation_onto(axis: Array, start: Array | None = None) -> Array:
    """Return the rotation nearest to `start` (by default none) whose z is the unit `axis`."""
    start = np.eye(3) if start is None else start
    halfway = start[:, 2] + axis
    if halfway @ halfway < 1e-12:
        return np.asarray(start * [1, -1, -1])
    mirror = 2 * np.outer(halfway, halfway) / (halfway @ halfway) - np.eye(3)
    return np.asarray(mirror @ start * [-1, -1, 1])


def rotation_about(axis: Array, angle: ArrayLike) -> Array:
    """Return the (..., 3, 3) rotations by `angle` about a unit `axis`."""
    x, y, z = np.asarray(axis).tolist()
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    angles = np.asarray(angle, dtype=float)[..., None, None]
    return np.asarray(np.eye(3) + np.sin(angles) * cross + (1 - np.cos(angles)) * (cross @ cross))


def rotation_by(turn: Array) -> Array:
    """Return the (3, 3) rotation of a rotation vector (rad)."""
    angle = float(np.linalg.norm(turn))
    return rotation_about(turn / angle, angle) if angle else np.eye(3)
