"""The order and direction of strokes with the least travel between them.

Stroke n has the ends 2n and 2n + 1. A link is a move through the air from one end to another.
"""

import math
import random
from collections import deque
from collections.abc import Iterable

import numpy as np

from pib_core.arrays import Array
from pib_sketch.geometry import nearest_neighbours

CANDIDATES = 8  # nearest ends to which an end may be linked
LEAST_GAIN = 1e-9


def greedy_order(ends: Array) -> list[int]:
    """Return all ends in drawing order, found by taking the shortest possible link first."""
    links = [-1] * len(ends)
    far_end = [end ^ 1 for end in range(len(ends))]  # of the chain that each free end belongs to
    free = np.arange(len(ends))
    while len(free) > 2:
        others = free[nearest_neighbours(ends[free], CANDIDATES)]
        firsts, seconds = np.repeat(free, others.shape[1]), others.ravel()
        shortest = np.argsort(np.hypot(*(ends[firsts] - ends[seconds]).T), kind="stable")
        for a, b in zip(firsts[shortest].tolist(), seconds[shortest].tolist(), strict=True):
            if links[a] < 0 and links[b] < 0 and a != b and far_end[a] != b:
                links[a], links[b] = b, a
                far_a, far_b = far_end[a], far_end[b]
                far_end[far_a], far_end[far_b] = far_b, far_a
        free = free[np.array(links)[free] < 0]
    order, end = [], int(free[0])
    while end >= 0:
        order += [end, end ^ 1]
        end = links[end ^ 1]
    return order


class Tour:
    """An order of ends that improves by exchanging two or three links at a time.

    Two extra ends, at no distance from anywhere, stand for the start and the finish.
    """

    def __init__(self, ends: Array) -> None:
        self._count = len(ends)
        self._places = [tuple(place) for place in ends.tolist()]
        self._order = np.array([self._count, *range(self._count), self._count + 1])
        self._position = np.argsort(self._order)
        self._linked: list[int] = self._order[self._position ^ 1].tolist()
        self._gaps = [self._gap(end, other) for end, other in enumerate(self._linked)]
        nearest = nearest_neighbours(ends, CANDIDATES + 2)
        gaps = np.linalg.norm(ends[nearest] - ends[:, None], axis=2)
        outside = [(self._count, 0.0), (self._count + 1, 0.0)]
        self._candidates = [
            outside + [pair for pair in zip(others, row, strict=True) if pair[0] >> 1 != end >> 1]
            for end, (others, row) in enumerate(zip(nearest.tolist(), gaps.tolist(), strict=True))
        ] + [[], []]

    @property
    def order(self) -> list[int]:
        return list(self._order[1:-1].tolist())

    def improve(self, ends: Iterable[int]) -> None:
        """Exchange links around these ends, and around all that this touches, while it pays."""
        queue = deque(ends)
        queued = set(queue)
        while queue:
            end = queue.popleft()
            queued.discard(end)
            for touched in self._improve_at(end):
                if touched not in queued:
                    queued.add(touched)
                    queue.append(touched)

    def shake(self, times: int) -> None:
        """Leave a local optimum: swap two stretches that lie near each other, and keep any gain."""
        chance = random.Random(0)
        for _ in range(times):
            near = self._candidates[chance.randrange(self._count)]
            cuts = sorted({self._position.item(end) & ~1 for end, _ in near})
            if len(cuts) < 4:
                continue
            before = self._order.copy(), self._position.copy(), self._linked[:], self._gaps[:]
            a, b, c, d, e, f, g, h = (
                self._order.item(cut + side)
                for cut in sorted(chance.sample(cuts, 4))
                for side in (0, 1)
            )
            self._relink((a, f, g, d, e, b, c, h))
            self.improve((a, b, c, d, e, f, g, h))
            if sum(self._gaps) > sum(before[-1]):
                self._order, self._position, self._linked, self._gaps = before

    def _gap(self, a: int, b: int) -> float:
        if a >= self._count or b >= self._count:
            return 0.0
        return math.dist(self._places[a], self._places[b])

    def _improve_at(self, b: int) -> tuple[int, ...]:
        """Try to replace the links a-b, c-d and perhaps e-f by b-c, d-e and f-a."""
        linked, gaps, gap = self._linked, self._gaps, self._gap
        a = linked[b]
        for c, b_to_c in self._candidates[b]:
            if b_to_c >= gaps[b] - LEAST_GAIN:
                break
            d, gain = linked[c], gaps[b] - b_to_c + gaps[c] - LEAST_GAIN
            if gain > gap(d, a) and self._relink((b, c, d, a)):
                return a, b, c, d
            for e, d_to_e in self._candidates[d]:
                if d_to_e >= gain:
                    break
                f = linked[e]
                pays = gain - d_to_e + gaps[e] > gap(f, a)
                if pays and e not in (a, b, c) and self._relink((b, c, d, e, f, a)):
                    return a, b, c, d, e, f
        return ()

    def _relink(self, pairs: tuple[int, ...]) -> bool:
        """Link the ends in pairs, unless that would split the tour."""
        positions = [self._position.item(end) for end in pairs]
        cuts = sorted(positions)
        pieces, at = [], cuts[0]
        while (entry := positions[positions.index(at) ^ 1]) != cuts[-1]:
            at = cuts[cuts.index(entry) + (1 if entry % 2 else -1)]
            pieces.append((entry, at))
        if 2 * len(pieces) + 2 != len(pairs):
            return False
        order, first, last = self._order, cuts[1], cuts[-1]
        order[first:last] = np.concatenate(
            [order[a : b + 1] if a < b else order[a : b - 1 : -1] for a, b in pieces]
        )
        self._position[order[first:last]] = np.arange(first, last)
        for a, b in zip(pairs[::2], pairs[1::2], strict=True):
            self._linked[a], self._linked[b] = b, a
            self._gaps[a] = self._gaps[b] = self._gap(a, b)
        return True
