"""The loops that order strokes, for `loops.run`.

Stroke n has the ends 2n and 2n + 1. A link is a move through the air from one end to another.
"""

import math
from typing import NamedTuple

from pib_sketch.loops import Floats, Ints

MIN_GAIN = 1e-9
SCRATCH = 32  # numbers


class Tour(NamedTuple):
    """An order of ends, in which those at 2n and 2n + 1 are linked.

    Two extra ends, at no distance from anywhere, stand for the start and the finish.
    """

    x: Floats
    y: Floats
    order: Ints
    position: Ints  # of each end in the order
    gaps: Floats  # the length of each end's link
    width: int
    near: Ints  # for each end in turn, `width` to which it may be linked, the nearest first
    near_gaps: Floats
    queue: Ints  # a ring of ends to look at
    is_queued: Ints
    best: Ints  # the order before a perturbation
    spare: Ints
    pairs: Ints  # the ends to be linked anew; this and the next hold SCRATCH numbers
    cuts: Ints


def link_shortest(firsts: Ints, seconds: Ints, links: Ints, far_ends: Ints) -> None:
    """Link each pair of free ends in turn, unless it would close a chain into a ring."""
    for index in range(len(firsts)):
        a, b = firsts[index], seconds[index]
        if links[a] < 0 and links[b] < 0 and a != b and far_ends[a] != b:
            links[a], links[b] = b, a
            far_a, far_b = far_ends[a], far_ends[b]
            far_ends[far_a], far_ends[far_b] = far_b, far_a


def improve(tour: Tour, waiting: int, draws: Ints) -> None:
    """Exchange links while it pays, starting at the first `waiting` ends in the queue.

    Then, for each five random `draws`, leave the local optimum and keep any gain.
    """
    order, best = tour.order, tour.best
    for at in range(0, len(order), 2):
        _link(tour, order[at], order[at + 1])
    shortest = math.inf
    for draw in range(0, len(draws) + 1, 5):
        _descend(tour, waiting)
        length = 0.0
        for gap in tour.gaps:
            length += gap
        is_worse = length > shortest
        for at in range(0, len(order), 2):
            a, b = best[at], best[at + 1]
            if not is_worse:
                best[at], best[at + 1] = order[at], order[at + 1]
            elif a != order[at] or b != order[at + 1]:
                order[at], order[at + 1], tour.position[a], tour.position[b] = a, b, at, at + 1
                _link(tour, a, b)
        shortest = shortest if is_worse else length
        waiting = _perturb(tour, draws, draw) if draw < len(draws) else 0


def _gap(x: Floats, y: Floats, a: int, b: int) -> float:
    if a >= len(x) or b >= len(x):
        return 0.0
    across, down = x[a] - x[b], y[a] - y[b]
    return math.sqrt(across * across + down * down)


def _link(tour: Tour, a: int, b: int) -> None:
    tour.gaps[a] = tour.gaps[b] = _gap(tour.x, tour.y, a, b)


def _perturb(tour: Tour, draws: Ints, draw: int) -> int:
    """Swap two stretches that lie near each other. Return how many ends that has queued."""
    end, cuts, count = draws[draw] % len(tour.x), tour.cuts, 0
    for index in range(end * tour.width, (end + 1) * tour.width):
        cut, is_new = tour.position[tour.near[index]] & ~1, tour.near[index] >> 1 != end >> 1
        for other in range(count):
            is_new = is_new and cuts[other] != cut
        if is_new:
            cuts[count] = cut
            count += 1
    if count < 4:
        return 0
    for index in range(4):
        other = index + draws[draw + 1 + index] % (count - index)
        cuts[index], cuts[other] = cuts[other], cuts[index]
    for index in range(4):
        rank = 0
        for other in range(4):
            rank += cuts[other] < cuts[index]
        for side in range(2):  # The links a-b, c-d, e-f and g-h become a-f, g-d, e-b and c-h.
            end = tour.queue[2 * rank + side] = tour.order[cuts[index] + side]
            tour.pairs[(6 * rank + 5 * side) % 8] = end
    _relink(tour, 8)
    return 8


def _descend(tour: Tour, waiting: int) -> None:
    """Exchange links around the queued ends, and around all that this touches."""
    queue, is_queued, head = tour.queue, tour.is_queued, 0
    for index in range(waiting):
        is_queued[queue[index]] = 1
    while head < waiting:
        end = queue[head % len(queue)]
        is_queued[end], head = 0, head + 1
        for index in range(_exchange(tour, end)):
            touched = tour.pairs[index]
            if not is_queued[touched]:
                is_queued[touched], queue[waiting % len(queue)] = 1, touched
                waiting += 1


def _exchange(tour: Tour, b: int) -> int:
    """Try to replace the links a-b, c-d and perhaps e-f by b-c, d-e and f-a.

    Return how many of the tour's `pairs` are linked anew.
    """
    x, y, order, position, gaps, width, near, near_gaps = tour[:8]
    a, pairs = order[position[b] ^ 1], tour.pairs
    for first in range(b * width, (b + 1) * width if b < len(x) else 0):
        c = near[first]
        if near_gaps[first] >= gaps[b] - MIN_GAIN:
            break
        if c >> 1 == b >> 1:
            continue
        d, gain = order[position[c] ^ 1], gaps[b] - near_gaps[first] + gaps[c] - MIN_GAIN
        for second in range(d * width - 1, d * width + (width if d < len(x) else 0)):
            count, e, f, left = 4, a, d, gain  # At first without e-f.
            if second >= d * width:
                if near_gaps[second] >= gain:
                    break
                count, e = 6, near[second]
                if e >> 1 == d >> 1 or e == a or e == b or e == c:  # noqa: SIM109
                    continue
                f, left = order[position[e] ^ 1], gain - near_gaps[second] + gaps[e]
            if left > _gap(x, y, f, a):
                pairs[0], pairs[1], pairs[2], pairs[3], pairs[4], pairs[5] = b, c, d, e, f, a
                if _relink(tour, count):
                    return count
    return 0


def _relink(tour: Tour, count: int) -> bool:
    """Link that many of the tour's `pairs`, unless that would split it."""
    order, position, pairs, cuts = tour.order, tour.position, tour.pairs, tour.cuts
    first = last = at = pieces = 0
    for index in range(count):
        cuts[index] = position[pairs[index]]
        at = index if cuts[index] < cuts[at] else at
        last = cuts[index] if cuts[index] > last else last
    first = cuts[at] + 1
    while cuts[at ^ 1] != last:  # Each piece runs from where a new link enters it to the next cut.
        entry, length = cuts[at ^ 1], len(order)
        for index in range(count):
            ahead = cuts[index] - entry if entry & 1 else entry - cuts[index]
            if 0 < ahead < length:
                at, length = index, ahead
        cuts[count + pieces], cuts[count + pieces + 1] = entry, cuts[at]
        pieces += 2
    if pieces + 2 != count:
        return False
    spare, to = tour.spare, first
    for piece in range(count, count + pieces, 2):
        step = 1 if cuts[piece] & 1 else -1
        for index in range(cuts[piece], cuts[piece + 1] + step, step):
            spare[to] = order[index]
            to += 1
    for index in range(first, last):
        end = order[index] = spare[index]
        position[end] = index
    for index in range(0, count, 2):
        _link(tour, pairs[index], pairs[index + 1])
    return True
