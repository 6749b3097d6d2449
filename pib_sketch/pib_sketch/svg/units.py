"""Lengths, transforms and viewports. A transform is a 3 x 3 matrix."""

import math
import re
from dataclasses import dataclass

import numpy as np
import shapely
import svgelements

from pib_core.arrays import Array
from pib_sketch.svg.document import Node

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
PIXELS_IN = {"px": 1.0, "in": 96.0, "cm": 96 / 2.54, "mm": 96 / 25.4, "pt": 96 / 72, "pc": 16.0}
ALIGNMENTS = {"Min": 0.0, "Mid": 0.5, "Max": 1.0}

Pair = tuple[float, float]


@dataclass(frozen=True)
class Viewport:
    """What percentages and em refer to."""

    width: float
    height: float
    font_size: float = 16.0

    def length(self, text: str, axis: str = "", default: float = 0.0) -> float:
        """Return the first length in `text`, along x, y or neither, in user units."""
        match = re.match(rf"\s*({NUMBER})([a-z%]*)", text.lower())
        if not match:
            return default
        whole = {"x": self.width, "y": self.height}.get(
            axis, math.hypot(self.width, self.height) / math.sqrt(2)
        )
        relative = {"%": whole / 100, "em": self.font_size, "ex": self.font_size / 2}
        return float(match[1]) * relative.get(match[2], PIXELS_IN.get(match[2], 1.0))


def numbers(text: str) -> list[float]:
    """Return all numbers in a text, whatever separates them."""
    return [float(number) for number in re.findall(NUMBER, text)]


def parse_opacity(text: str) -> float:
    """Return an opacity, given as a number or a percentage."""
    return min(1.0, max(0.0, Viewport(1, 1).length(text, "x", default=1.0)))


def affine(x: float, y: float, scale_x: float = 1.0, scale_y: float = 1.0) -> Array:
    """Return the transform that scales about the origin and then shifts by x and y."""
    return np.array([[scale_x, 0, x], [0, scale_y, y], [0, 0, 1]])


def parse_transform(text: str) -> Array:
    """Return the identity for a transform that is not valid, as a viewer does."""
    try:
        m = svgelements.Matrix(text).render(ppi=96, width=0, height=0)
        return np.array([[m.a, m.c, m.e], [m.b, m.d, m.f], [0, 0, 1]], float)
    except (ValueError, IndexError, TypeError):
        return np.eye(3)


def parse_view_box(text: str) -> list[float] | None:
    """Return x, y, width and height, or None if the text is no viewBox with an area."""
    box = numbers(text)
    return box if len(box) == 4 and min(box[2:]) > 0 else None


def view_box_transform(box: list[float], width: float, height: float, node: Node) -> Array:
    """Return the transform that puts a viewBox into a viewport, by preserveAspectRatio."""
    scales, aspect = np.array([width / box[2], height / box[3]]), node.get("preserveAspectRatio")
    if "none" not in aspect:
        scales[:] = scales.max() if "slice" in aspect else scales.min()
    names = re.findall("Min|Mid|Max", aspect)
    shares = [ALIGNMENTS[name] for name in names] if len(names) == 2 else [0.5, 0.5]
    return affine(*(((width, height) - scales * box[2:]) * shares - scales * box[:2]), *scales)


def scale_of(matrix: Array) -> float:
    """Return the factor by which a transform scales lengths, as a geometric mean of both axes."""
    return math.sqrt(abs(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]))


def transform_points(points: Array, matrix: Array) -> Array:
    """Apply a 3 x 3 transform to (N, 2) points, or to one point."""
    return np.asarray(points @ matrix[:2, :2].T + matrix[:2, 2])


def transform_area(area: shapely.Geometry, matrix: Array) -> shapely.Geometry:
    """Apply a 3 x 3 transform to an area, and repair it if that makes it invalid."""
    return shapely.make_valid(shapely.transform(area, lambda xy: transform_points(xy, matrix)))
