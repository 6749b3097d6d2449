"""When two bodies touch, by conservative advancement along their tracks.

Time jumps ahead by as long as the gap surely lasts, so no speed lets a body pass through another.
"""

import math

from pib_core.arrays import Array
from pib_core.compiled import compiled, inner
from pib_fleet.box_kernels import Closing, keep_near, place_body, time_apart, time_to_close
from pib_fleet.tables import BEGIN, Indices, Solids
from pib_fleet.track_kernels import piece_at, position, velocity

TOUCHING = -1e-6  # m; bodies that only lie against each other do not collide
CLEAR = 0.05  # m between two robots' circles, from which their boxes need no look

Span = tuple[int, int]  # where a track's pieces begin and end; a block has none


@inner
def span_of(spans: Indices, body: int) -> Span:
    return (spans[body, 0], spans[body, 1]) if body >= 0 else (0, 0)


@inner
def _current(pieces: Array, span: Span, time: float, stop: float) -> tuple[int, float]:
    """Return the piece that leads from `time` towards `stop`, and how far it leads."""
    if not span[1]:
        return -1, stop
    piece = piece_at(pieces, span[0], span[1], time)
    if stop >= time:
        return piece, min(stop, pieces[piece + 1, BEGIN]) if piece + 1 < span[1] else stop
    while piece > span[0] and pieces[piece, BEGIN] >= time:
        piece -= 1
    return piece, max(stop, pieces[piece, BEGIN]) if piece > span[0] else stop


@inner
def _pose(pieces: Array, piece: int, time: float) -> tuple[float, float, float]:
    if piece < 0:
        return 0.0, 0.0, 0.0
    x, y = position(pieces, piece, 0, time), position(pieces, piece, 1, time)
    return x, y, position(pieces, piece, 2, time)


@inner
def _rate(pieces: Array, piece: int, axis: int, time: float) -> float:
    return velocity(pieces, piece, axis, time) if piece >= 0 else 0.0


@inner
def _closing(pieces: Array, a: int, b: int, time: float, until: float, step: float) -> Closing:
    sign = math.copysign(1.0, until - time)
    return (
        sign * (_rate(pieces, a, 0, time) - _rate(pieces, b, 0, time)),
        sign * (_rate(pieces, a, 1, time) - _rate(pieces, b, 1, time)),
        sign * (_rate(pieces, a, 0, until) - _rate(pieces, b, 0, until)),
        sign * (_rate(pieces, a, 1, until) - _rate(pieces, b, 1, until)),
        max(abs(_rate(pieces, a, 2, time)), abs(_rate(pieces, a, 2, until))),
        max(abs(_rate(pieces, b, 2, time)), abs(_rate(pieces, b, 2, until))),
        1 / step,
    )


@inner
def first_touch(
    solids: Solids,
    pieces: Array,
    bodies: tuple[int, int],
    spans: tuple[Span, Span],
    times: tuple[float, float],
    step: tuple[float, float],
    margin: float,
    scratch: Array,
) -> float:
    """Return when two bodies first come within `margin`, going from one time to the other, or NaN.

    Time may run backwards. `step` is the start and the length of the one in which joints move.
    """
    (a, b), (time, stop) = bodies, times
    frames, own, other = scratch[0], scratch[1], scratch[2]
    while True:
        piece, until = _current(pieces, spans[0], time, stop)
        other_piece, until = _current(pieces, spans[1], time, until)
        closing = _closing(pieces, piece, other_piece, time, until, step[1])
        pose, other_pose = _pose(pieces, piece, time), _pose(pieces, other_piece, time)
        x, y = other_pose[0] - pose[0], other_pose[1] - pose[1]
        distance, left = math.hypot(x, y), abs(until - time)
        gap = distance - solids.radii[a] - solids.radii[b] - margin if b >= 0 else 0.0
        if gap > CLEAR:
            safe = time_to_close(gap, x / distance, y / distance, closing, 0.0)
        else:
            safe, share = left, min(max((time - step[0]) / step[1], 0.0), 1.0)
            count = place_body(solids, b, other_pose, share, frames, other)
            if b >= 0:
                circle = pose[0], pose[1], solids.radii[a] + margin
                count = keep_near(other, count, circle, closing, left, -1.0)
            own_count = place_body(solids, a, pose, share, frames, own) if count else 0
            if b >= 0:
                circle = other_pose[0], other_pose[1], solids.radii[b] + margin
                own_count = keep_near(own, own_count, circle, closing, left, 1.0)
            for box in range(own_count):
                for other_box in range(count):
                    safe = time_apart(own, box, other, other_box, closing, margin, safe)
                    if safe < 0:
                        return time
        if time == stop:
            return math.nan
        time = until if safe >= left else time + math.copysign(safe, stop - time)


@compiled
def touches(
    solids: Solids,
    pieces: Array,
    spans: Indices,
    pairs: Indices,
    start: float,
    stop: float,
    times: Array,
    scratch: Array,
) -> int:
    """Move the pairs that touch in this step to the front, and return how many they are.

    `times` gets when each does so first and last.
    """
    count, step = 0, (start, stop - start)
    for index in range(len(pairs)):
        pair = pairs[index, 0], pairs[index, 1]
        both = span_of(spans, pair[0]), span_of(spans, pair[1])
        last = first_touch(solids, pieces, pair, both, (stop, start), step, TOUCHING, scratch)
        if not math.isnan(last):
            first = first_touch(solids, pieces, pair, both, (start, last), step, TOUCHING, scratch)
            pairs[count, 0], pairs[count, 1] = pair
            times[count, 0], times[count, 1] = last if math.isnan(first) else first, last
            count += 1
    return count
