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
def _blocked_at(
    solids: Solids, pieces: Array, pair: tuple[int, int], spans: tuple[Span, Span], scratch: Array
) -> float:
    """The margin yields at both ends and for turning on the spot. A robot may leave an overlap."""
    end = pieces[spans[0][1] - 1, BEGIN]
    for margin in (MARGIN, 2 * RESOLUTION, TOUCHING):
        time = first_touch(solids, pieces, pair, spans, (0.0, end), STILL, margin, scratch)
        if math.isnan(time):
            return math.inf
        at_end = first_touch(solids, pieces, pair, spans, (end, end), STILL, margin, scratch)
        row = int(time)
        drives = pieces[row, VELOCITY] != 0 or pieces[row, VELOCITY + 1] != 0
        if time > 0 and math.isnan(at_end) and drives:
            return time
    return time if time > 0 or end == 0 else math.inf


@compiled
def first_blocker(
    solids: Solids,
    pieces: Array,
    spans: Indices,
    block_bounds: Array,
    robot: int,
    way: Array,
    ignored: NDArray[np.bool_],
    scratch: Array,
) -> int:
    """Return the first block or parked robot on a straight way, or else the robot itself.

    The way has a few poses, between which the robot may also turn.
    """
    last = len(way) - 1
    for row in range(len(way)):
        for column in range(PIECE_WIDTH):
            pieces[row, column] = 0.0
        pieces[row, BEGIN] = row
        for axis in range(3):
            pieces[row, POSE + axis] = way[row, axis]
            pieces[row, VELOCITY + axis] = way[min(row + 1, last), axis] - way[row, axis]
    room = solids.radii[robot] + MARGIN
    ground = covered(pieces, 0, len(way), 0.0, float(last), room)
    dx, dy = way[last, 0] - way[0, 0], way[last, 1] - way[0, 1]
    first, earliest = robot, math.inf
    for body in range(-len(block_bounds), len(spans)):
        if body < 0:
            span, bounds = (0, 0), block_bounds
            other = bounds[~body, 0], bounds[~body, 1], bounds[~body, 2], bounds[~body, 3]
        else:
            span = spans[body, 1] - 1, spans[body, 1]
            x, y, radius = pieces[span[0], POSE], pieces[span[0], POSE + 1], solids.radii[body]
            other = x - radius, y - radius, x + radius, y + radius
        if body == robot or (body >= 0 and ignored[body]) or not _meet(ground, other):
            continue
        x, y = (other[0] + other[2]) / 2 - way[0, 0], (other[1] + other[3]) / 2 - way[0, 1]
        width = abs(dy) * (other[2] - other[0]) + abs(dx) * (other[3] - other[1])
        if abs(x * dy - y * dx) <= width / 2 + room * math.hypot(dx, dy):  # It is near the line.
            time = _blocked_at(solids, pieces, (robot, body), ((0, len(way)), span), scratch)
            first, earliest = (body, time) if time < earliest else (first, earliest)
    return first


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


@inner
def _crosses(walls: Array, wall: int, start: tuple[float, float], end: tuple[float, float]) -> bool:
    """Whether a line passes through a rectangle, with both its ends outside."""
    enters, leaves = -math.inf, math.inf
    for axis in range(2):
        x, y = walls[wall, 4 + 2 * axis], walls[wall, 5 + 2 * axis]
        offset = x * (walls[wall, 0] - start[0]) + y * (walls[wall, 1] - start[1])
        rate, half = x * (end[0] - start[0]) + y * (end[1] - start[1]), walls[wall, 2 + axis]
        near, far = (offset - half) / rate, (offset + half) / rate
        enters, leaves = max(enters, min(near, far)), min(leaves, max(near, far))
    return 0 < enters < leaves < 1


@compiled
def lengths_in_sight(
    places: Array, place: int, walls: Array, before: Array, most: Array, lengths: Array
) -> None:
    """Fill in `before` plus each place's distance from one, or inf if hidden or not below `most`.

    A wall is its centre, half its sides, and their two directions.
    """
    start = places[place, 0], places[place, 1]
    for other in range(len(places)):
        end = places[other, 0], places[other, 1]
        length = before[other] + math.hypot(end[0] - start[0], end[1] - start[1])
        lengths[other] = length if length < most[other] else math.inf
        for wall in range(len(walls) if length < most[other] else 0):
            if _crosses(walls, wall, start, end):
                lengths[other] = math.inf
                break
