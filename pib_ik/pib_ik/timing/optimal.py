"""The fastest way along a joint path, within limits on speed and acceleration.

The unknowns are the squared speeds at the knots. With one path acceleration for each piece, every
limit is linear in the two at its ends. The greatest values that obey all limits are found by
lowering them until none is broken, for all pieces at once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array, batches
from pib_core.trajectory import peak_rates

TINY = 1e-100  # stands in for a divisor of zero
SETTLED = 1 - 1e-6  # A squared speed that falls by less than this factor has not changed.
MAX_TIGHTENINGS = 12
RESERVE = 0.002  # of each limit, for the controller's curves to use up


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
    profile = _Profile(
        path, speed_limits * (1 - RESERVE), acceleration_limit * (1 - RESERVE), check_cancelled
    )
    if not exact:
        return profile.timing()
    excess = np.zeros(len(path.rates))
    changed = np.arange(len(excess))
    for tightenings in range(MAX_TIGHTENINGS + 1):
        timing = profile.timing()
        for batch in batches(len(changed), check_cancelled):
            pieces = changed[batch]
            excess[pieces] = _excess(path, timing, pieces, speed_limits, acceleration_limit)
        over = np.flatnonzero(excess > 1)
        if not len(over) or tightenings == MAX_TIGHTENINGS:
            break
        changed = profile.tighten(over, excess[over] / (1 - RESERVE))
    slowing = np.sqrt(excess.max(initial=1.0))
    return Timing(timing.speeds / slowing, timing.durations * slowing, timing.velocities / slowing)


class _Profile:
    """The squared speeds x at the knots, and the bounds that each piece puts on its two.

    Row k of a piece says |start[k] * x0 - end[k] * x1| <= allowance.
    """

    def __init__(
        self,
        path: JointPath,
        speed_limits: Array,
        acceleration: float,
        check_cancelled: Callable[[], None],
    ) -> None:
        self._path, self._check_cancelled = path, check_cancelled
        count, rows = len(path.rates), 2 * path.positions.shape[1]
        self._start, self._end = np.empty((2, rows, count))
        self._ceilings = np.empty((2, count))  # on x0 and x1, for an allowance of 1
        self._allowance = np.ones(count)
        self._squares = path.top_speeds**2
        for batch in batches(count, check_cancelled):
            self._describe(batch, speed_limits, acceleration)
        self._settle(np.arange(count))

    def timing(self) -> Timing:
        path, speeds = self._path, np.sqrt(self._squares)
        durations = 2 / (speeds[:-1] / path.rates[:, 0] + speeds[1:] / path.rates[:, 1])
        slopes = np.vstack([path.slopes[:, 0], path.slopes[-1, 1]])
        return Timing(speeds, durations, slopes * speeds[:, None])

    def tighten(self, pieces: NDArray[np.intp], factors: Array) -> NDArray[np.intp]:
        """Lower some pieces' limits to below what they use now. Return the pieces that change."""
        before = self._squares.copy()
        x0, x1 = before[pieces], before[pieces + 1]
        used = np.abs(self._start[:, pieces] * x0 - self._end[:, pieces] * x1).max(axis=0)
        used = np.maximum(used, (np.array([x0, x1]) / self._ceilings[:, pieces]).max(axis=0))
        self._allowance[pieces] = used / factors
        self._settle(pieces)
        lowered = self._squares < before
        return np.flatnonzero(lowered[:-1] | lowered[1:])

    def _describe(self, pieces: slice, speed_limits: Array, acceleration: float) -> None:
        rates, slopes = self._path.rates[pieces].T, self._path.slopes[pieces].transpose(1, 2, 0)
        first, last = np.ascontiguousarray(slopes) * rates[:, None] / acceleration
        positions = self._path.positions
        travel = (positions[1:][pieces] - positions[:-1][pieces]).T / acceleration
        # A joint's acceleration is q' (y1 - y0) / 2 + q'' y, where y is the parameter's squared
        # speed. The second derivatives are those of the cubic through both ends.
        start = np.vstack([4.5 * first + 2 * last - 6 * travel, last / 2])
        end = np.vstack([first / 2, 2 * first + 4.5 * last - 6 * travel])
        # Where a row would trade one end's speed against the other's, both get the same share.
        trades = start * end <= 0
        start, end = np.abs(start), np.abs(end)
        shared = rates**2 / ((start + end) * trades).max(axis=0).clip(min=TINY)
        start, end = start * ~trades / rates[0] ** 2, end * ~trades / rates[1] ** 2
        by_speed = (np.abs(slopes) / speed_limits[:, None]).max(axis=1).clip(min=TINY) ** -2.0
        self._start[:, pieces], self._end[:, pieces] = start, end
        self._ceilings[:, pieces] = np.minimum.reduce([shared, by_speed, _crossings(start, end)])

    def _settle(self, pieces: NDArray[np.intp]) -> None:
        """Lower the speeds until `pieces`, and all that these affect in turn, keep their limits."""
        squares = self._squares
        for side, ceilings in enumerate(self._ceilings):
            highest = self._allowance[pieces] * ceilings[pieces]
            squares[pieces + side] = np.minimum(squares[pieces + side], highest)
        waiting = np.zeros(len(squares) + 1, bool)  # for each piece, with a spare at either end
        waiting[pieces] = waiting[pieces + 1] = waiting[pieces + 2] = True
        while len(pieces := np.flatnonzero(waiting[1:-1])):
            waiting[:] = False
            for batch in batches(len(pieces), self._check_cancelled):
                some = pieces[batch]
                start, end = self._start.take(some, axis=1), self._end.take(some, axis=1)
                waiting[some[self._lower(some, 0, start, end)]] = True
                waiting[some[self._lower(some, 1, end, start)] + 2] = True

    def _lower(
        self, pieces: NDArray[np.intp], side: int, own: Array, other: Array
    ) -> NDArray[np.bool_]:
        """Fit the speed at one end of each piece to that at the other. Return where it fell."""
        before = self._squares[pieces + side]
        room = self._allowance[pieces] + other * self._squares[pieces + 1 - side]
        highest = 1 / (own / room).max(axis=0).clip(min=TINY)
        self._squares[pieces + side] = np.minimum(before, highest)
        return np.asarray(highest < SETTLED * before)


def _crossings(start: Array, end: Array) -> Array:
    """Return the greatest x0 and x1 for which the rows of each piece agree with one another."""
    tightest = np.full((2, start.shape[1]), TINY)
    for row in range(len(start) - 1):
        rest = slice(row + 1, None)
        determinants = np.abs(start[row] * end[rest] - end[row] * start[rest])
        for side, weights in enumerate((end, start)):
            shares = determinants / (weights[row] + weights[rest] + TINY)
            np.maximum(tightest[side], shares.max(axis=0), out=tightest[side])
    return 1 / tightest


def _excess(
    path: JointPath,
    timing: Timing,
    pieces: NDArray[np.intp],
    speed_limits: Array,
    acceleration_limit: float,
) -> Array:
    """Return the share of the acceleration or the squared speed limit that each cubic uses."""
    rises = (path.positions[pieces + 1] - path.positions[pieces]).T
    ends = timing.velocities[pieces].T, timing.velocities[pieces + 1].T
    speeds, accelerations = peak_rates(timing.durations[pieces], rises, *ends)
    shares = np.maximum((speeds / speed_limits[:, None]) ** 2, accelerations / acceleration_limit)
    return np.asarray(shares.max(axis=0))
