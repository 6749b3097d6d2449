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
PIECE, FEWEST_PIECES = 0.04, 4  # rad between the points of a rounded route; pieces of each curve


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


def time_rounded(
    names: Sequence[str], corners: Array, cuts: Array, speeds: Array, acceleration: float
) -> Trajectory:
    """Flow through corners on their `bend`s, as fast as the limits allow. A cut of 0 is a halt."""
    if not cuts.any():
        return time_corners(names, corners, speeds, acceleration)
    curves, halts, here = [], [], corners[0]
    for index, cut in enumerate(cuts[1:], 1):
        curve = bend(corners[index - 1 : index + 2], cut) if cut else corners[[index] * 3]
        curves += [np.linspace(here, curve[0], 3), curve]
        halts += [not cut, not cut]
        here = curve[2]
    positions, slopes, rates, top_speeds = [corners[:1]], [], [], [0.0]
    for curve, halt in zip(curves, halts, strict=True):
        if (length := np.linalg.norm(np.diff(curve, axis=0), axis=1).sum()) < STILL:
            continue
        count = max(FEWEST_PIECES, math.ceil(length / PIECE))
        along = np.linspace(0, 1, count + 1)
        tangents = 2 * (np.c_[1 - along, along] @ np.diff(curve, axis=0)) / length
        positions.append(points_on(curve, along[1:]))
        slopes.append(np.stack([tangents[:-1], tangents[1:]], axis=1))
        rates.append(np.full((count, 2), length / count))
        top_speeds += [np.inf] * (count - 1) + [0.0 if halt else np.inf]
    path = JointPath(
        np.vstack(positions), np.vstack(slopes), np.vstack(rates), np.array(top_speeds)
    )
    timing = fastest_timing(path, speeds, acceleration, lambda: None)
    times = np.r_[0.0, np.cumsum(timing.durations)]
    return Trajectory(names, times, path.positions, timing.velocities)


def bend(corners: Array, cut: float) -> Array:
    """Return the Bezier points of a parabola from `cut` (rad) before the middle of three corners.

    It ends as far behind it, and so joins both legs at the same speed.
    """
    legs = corners - corners[1]
    lengths = np.linalg.norm(legs, axis=1, keepdims=True).clip(min=STILL)
    return np.asarray(corners[1] + cut * legs / lengths)


def points_on(curve: Array, along: Array) -> Array:
    """Return the points of a quadratic Bezier curve at shares from 0 to 1."""
    return np.asarray(np.c_[(1 - along) ** 2, 2 * along * (1 - along), along**2] @ curve)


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
