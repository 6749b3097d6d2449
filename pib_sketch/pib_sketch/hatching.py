"""Parallel lines across an area, joined at their ends so that the pen seldom lifts."""

import math
from collections import defaultdict

import numpy as np
import shapely
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_sketch.geometry import joined_ranges, outlines_of, segments_of

MAX_TURN_LENGTH = 4.0  # spacings that the pen may follow the edge to reach the next line


def hatching(area: shapely.Geometry, spacing: float, angle: float, pen_width: float) -> list[Array]:
    """Return zigzags whose lines lie `spacing` apart. Parts narrower than the pen stay blank."""
    reach = 0.6 * pen_width
    wide = area.buffer(-reach, quad_segs=2).buffer(reach, quad_segs=2).simplify(reach / 8)
    turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    rows, spans = _spans([outline @ turn for outline in outlines_of(wide)], spacing)
    heights = np.broadcast_to((rows[:, None] + 0.5) * spacing, spans.shape)
    ends = np.stack([spans, heights], axis=2) @ turn.T
    long_enough = spans[:, 1] - spans[:, 0] > max(pen_width, spacing / 2)
    rows, spans, ends = rows[long_enough], spans[long_enough], ends[long_enough]
    if not len(rows):
        return []
    turns = _turns(rows, spans, ends, wide.buffer(reach, quad_segs=2), spacing)
    return _zigzags(ends, turns)


def _spans(outlines: list[Array], spacing: float) -> tuple[NDArray[np.intp], Array]:
    """Return the row, and the first and last x, of each level line's stretch inside the area."""
    starts, stops, _ = segments_of(outlines)
    levels = np.ceil(np.column_stack([starts[:, 1], stops[:, 1]]) / spacing - 0.5).astype(np.intp)
    counts = np.ptp(levels, axis=1)
    edges = np.repeat(np.arange(len(counts)), counts)
    rows = levels.min(axis=1)[edges] + joined_ranges(counts)
    start, step = starts[edges], (stops - starts)[edges]
    across = start[:, 0] + ((rows + 0.5) * spacing - start[:, 1]) * step[:, 0] / step[:, 1]
    order = np.lexsort([across, rows])
    return rows[order][::2], across[order].reshape(-1, 2)


def _turns(
    rows: NDArray[np.intp], spans: Array, ends: Array, allowed: shapely.Geometry, spacing: float
) -> dict[tuple[int, int], list[int]]:
    """Return for each line and side the lines of the next row that the pen can turn into."""
    turns = defaultdict(list)
    shapely.prepare(allowed)
    row_length = np.ptp(spans) + 4 * MAX_TURN_LENGTH * spacing
    for side in (0, 1):
        keys = rows * row_length + spans[:, side]
        after = np.searchsorted(keys, keys + row_length)
        for others in (after - 1, np.minimum(after, len(keys) - 1)):
            gaps = np.abs(keys[others] - keys - row_length)
            near = np.flatnonzero((gaps <= MAX_TURN_LENGTH * spacing) & (rows[others] == rows + 1))
            links = shapely.linestrings(np.stack([ends[near, side], ends[others[near], side]], 1))
            for line in near[shapely.contains(allowed, links)].tolist():
                turns[line, side].append(int(others[line]))
    return turns


def _zigzags(ends: Array, turns: dict[tuple[int, int], list[int]]) -> list[Array]:
    used: set[int] = set()

    def follow(line: int, side: int) -> list[tuple[int, int]]:
        path = [(line, side), (line, 1 - side)]
        while free := [other for other in turns.get(path[-1], ()) if other not in used]:
            side = path[-1][1]
            path += [(free[0], side), (free[0], 1 - side)]
        return path

    zigzags = []
    for first in range(len(ends)):
        if first not in used:
            lines, sides = zip(*max(follow(first, 0), follow(first, 1), key=len), strict=True)
            used.update(lines)
            zigzags.append(ends[lines, sides])
    return zigzags
