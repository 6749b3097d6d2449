"""Order and reverse strokes, and choose where loops start, for the least time in the air."""

from collections.abc import Sequence

import numpy as np

from pib_core.arrays import Array
from pib_sketch.geometry import ends_of, is_loop
from pib_sketch.tour import Tour, greedy_order

MAX_SHAKES = 40


def ordered(strokes: Sequence[Array]) -> list[Array]:
    if len(strokes) < 2:
        return list(strokes)
    strokes = _in_order(strokes, greedy_order(ends_of(strokes)))
    loops = _restart_loops(strokes)
    if loops:
        strokes = _improved(strokes, range(len(strokes)), shakes=0)
        loops = _restart_loops(strokes)
    strokes = _improved(strokes, loops or range(len(strokes)), min(MAX_SHAKES, 2 * len(strokes)))
    _restart_loops(strokes)
    return strokes


def _improved(strokes: Sequence[Array], around: Sequence[int], shakes: int) -> list[Array]:
    tour = Tour(ends_of(strokes))
    tour.improve(2 * index + side for index in around for side in (0, 1))
    tour.shake(shakes)
    return _in_order(strokes, tour.order)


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
