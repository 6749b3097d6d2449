"""What a robot would meet on a way: where all will have parked, or while they still drive."""

import math

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.compiled import compiled, inner
from pib_fleet.box_kernels import RESOLUTION
from pib_fleet.contact_kernels import TOUCHING, Span, first_touch
from pib_fleet.tables import BEGIN, PIECE_WIDTH, POSE, VELOCITY, Indices, Solids
from pib_fleet.track_kernels import Rectangle, covered

MARGIN = 0.05  # m that a robot keeps from all else, where its start and its goal leave that room
STILL = (0.0, 1.0)  # as a step, in which no joints move


@inner
def _meet(a: Rectangle, b: Rectangle) -> bool:
    return a[0] <= b[2] and b[0] <= a[2] and a[1] <= b[3] and b[1] <= a[3]


@inner
def _blocks(
    solids: Solids, pieces: Array, pair: tuple[int, int], spans: tuple[Span, Span], scratch: Array
) -> bool:
    """A body that overlaps the way's start does not block it, so that the robot can get out."""
    end = pieces[spans[0][1] - 1, BEGIN]
    for margin in (MARGIN, 2 * RESOLUTION, TOUCHING):
        time = first_touch(solids, pieces, pair, spans, (0.0, end), STILL, margin, scratch)
        if math.isnan(time):
            return False
        at_end = first_touch(solids, pieces, pair, spans, (end, end), STILL, margin, scratch)
        if time > 0 and math.isnan(at_end):
            return True
    return time > 0


@compiled
def blockers(
    solids: Solids,
    pieces: Array,
    spans: Indices,
    block_bounds: Array,
    robot: int,
    way: Array,
    ignored: NDArray[np.bool_],
    found: Indices,
    scratch: Array,
) -> int:
    """Fill `found` with the blocks and parked robots on a way through a few poses; count them."""
    last = len(way) - 1
    for row in range(len(way)):
        for column in range(PIECE_WIDTH):
            pieces[row, column] = 0.0
        pieces[row, BEGIN] = row
        for axis in range(3):
            pieces[row, POSE + axis] = way[row, axis]
            pieces[row, VELOCITY + axis] = way[min(row + 1, last), axis] - way[row, axis]
    ground = covered(pieces, 0, len(way), 0.0, float(last), solids.radii[robot] + MARGIN)
    count = 0
    for body in range(-len(block_bounds), len(spans)):
        if body < 0:
            span, bounds = (0, 0), block_bounds
            other = bounds[~body, 0], bounds[~body, 1], bounds[~body, 2], bounds[~body, 3]
        else:
            span = spans[body, 1] - 1, spans[body, 1]
            other = covered(pieces, span[0], span[1], 0.0, 0.0, solids.radii[body])
        if body == robot or (body >= 0 and ignored[body]) or not _meet(ground, other):
            continue
        if _blocks(solids, pieces, (robot, body), ((0, len(way)), span), scratch):
            found[count] = body
            count += 1
            if count == len(found):
                break
    return count


@compiled
def first_conflict(
    solids: Solids, pieces: Array, spans: Indices, robot: int, start: float, scratch: Array
) -> float:
    """Return when after `start` a robot's track first comes near one that still drives, or inf."""
    own, earliest = (spans[robot, 0], spans[robot, 1]), math.inf
    ground = covered(pieces, own[0], own[1], start, math.inf, solids.radii[robot] + MARGIN)
    for other in range(len(spans)):
        span = spans[other, 0], spans[other, 1]
        stop = min(earliest, pieces[span[1] - 1, BEGIN])
        if other == robot or stop <= start:
            continue
        if _meet(ground, covered(pieces, span[0], span[1], start, stop, solids.radii[other])):
            pair, both = (robot, other), (own, span)
            time = first_touch(solids, pieces, pair, both, (start, stop), STILL, MARGIN, scratch)
            earliest = earliest if math.isnan(time) else time
    return earliest
