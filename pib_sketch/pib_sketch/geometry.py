"""Many strokes at once: neighbours, simplification, and conversion to and from Shapely."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import cv2
import numpy as np
import shapely
from numpy.typing import NDArray

from pib_core.arrays import Array

EXACT_KD_TREE = {"algorithm": 4, "leaf_max_size": 16}


def nearest_neighbours(points: Array, count: int) -> NDArray[np.intp]:
    """Return for each point the indices of the `count` nearest, nearest first, itself included."""
    places = np.ascontiguousarray(points - points.mean(axis=0), dtype=np.float32)
    tree = cv2.flann_Index(places, EXACT_KD_TREE)
    return np.asarray(tree.knnSearch(places, min(count, len(places)), params={})[0], np.intp)


def as_complex(points: Array) -> NDArray[np.complex128]:
    """Return x + iy, for many points. A product with [1, 1j] would wake the threads of BLAS."""
    return np.ascontiguousarray(points, float).view(complex)[:, 0]


def is_loop(stroke: Array) -> bool:
    """Return whether the stroke ends exactly where it starts, with two points or more between."""
    return len(stroke) > 3 and stroke[0, 0] == stroke[-1, 0] and stroke[0, 1] == stroke[-1, 1]


def as_lines(strokes: Sequence[Array]) -> NDArray[np.object_]:
    """Return a LineString for each stroke; a dot's has no length."""
    lines = [stroke if len(stroke) > 1 else stroke[[0, 0]] for stroke in strokes]
    owners = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    if not lines:
        return np.empty(0, object)
    return np.asarray(shapely.linestrings(np.concatenate(lines), indices=owners))


def as_strokes(lines: NDArray[np.object_]) -> list[Array]:
    """Return the points of each LineString, ring or Point."""
    return split(shapely.get_coordinates(lines), np.cumsum(shapely.get_num_coordinates(lines)))


def split(points: Array, stops: NDArray[np.intp]) -> list[Array]:
    """Return the strokes that end before these indices."""
    return [points[start:stop] for start, stop in pairwise([0, *stops.tolist()])]


def all_mapped(strokes: Sequence[Array], function: Callable[[Array], Any]) -> list[Any]:
    """Return the strokes with `function` applied to all their points at once."""
    if not strokes:
        return []
    return split(function(np.concatenate(strokes)), np.cumsum([len(each) for each in strokes]))


def simplified(strokes: Sequence[Array], tolerance: float) -> list[Array]:
    """Drop the points that a stroke does not need; one that is no longer than that is a dot."""
    lines = shapely.simplify(as_lines(strokes), tolerance, preserve_topology=False)
    is_dot = (shapely.length(lines) <= tolerance).tolist()
    return [
        stroke[:1] if dot else line
        for stroke, line, dot in zip(strokes, as_strokes(lines), is_dot, strict=True)
    ]


def parts_of(geometry: shapely.Geometry, dimensions: int) -> NDArray[np.object_]:
    """Return the points (0), lines (1) or polygons (2) in any geometry."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return np.asarray(
        parts[(shapely.get_dimensions(parts) == dimensions) & ~shapely.is_empty(parts)]
    )


def outlines_of(area: shapely.Geometry) -> list[Array]:
    """Return the outer and inner rings of an area as closed strokes."""
    return as_strokes(shapely.get_rings(parts_of(area, 2)))


def segments_of(strokes: Sequence[Array]) -> tuple[Array, Array, NDArray[np.intp]]:
    """Return the start, the end and the stroke's index of every segment."""
    points = np.concatenate([np.empty((0, 2)), *strokes])
    owners = np.repeat(np.arange(len(strokes)), [len(stroke) for stroke in strokes])
    within = owners[1:] == owners[:-1]
    return points[:-1][within], points[1:][within], owners[1:][within]


def joined_ranges(counts: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return 0, 1, ... up to each count in turn, joined."""
    return np.asarray(np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))


def ends_of(strokes: Sequence[Array]) -> Array:
    """Return the first and the last point of each stroke, in turn."""
    lengths = np.array([len(stroke) for stroke in strokes])
    stops = np.cumsum(lengths)
    return np.concatenate(strokes)[np.column_stack([stops - lengths, stops - 1]).ravel()]


def area_of(outlines: list[Array], rule: str) -> shapely.Geometry:
    """Return what the fill rule, nonzero or evenodd, paints inside these outlines."""
    rings = [np.concatenate([ring, ring[:1]]) for ring in outlines if len(ring) > 2]
    if len(rings) == 1 and (simple := shapely.Polygon(rings[0])).is_valid:
        return simple
    faces = parts_of(shapely.polygonize([shapely.union_all(as_lines(rings))]), 2)
    starts, stops, _ = segments_of(rings)
    inner_points = shapely.get_coordinates(shapely.point_on_surface(faces))
    windings = np.array([_winding(point, starts, stops) for point in inner_points], int)
    return shapely.union_all(faces[(windings % 2 if rule == "evenodd" else windings) != 0])


def _winding(point: Array, starts: Array, stops: Array) -> int:
    crossing = np.flatnonzero((starts[:, 1] <= point[1]) != (stops[:, 1] <= point[1]))
    start, step = starts[crossing], stops[crossing] - starts[crossing]
    right = start[:, 0] + (point[1] - start[:, 1]) * step[:, 0] / step[:, 1] > point[0]
    return int(np.sign(step[right, 1]).sum())
