"""The inner loops of `optimal`, whose unknowns are the squared speeds x at the knots.

A piece has two `ceilings`, on its x0 and x1, and (K, 2) `rows`, each of which says
|start * x0 - end * x1| <= 1. Its `allowance` scales all these bounds.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.compiled import compiled

TINY = 1e-100  # stands in for a divisor of zero
SLACK = 1 + 1e-9  # A bound that is passed by less than this factor holds.


@compiled
def bound_pieces(
    positions: Array,
    slopes: Array,
    rates: Array,
    speed_limits: Array,
    acceleration: float,
    rows: Array,
    ceilings: Array,
) -> None:
    """Fill in the `rows` and `ceilings` of the pieces of a `JointPath`."""
    for piece in range(len(rates)):
        rate0, rate1 = rates[piece, 0], rates[piece, 1]
        scale0, scale1 = 1 / (acceleration * rate0**2), 1 / (acceleration * rate1**2)
        shared = pace0 = pace1 = TINY
        for joint in range(len(speed_limits)):
            slope0, slope1 = slopes[piece, 0, joint], slopes[piece, 1, joint]
            pace0 = max(pace0, abs(slope0) / speed_limits[joint])
            pace1 = max(pace1, abs(slope1) / speed_limits[joint])
            first, last = slope0 * rate0, slope1 * rate1
            travel = positions[piece + 1, joint] - positions[piece, joint]
            # A joint's acceleration is q' (y1 - y0) / 2 + q'' y, where y is the parameter's
            # squared speed. The second derivatives are those of the cubic through both ends.
            for side in range(2):
                start = last / 2 if side else 4.5 * first + 2 * last - 6 * travel
                end = 2 * first + 4.5 * last - 6 * travel if side else first / 2
                # Where a row would trade one end's speed against the other's, both get the same.
                if start * end <= 0:
                    shared, start, end = max(shared, abs(start) + abs(end)), 0.0, 0.0
                rows[piece, 2 * joint + side, 0] = abs(start) * scale0
                rows[piece, 2 * joint + side, 1] = abs(end) * scale1
        ceilings[piece, 0] = 1 / max(shared * scale0, pace0**2)
        ceilings[piece, 1] = 1 / max(shared * scale1, pace1**2)


@compiled
def sweep(
    rows: Array,
    ceilings: Array,
    allowances: Array,
    squares: Array,
    waiting: NDArray[np.bool_],
    changed: NDArray[np.bool_],
) -> None:
    """Lower the speeds of the `waiting` pieces to their bounds, backwards and then forwards.

    A piece whose speed falls by its neighbour waits again. All that were looked at are `changed`.
    """
    count = len(allowances)
    for turn in range(2 * count):
        piece = count - 1 - turn if turn < count else turn - count
        if not waiting[piece]:
            continue
        waiting[piece], changed[piece], allowance = False, True, allowances[piece]
        x0 = min(squares[piece], allowance * ceilings[piece, 0])
        x1 = min(squares[piece + 1], allowance * ceilings[piece, 1])
        start0 = end0 = start1 = end1 = 0.0  # of the rows that last lowered x0 and x1
        for _ in range(2 * rows.shape[1]):
            holds = True
            for row in range(rows.shape[1]):
                start, end = rows[piece, row, 0], rows[piece, row, 1]
                if start * x0 > SLACK * (allowance + end * x1):
                    x0, start0, end0, holds = (allowance + end * x1) / start, start, end, False
                elif end * x1 > SLACK * (allowance + start * x0):
                    x1, start1, end1, holds = (allowance + start * x0) / end, start, end, False
            if holds:
                break
            # Two rows that take turns would only creep towards the point at which they cross.
            determinant = start0 * end1 - end0 * start1
            if determinant > 0:
                x0 = min(x0, allowance * (end0 + end1) / determinant)
                x1 = min(x1, allowance * (start0 + start1) / determinant)
        if x0 < squares[piece] and piece > 0:
            waiting[piece - 1] = True
        if x1 < squares[piece + 1] and piece + 1 < count:
            waiting[piece + 1] = True
        squares[piece], squares[piece + 1] = x0, x1


@compiled
def measure_excess(
    positions: Array,
    slopes: Array,
    rates: Array,
    speed_limits: Array,
    acceleration: float,
    squares: Array,
    changed: NDArray[np.bool_],
    excess: Array,
) -> None:
    """Fill in the share of the acceleration or squared speed limit that each changed cubic uses."""
    for piece in range(len(rates)):
        if not changed[piece]:
            continue
        changed[piece] = False
        speed0, speed1 = math.sqrt(squares[piece]), math.sqrt(squares[piece + 1])
        per_second = (speed0 / rates[piece, 0] + speed1 / rates[piece, 1]) / 2
        pace = push = 0.0
        following = (piece + 1, 0) if piece + 1 < len(rates) else (piece, 1)
        for joint in range(len(speed_limits)):
            leaving = speed0 * slopes[piece, 0, joint]
            arriving = speed1 * slopes[following[0], following[1], joint]
            mean = (positions[piece + 1, joint] - positions[piece, joint]) * per_second
            first = 6 * mean - 4 * leaving - 2 * arriving
            last = 2 * leaving + 4 * arriving - 6 * mean
            top = max(abs(leaving), abs(arriving))
            if first * last < 0:
                top = max(top, abs(leaving + first * first / (first - last) / 2))
            pace = max(pace, top / speed_limits[joint])
            push = max(push, max(abs(first), abs(last)))
        excess[piece] = max(pace * pace, push * per_second / acceleration)
