"""Where the bases are at a time, and the ground that they cover until another."""

from pib_core.arrays import Array
from pib_core.compiled import compiled, inner
from pib_fleet.tables import ACCELERATION, BEGIN, POSE, VELOCITY, Indices

Rectangle = tuple[float, float, float, float]  # the lowest x and y, then the highest


@inner
def piece_at(pieces: Array, first: int, end: int, time: float) -> int:
    while first + 1 < end and pieces[first + 1, BEGIN] <= time:
        first += 1
    return first


@inner
def position(pieces: Array, piece: int, axis: int, time: float) -> float:
    elapsed = time - pieces[piece, BEGIN]
    mean = pieces[piece, VELOCITY + axis] + elapsed * pieces[piece, ACCELERATION + axis] / 2
    return pieces[piece, POSE + axis] + elapsed * mean


@inner
def velocity(pieces: Array, piece: int, axis: int, time: float) -> float:
    elapsed = time - pieces[piece, BEGIN]
    return pieces[piece, VELOCITY + axis] + elapsed * pieces[piece, ACCELERATION + axis]


@inner
def covered(
    pieces: Array, first: int, end: int, start: float, stop: float, radius: float
) -> Rectangle:
    """Return the rectangle within which a disc on this track stays between two times."""
    piece = piece_at(pieces, first, end, start)
    left = right = position(pieces, piece, 0, start)
    low = high = position(pieces, piece, 1, start)
    bulge = 0.0
    while start < stop and piece + 1 < end:
        until = min(stop, pieces[piece + 1, BEGIN])
        x, y = position(pieces, piece, 0, until), position(pieces, piece, 1, until)
        left, right, low, high = min(left, x), max(right, x), min(low, y), max(high, y)
        pull = max(abs(pieces[piece, ACCELERATION]), abs(pieces[piece, ACCELERATION + 1]))
        bulge = max(bulge, pull * (until - start) ** 2 / 8)
        start, piece = until, piece + 1
    radius += bulge
    return left - radius, low - radius, right + radius, high + radius


@compiled
def advance(
    pieces: Array,
    spans: Indices,
    radii: Array,
    start: float,
    stop: float,
    states: Array,
    bounds: Array,
) -> None:
    """Forget what is over at `start`. Fill in the poses and velocities at `stop`, and `bounds`."""
    for robot in range(len(spans)):
        end = spans[robot, 1]
        first = spans[robot, 0] = piece_at(pieces, spans[robot, 0], end, start)
        rectangle = covered(pieces, first, end, start, stop, radii[robot])
        bounds[robot, 0], bounds[robot, 1], bounds[robot, 2], bounds[robot, 3] = rectangle
        piece = piece_at(pieces, first, end, stop)
        for axis in range(3):
            states[robot, axis] = position(pieces, piece, axis, stop)
            states[robot, 3 + axis] = velocity(pieces, piece, axis, stop)
