"""SVG's shapes as polylines, and the areas and dashes that they make."""

import math
import re
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import svgelements

from pib_core.arrays import Array
from pib_core.strokes import arc_lengths
from pib_sketch.svg.context import Context
from pib_sketch.svg.document import Node
from pib_sketch.svg.units import Viewport, numbers

SHAPES = ("path", "rect", "circle", "ellipse", "line", "polyline", "polygon")
FLATNESS = 2e-4  # of a curve's size, by which its polyline may stray
MAX_DASHES = 5000  # on one subpath; a finer pattern is drawn as a solid line


class Subpath(NamedTuple):
    """`joints` are the indices of the points at which the path's segments meet."""

    points: Array
    joints: list[int]


def subpaths_of(node: Node, viewport: Viewport, tolerance: float) -> list[Subpath]:
    """Flatten a shape. No curve is followed more closely than `tolerance`."""

    def x(name: str, default: float = 0.0) -> float:
        return viewport.length(node.get(name), "x", default)

    def y(name: str, default: float = 0.0) -> float:
        return viewport.length(node.get(name), "y", default)

    if node.tag in ("line", "polyline", "polygon"):
        ends = [x("x1"), y("y1"), x("x2"), y("y2")]
        values = ends if node.tag == "line" else numbers(node.get("points"))
        points = np.reshape(values[: len(values) // 2 * 2], (-1, 2))
        points = np.concatenate([points, points[: node.tag == "polygon"]])
        return [Subpath(points, list(range(len(points))))] if len(points) > 1 else []
    if node.tag == "path":
        return _flattened(_segments(node.get("d")), tolerance)
    radii = x("rx", y("ry")), y("ry", x("rx"))
    if node.tag == "rect":
        box = x("x"), y("y"), x("width"), y("height")
    else:
        radii = (viewport.length(node.get("r")),) * 2 if node.tag == "circle" else radii
        box = x("cx") - radii[0], y("cy") - radii[1], 2 * radii[0], 2 * radii[1]
    return _flattened(svgelements.Rect(*box, *radii).segments(), tolerance) * (min(box[2:]) > 0)


def _segments(data: str) -> list[Any]:
    """Return a path's segments up to its first error, which is what a viewer draws."""
    path = svgelements.Path()
    if data.startswith(("M", "m")):
        with suppress(ValueError, TypeError, IndexError, AttributeError, ArithmeticError):
            path.parse(data)
    return list(path)


def _flattened(segments: list[Any], tolerance: float) -> list[Subpath]:
    subpaths: list[tuple[list[Any], list[int]]] = []
    closed = False
    for segment in segments:
        if segment.end is None or None in (segment.end.x, segment.end.y):
            break
        if isinstance(segment, svgelements.Move):
            subpaths.append(([(segment.end.x, segment.end.y)], [0]))
        else:
            if closed:
                subpaths.append((subpaths[-1][0][-1:], [0]))
            points, joints = subpaths[-1]
            points += [*_inner_points(segment, tolerance), (segment.end.x, segment.end.y)]
            joints.append(len(points) - 1)
        closed = isinstance(segment, svgelements.Close)
    return [Subpath(np.array(points, float), joints) for points, joints in subpaths if points[1:]]


def _inner_points(segment: Any, tolerance: float) -> list[Any]:
    if isinstance(segment, svgelements.Arc):
        size = max(segment.rx, segment.ry)
        bend = size * segment.sweep**2
    elif isinstance(segment, svgelements.Curve) and all(point is not None for point in segment):
        controls = [complex(point.x, point.y) for point in segment]
        steps = [after - before for before, after in pairwise(controls)]
        size = sum(map(abs, steps))
        bend = len(steps) * (len(steps) - 1) * max(abs(b - a) for a, b in pairwise(steps))
    else:
        return []
    if not 0 < bend < math.inf:
        return []
    count = math.ceil(math.sqrt(bend / (8 * max(FLATNESS * size, tolerance))))
    return np.asarray(segment.npoint(np.arange(1, count) / count)).tolist() if count > 1 else []


def dashes_of(subpaths: list[Subpath], context: Context) -> list[Array]:
    """Cut subpaths by the style's dash pattern. An invalid or too fine one leaves them whole."""
    length = context.viewport.length
    pattern = [length(part) for part in re.split(r"[\s,]+", context.style["stroke-dasharray"])]
    pattern *= 1 + len(pattern) % 2
    if min(pattern) < 0 or not any(pattern[1::2]):
        return [points for points, _ in subpaths]
    offset, period, dashes = length(context.style["stroke-dashoffset"]), sum(pattern), []
    for points, _ in subpaths:
        along = arc_lengths(points)
        if not 0 < along[-1] / period * len(pattern) < 2 * MAX_DASHES:
            dashes.append(points)
            continue
        repeats = math.ceil(along[-1] / period) + 1
        edges = np.cumsum([0, *pattern * repeats])[:-1] - offset % period
        for start, stop in edges.reshape(-1, 2):
            if start <= along[-1] and (stop > 0 or start == 0):
                inner = along[np.searchsorted(along, start, "right") : np.searchsorted(along, stop)]
                at = np.concatenate([[start], inner, [stop]])
                dashes.append(np.column_stack([np.interp(at, along, axis) for axis in points.T]))
    return dashes
