"""Times for closely spaced commands, slowed down wherever a motor would be overtaxed."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array
from pib_core.trajectory import Trajectory

MOST_ROUNDS = 40
HEADROOM = 1.02  # Slowing by a little more than is needed ends the rounds sooner.


def paced(
    names: Sequence[str],
    positions: Array,
    steps: Array,
    rests: ArrayLike,
    speed: Array | float,
    acceleration: float,
) -> Trajectory:
    """Return a motion through (N, M) `positions` that takes at least `steps` (s) between them.

    It stands still at the indices `rests`, and keeps to `speed` and `acceleration` throughout.
    """
    moves = np.diff(positions, axis=0)
    for rounds_left in range(MOST_ROUNDS, -1, -1):
        slopes = moves / steps[:, None]
        velocities = np.zeros_like(positions)
        earlier, later = steps[:-1, None], steps[1:, None]
        velocities[1:-1] = (slopes[:-1] * later + slopes[1:] * earlier) / (earlier + later)
        velocities[np.asarray(rests, dtype=int)] = 0
        fastest, hardest = peaks(slopes, velocities, steps)
        excess = np.maximum((fastest / speed).max(axis=1), np.sqrt(hardest / acceleration))
        if excess.max() <= 1 or not rounds_left:
            break
        steps = steps * _spread(np.where(excess > 1, excess * HEADROOM, 1))
    stretch = max(1.0, excess.max())
    times = np.concatenate([[0], np.cumsum(steps * stretch)])
    return Trajectory(names, times, positions, velocities / stretch)


def peaks(slopes: Array, velocities: Array, steps: Array) -> tuple[Array, Array]:
    """Return each joint's top speed, and the top acceleration, between each two points."""
    leaving, arriving = velocities[:-1], velocities[1:]
    midway = 1.5 * slopes - (leaving + arriving) / 4
    fastest = np.maximum(np.abs(midway), np.maximum(np.abs(leaving), np.abs(arriving)))
    change = np.abs(arriving - leaving) + 3 * np.abs(leaving + arriving - 2 * slopes)
    return fastest, change.max(axis=1) / steps


def smoothed(values: Array, passes: int) -> Array:
    """Blur along the first axis, by one point to either side with each pass."""
    for _ in range(passes):
        padded = np.concatenate([values[:1], values, values[-1:]])
        values = (padded[:-2] + 2 * values + padded[2:]) / 4
    return values


def _spread(factors: Array) -> Array:
    """Let a slowdown begin and end gently, since a sudden one is an acceleration itself."""
    padded = np.pad(factors, 1, mode="edge")
    return smoothed(np.maximum(factors, np.maximum(padded[:-2], padded[2:])), 3)
