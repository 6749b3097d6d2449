"""Timing of routes, within a speed and an acceleration limit for each joint."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pib_core.arrays import Array
from pib_core.trajectory import Trajectory

STILL = 1e-7  # rad; a shorter leg is no motion
SHORTEST_PHASE = 0.02  # s, a controller's period
CHECKS_PER_POINT = 8


def pace_corners(
    names: Sequence[str], corners: Array, speeds: Array, acceleration: float
) -> Trajectory:
    """Go straight from corner to corner, as fast as the limits allow, with a halt at each.

    The points are where the acceleration changes, so the Hermite curves are exactly this motion.
    """
    rest = np.zeros(len(names))
    points = [(0.0, corners[0], rest)]
    for start, end in pairwise(corners):
        leg, now = end - start, points[-1][0]
        if (longest := np.abs(leg).max()) < STILL:
            continue
        # The leg takes `span` at its top speed, and one `ramp` more for speeding up and down.
        span = max((np.abs(leg) / speeds).max(), math.sqrt(longest / acceleration), SHORTEST_PHASE)
        ramp = max(longest / span / acceleration, SHORTEST_PHASE)
        velocity = leg / span
        points.append((now + ramp, start + velocity * ramp / 2, velocity))
        if span - ramp > 1e-6:
            points.append((now + span, end - velocity * ramp / 2, velocity))
        points.append((now + span + ramp, end, rest))
    times, positions, velocities = map(np.array, zip(*points, strict=True))
    return Trajectory(names, times, positions, velocities)


def pace_line(names: Sequence[str], line: Array, speeds: Array, acceleration: float) -> Trajectory:
    """Glide through the closely spaced points of a smooth line, from rest to rest."""
    if len(line) < 3:
        return pace_corners(names, line, speeds, acceleration)
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))]
    along /= along[-1]
    phases = np.arccos(1 - 2 * along) / np.pi
    rates = np.pi * np.sqrt(along * (1 - along))
    slopes = np.diff(line, axis=0)
    tangents = np.gradient(line, along, axis=0)
    tangents[1:-1][slopes[:-1] * slopes[1:] <= 0] = 0  # so that no joint overshoots its limit
    velocities = tangents * rates[:, None]
    times = np.linspace(phases[:-1], phases[1:], CHECKS_PER_POINT, endpoint=False).T.ravel()
    sampled = Trajectory(names, phases, line, velocities).sample(times)[1]
    hardest = np.abs(np.diff(sampled, axis=0) / np.diff(times)[:, None]).max()
    duration = 1.05 * max((np.abs(sampled) / speeds).max(), math.sqrt(hardest / acceleration))
    return Trajectory(names, phases * duration, line, velocities / duration)
