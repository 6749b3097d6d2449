"""Lengths, transforms and viewports. A transform is a 3 x 3 matrix."""

import math
import re
from dataclasses import dataclass

import numpy as np
import shapely
import svgelements

from pib_core.arrays import Array

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
PIXEL = 0.0254 / 96  # m
PIXELS_IN = {"px": 1.0, "in": 96.0, "cm": 96 / 2.54, "mm": 96 / 25.4, "pt": 96 / 72, "pc": 16.0}
ALIGNMENTS = {"Min": 0.0, "Mid": 0.5, "Max": 1.0}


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
    return [float(number) for number in re.findall(NUMBER, text)]


def fraction(text: str) -> float:
    """Return an opacity, given as a number or a percentage."""
    return min(1.0, max(0.0, Viewport(1, 1).length(text, "x", default=1.0)))


def placement(x: float, y: float, scale_x: float = 1.0, scale_y: float = 1.0) -> Array:
    return np.array([[scale_x, 0, x], [0, scale_y, y], [0, 0, 1]])


def parse_transform(text: str) -> Array:
    """Return the identity for a transform that is not valid, as a viewer does."""
    try:
        m = svgelements.Matrix(text).render(ppi=96, width=0, height=0)
        return np.array([[m.a, m.c, m.e], [m.b, m.d, m.f], [0, 0, 1]], float)
    except (ValueError, IndexError, TypeError):
        return np.eye(3)


def view_box(text: str) -> list[float] | None:
    box = numbers(text)
    return box if len(box) == 4 and min(box[2:]) > 0 else None


def fitting(box: list[float], width: float, height: float, aspect: str) -> Array:
    """Return the transform that puts a viewBox into a viewport, by preserveAspectRatio."""
    scales = np.array([width / box[2], height / box[3]])
    if "none" not in aspect:
        scales[:] = scales.max() if "slice" in aspect else scales.min()
    names = re.findall("Min|Mid|Max", aspect)
    shares = [ALIGNMENTS[name] for name in names] if len(names) == 2 else [0.5, 0.5]
    return placement(*(((width, height) - scales * box[2:]) * shares - scales * box[:2]), *scales)


def magnification(matrix: Array) -> float:
    return math.sqrt(abs(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]))


def moved(points: Array, matrix: Array) -> Array:
    return np.asarray(points @ matrix[:2, :2].T + matrix[:2, 2])


def moved_area(area: shapely.Geometry, matrix: Array) -> shapely.Geometry:
    return shapely.make_valid(shapely.transform(area, lambda points: moved(points, matrix)))
