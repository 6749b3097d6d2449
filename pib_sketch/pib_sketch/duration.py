"""How long pib takes to draw strokes, without planning the arm's motion.

The constants are fitted to plans for the default arm, paper, lift and joint limits.
"""

from collections.abc import Sequence

import numpy as np

from pib_core.arrays import Array
from pib_sketch.geometry import ends_of, segments_of

ACCELERATION = 0.53  # m/s2 that the pen reaches
CORNER_SLACK = 0.000012  # m from a corner to the arc whose speed the pen keeps there
LIFT_TIME = 0.49  # s to lift and lower the pen on the spot
TRAVEL_ACCELERATION = 0.39  # m/s2 between strokes


def stroke_times(strokes: Sequence[Array], pen_speed: float) -> Array:
    """Return the seconds of each stroke (in metres), with its lift but without travel."""
    starts, stops, owners = segments_of(strokes)
    steps = (stops - starts) @ [1, 1j]
    lengths = np.abs(steps)
    turns = np.abs(np.angle(steps[1:] * np.conj(steps[:-1]))) + 1e-6
    radii = np.minimum(
        CORNER_SLACK / (1 - np.cos(turns / 2) + 1e-12) * np.cos(turns / 2).clip(0),
        (lengths[1:] + lengths[:-1]) / 2 / turns,
    )
    limits = np.minimum(ACCELERATION * radii, pen_speed**2) * (owners[1:] == owners[:-1])
    squares = _reachable(np.concatenate([[0], limits, [0]])[: len(steps) + 1], lengths)
    entry, leaving = np.sqrt(squares[:-1]), np.sqrt(squares[1:])
    peak = np.sqrt(ACCELERATION * lengths + (entry**2 + leaving**2) / 2).clip(1e-9, pen_speed)
    ramps = ((peak - entry) ** 2 + (peak - leaving) ** 2) / (2 * ACCELERATION)
    return np.asarray(np.bincount(owners, (lengths + ramps) / peak, len(strokes)) + LIFT_TIME)


def drawing_time(strokes: Sequence[Array], pen_speed: float) -> float:
    """Return the seconds from above the first stroke to above the last."""
    if not strokes:
        return 0.0
    ends = ends_of(strokes)
    flights = 2 * np.sqrt(np.hypot(*(ends[2::2] - ends[1:-1:2]).T) / TRAVEL_ACCELERATION)
    travel = np.hypot(flights, LIFT_TIME) - LIFT_TIME  # The arm travels while it lifts.
    return float(stroke_times(strokes, pen_speed).sum() + travel.sum())


def _reachable(limits: Array, lengths: Array) -> Array:
    """Lower the squared speed at each point to what speeding up and braking allow."""
    gain = 2 * ACCELERATION * np.concatenate([[0], np.cumsum(lengths)])
    forward = np.minimum.accumulate(limits - gain) + gain
    backward = np.minimum.accumulate((limits + gain)[::-1])[::-1] - gain
    return np.asarray(np.minimum(forward, backward).clip(0))
