"""Order and reverse strokes, and choose where loops start, for the least pen-up travel.

Stroke n has the ends 2n and 2n + 1. A link is a move through the air from one end to another.
"""

import math
import random
from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from pib_core.arrays import Array
from pib_sketch.geometry import ends_of, is_loop, nearest_neighbours

MAX_PERTURBATIONS = 40

NEIGHBOURS = 8  # nearest ends to which an end may be linked
MIN_GAIN = 1e-9


def ordered(strokes: Sequence[Array]) -> list[Array]:
    """Return the (N, 2) strokes in drawing order, some reversed and loops with a new start."""
    if len(strokes) < 2:
        return list(strokes)
    strokes = _in_order(strokes, _greedy_order(ends_of(strokes)))
    loops = _restart_loops(strokes)
    if loops:
        strokes = _improved(strokes, range(len(strokes)), perturbations=0)
        loops = _restart_loops(strokes)
    perturbations = min(MAX_PERTURBATIONS, 2 * len(strokes))
    strokes = _improved(strokes, loops or range(len(strokes)), perturbations)
    _restart_loops(strokes)
    return strokes


def _improved(strokes: Sequence[Array], around: Sequence[int], perturbations: int) -> list[Array]:
    tour = _Tour(ends_of(strokes))
    tour.improve(2 * index + side for index in around for side in (0, 1))
    tour.perturb(perturbations)
    return _in_order(strokes, tour.order[1:-1].tolist())


def _in_order(strokes: Sequence[Array], ends: Sequence[int]) -> list[Array]:
    return [strokes[end // 2][:: -1 if end % 2 else 1] for end in ends[::2]]


def _restart_loops(strokes: list[Array]) -> list[int]:
    """Start each loop at the point that is least out of the way, and return their indices."""
    loops = [index for index, stroke in enumerate(strokes) if is_loop(stroke)]
    for index in loops:
        loop, detour = strokes[index], np.zeros(len(strokes[index]))
        if index > 0:
            detour += np.hypot(*(loop - strokes[index - 1][-1]).T)
        if index + 1 < len(strokes):
            detour += np.hypot(*(loop - strokes[index + 1][0]).T)
        start = detour.argmin()
        strokes[index] = np.concatenate([loop[start:-1], loop[: start + 1]])
    return loops


def _greedy_order(ends: Array) -> list[int]:
    """Return all ends in drawing order, found by taking the shortest possible link first."""
    links = [-1] * len(ends)
    far_end = [end ^ 1 for end in range(len(ends))]  # of the chain that each free end belongs to
    free = np.arange(len(ends))
    while len(free) > 2:
        others = free[nearest_neighbours(ends[free], NEIGHBOURS)]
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


class _Tour:
    """An order of ends that improves by exchanging two or three links at a time.

    Two extra ends, at no distance from anywhere, stand for the start and the finish.
    """

    def __init__(self, ends: Array) -> None:
        self._count = len(ends)
        self._points = [tuple(point) for point in ends.tolist()]
        self.order = np.array([self._count, *range(self._count), self._count + 1])
        self._position = np.argsort(self.order)
        self._linked: list[int] = self.order[self._position ^ 1].tolist()
        self._gaps = [self._gap(end, other) for end, other in enumerate(self._linked)]
        nearest = nearest_neighbours(ends, NEIGHBOURS + 2)
        gaps = np.linalg.norm(ends[nearest] - ends[:, None], axis=2)
        outside = [(self._count, 0.0), (self._count + 1, 0.0)]
        self._candidates = [
            outside + [pair for pair in zip(others, row, strict=True) if pair[0] >> 1 != end >> 1]
            for end, (others, row) in enumerate(zip(nearest.tolist(), gaps.tolist(), strict=True))
        ] + [[], []]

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

    def perturb(self, times: int) -> None:
        """Leave a local optimum: swap two stretches that lie near each other, and keep any gain."""
        rng = random.Random(0)
        for _ in range(times):
            near = self._candidates[rng.randrange(self._count)]
            cuts = sorted({self._position.item(end) & ~1 for end, _ in near})
            if len(cuts) < 4:
                continue
            before = self.order.copy(), self._position.copy(), self._linked[:], self._gaps[:]
            a, b, c, d, e, f, g, h = (
                self.order.item(cut + side)
                for cut in sorted(rng.sample(cuts, 4))
                for side in (0, 1)
            )
            self._relink((a, f, g, d, e, b, c, h))
            self.improve((a, b, c, d, e, f, g, h))
            if sum(self._gaps) > sum(before[-1]):
                self.order, self._position, self._linked, self._gaps = before

    def _gap(self, a: int, b: int) -> float:
        if a >= self._count or b >= self._count:
            return 0.0
        return math.dist(self._points[a], self._points[b])

    def _improve_at(self, b: int) -> tuple[int, ...]:
        """Try to replace the links a-b, c-d and perhaps e-f by b-c, d-e and f-a."""
        linked, gaps, gap = self._linked, self._gaps, self._gap
        a = linked[b]
        for c, b_to_c in self._candidates[b]:
            if b_to_c >= gaps[b] - MIN_GAIN:
                break
            d, gain = linked[c], gaps[b] - b_to_c + gaps[c] - MIN_GAIN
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
        order, first, last = self.order, cuts[1], cuts[-1]
        order[first:last] = np.concatenate(
            [order[a : b + 1] if a < b else order[a : b - 1 : -1] for a, b in pieces]
        )
        self._position[order[first:last]] = np.arange(first, last)
        for a, b in zip(pairs[::2], pairs[1::2], strict=True):
            self._linked[a], self._linked[b] = b, a
            self._gaps[a] = self._gaps[b] = self._gap(a, b)
        return True
