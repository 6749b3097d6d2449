"""Timing of waypoints: straight legs in closed form, and all else by `fastest_timing`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array
from pib_core.strokes import arc_lengths
from pib_core.trajectory import Trajectory, monotone_velocities
from pib_ik.timing.optimal import JointPath, fastest_timing

STILL = 1e-7  # rad; a shorter leg is no motion
SHORTEST_PHASE = 0.02  # s, a controller's period


def time_corners(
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


def retime(trajectory: Trajectory, speeds: Array | float, acceleration: float) -> Trajectory:
    """Slow a trajectory down wherever it exceeds these limits (rad/s, rad/s2), and nowhere else."""
    positions, velocities, times = trajectory.positions, trajectory.velocities, trajectory.times
    if len(times) < 2:
        return trajectory
    # The path's parameter is the trajectory's own time, which may run at a rate of one at most.
    slopes, spans = np.stack([velocities[:-1], velocities[1:]], axis=1), np.diff(times)
    path = JointPath(positions, slopes, np.c_[spans, spans], np.ones(len(times)))
    limits = np.broadcast_to(speeds, positions.shape[1])
    timing = fastest_timing(path, limits, acceleration, lambda: None)
    times = times[0] + np.r_[0.0, np.cumsum(timing.durations)]
    return replace(trajectory, times=times, velocities=timing.velocities)


def smooth_trajectory(
    names: Sequence[str], spans: Array, positions: Array, rests: ArrayLike = ()
) -> Trajectory:
    """Join closely spaced (N, M) positions, `spans` (s) apart. It halts at the indices `rests`."""
    times = np.r_[0.0, np.cumsum(spans)]
    velocities = np.gradient(positions, times, axis=0)
    velocities[np.r_[0, rests, -1].astype(int)] = 0
    return Trajectory(names, times, positions, velocities)


def time_line(names: Sequence[str], line: Array, speeds: Array, acceleration: float) -> Trajectory:
    """Glide through the closely spaced points of a smooth line, from rest to rest."""
    if len(line) < 3:
        return time_corners(names, line, speeds, acceleration)
    times = arc_lengths(line) / np.linalg.norm(speeds)
    hurried = Trajectory(names, times, line, monotone_velocities(times, line))
    return retime(hurried, speeds, acceleration)
