"""The fastest way along a joint path, within limits on speed and acceleration.

The unknowns are the squared speeds at the knots. With one path acceleration for each piece, every
limit is linear in the two at its ends. The greatest values that obey all limits are found by
lowering them until none is broken, in sweeps along the path.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pib_core.arrays import Array, batches

MAX_TIGHTENINGS = 12
RESERVE = 0.002  # of each limit, for the controller's curves to use up
BATCH = 65536  # pieces between two chances to cancel


@dataclass(frozen=True, eq=False)
class JointPath:
    """N pieces between N + 1 knots. Each piece is a curve in a parameter from 0 to 1."""

    positions: Array  # (N + 1, M) rad
    slopes: Array  # (N, 2, M) rad per m of the pen's way, at both ends of each piece
    rates: Array  # (N, 2) m of the pen's way per unit of the parameter, at both ends
    top_speeds: Array  # (N + 1,) m/s; zero where the pen rests


class Timing(NamedTuple):
    """How a path is followed."""

    speeds: Array  # (N + 1,) m/s of the pen
    durations: Array  # (N,) s
    velocities: Array  # (N + 1, M) rad/s


def fastest_timing(
    path: JointPath,
    speed_limits: Array,
    acceleration_limit: float,
    check_cancelled: Callable[[], None],
    exact: bool = True,
) -> Timing:
    """Time a path. With `exact`, the limits also hold on the cubic curves between the knots."""
    from pib_ik.timing.optimal_kernels import bound_pieces, measure_excess, sweep

    # Each other layout or type of an argument would be compiled anew.
    positions, slopes, rates, limits = (
        np.require(each, float, ["C", "W"])
        for each in (path.positions, path.slopes, path.rates, speed_limits)
    )
    count, acceleration = len(rates), float(acceleration_limit)
    rows, ceilings = np.empty((count, 2 * len(limits), 2)), np.empty((count, 2))
    reduced = limits * (1 - RESERVE), acceleration * (1 - RESERVE)
    for some in batches(count, check_cancelled, BATCH):
        knots = positions[some.start : some.stop + 1]
        bound_pieces(knots, slopes[some], rates[some], *reduced, rows[some], ceilings[some])
    squares = np.square(path.top_speeds, dtype=float)
    allowances, excess = np.ones(count), np.zeros(count)
    waiting, changed = np.ones((2, count), bool)
    for tightenings in range(MAX_TIGHTENINGS + 1):
        while waiting.any():
            check_cancelled()
            sweep(rows, ceilings, allowances, squares, waiting, changed)
        if exact:
            measure_excess(positions, slopes, rates, limits, acceleration, squares, changed, excess)
        over = np.flatnonzero(excess > 1)
        if not len(over) or tightenings == MAX_TIGHTENINGS:
            break
        # The bounds of these pieces go below what they use now.
        ends = squares[over[:, None] + (0, 1)]
        used = np.abs(rows[over] @ (ends * (1, -1))[..., None]).max(axis=(1, 2))
        used = np.maximum(used, (ends / ceilings[over]).max(axis=1))
        allowances[over], waiting[over] = used * (1 - RESERVE) / excess[over], True
    speeds = np.sqrt(squares / excess.max(initial=1.0))
    durations = 2 / (speeds[:-1] / rates[:, 0] + speeds[1:] / rates[:, 1])
    velocities = np.vstack([slopes[:, 0], slopes[-1, 1]]) * speeds[:, None]
    return Timing(speeds, durations, velocities)
