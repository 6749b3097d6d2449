"""Order and reverse strokes, and choose where loops start, for the least pen-up travel.

Stroke n has the ends 2n and 2n + 1. A link is a move through the air from one end to another.
"""

import random
from collections.abc import Sequence
from functools import cache

import numpy as np

from pib_core.arrays import Array
from pib_sketch import ordering_kernels as kernels
from pib_sketch.geometry import ends_of, is_loop, nearest_neighbours
from pib_sketch.loops import Ints, run

MAX_PERTURBATIONS = 40
NEIGHBOURS = 8  # nearest ends to which an end may be linked
COST = 5e-5  # s that the interpreter takes for a stroke, and as much again for each LONG_TOUR ends
LONG_TOUR = 3000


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
    """Exchange two or three links at a time, starting at the strokes `around`."""
    ends = ends_of(strokes)
    count, (x, y) = len(ends), np.ascontiguousarray(ends.T)
    order = np.array([count, *range(count), count + 1], np.int64)
    nearest = nearest_neighbours(ends, NEIGHBOURS + 2)
    across, down = x[nearest] - x[:, None], y[nearest] - y[:, None]
    near = np.hstack([np.tile(order[[0, -1]], (count, 1)), nearest])
    near_gaps = np.hstack([np.zeros((count, 2)), np.sqrt(across * across + down * down)])
    queue, *room = np.zeros((6, max(count + 2, kernels.SCRATCH)), np.int64)
    queue[: 2 * len(around)] = (2 * np.array(around)[:, None] + (0, 1)).ravel()
    state = order, np.argsort(order), np.zeros(count + 2)
    tour = kernels.Tour(x, y, *state, near.shape[1], near.ravel(), near_gaps.ravel(), queue, *room)
    cost = COST * len(around) * (1 + count / LONG_TOUR)
    run(kernels.improve, tour, 2 * len(around), _draws()[: 5 * perturbations], cost=cost)
    return _in_order(strokes, order[1:-1].tolist())


@cache
def _draws() -> Ints:
    """Return five random numbers for each perturbation, the same on every machine."""
    source = random.Random(0)
    return np.array([source.getrandbits(30) for _ in range(5 * MAX_PERTURBATIONS)], np.int64)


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
    free = np.arange(len(ends), dtype=np.int64)
    links, far_ends = np.full_like(free, -1), free ^ 1  # of the chain that each free end is in
    while len(free) > 2:
        others = free[nearest_neighbours(ends[free], NEIGHBOURS)]
        firsts, seconds = np.repeat(free, others.shape[1]), others.ravel()
        shortest = np.argsort(np.hypot(*(ends[firsts] - ends[seconds]).T), kind="stable")
        run(kernels.link_shortest, firsts[shortest], seconds[shortest], links, far_ends)
        free = free[links[free] < 0]
    order, end, linked = [], int(free[0]), links.tolist()
    while end >= 0:
        order += [end, end ^ 1]
        end = linked[end ^ 1]
    return order
