"""Order and reverse strokes, and choose where loops start, for the least time in the air."""

from collections.abc import Sequence

import numpy as np

from pib_core.arrays import Array
from pib_sketch.geometry import is_loop
from pib_sketch.tour import Tour, greedy_order


def ordered(strokes: Sequence[Array]) -> list[Array]:
    if len(strokes) < 2:
        return list(strokes)
    strokes = _in_order(strokes, greedy_order(_ends(strokes)))
    for _ in range(2):
        _restart_loops(strokes)
        tour = Tour(_ends(strokes), range(2 * len(strokes)))
        tour.improve(range(2 * len(strokes)))
        strokes = _in_order(strokes, tour.order)
        if not any(map(is_loop, strokes)):
            break
    _restart_loops(strokes)
    return strokes


def _ends(strokes: Sequence[Array]) -> Array:
    return np.array([stroke[end] for stroke in strokes for end in (0, -1)])


def _in_order(strokes: Sequence[Array], ends: Sequence[int]) -> list[Array]:
    return [strokes[end // 2][:: -1 if end % 2 else 1] for end in ends[::2]]


def _restart_loops(strokes: list[Array]) -> None:
    """Start each loop at the point that is least out of the way."""
    for index, loop in enumerate(strokes):
        if is_loop(loop):
            detour = np.zeros(len(loop))
            if index > 0:
                detour += np.hypot(*(loop - strokes[index - 1][-1]).T)
            if index + 1 < len(strokes):
                detour += np.hypot(*(loop - strokes[index + 1][0]).T)
            start = detour.argmin()
            strokes[index] = np.concatenate([loop[start:-1], loop[: start + 1]])
