"""What every kind of input is turned into, before hatching, merging and ordering."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from pib_core.arrays import Array
from pib_sketch.geometry import all_mapped
from pib_sketch.settings import SketchSettings

MIN_COVERAGE = 0.1  # share of ink under which an area is left blank
SOLID_DARKNESS = 0.91
TONE_GAMMA = 2.5  # Hatching looks darker than a tint of as much ink.


class Line(NamedTuple):
    """A stroke to be. `weight` says how much each unit of its length matters to the picture."""

    points: Array
    pen: str = ""
    weight: float = 1.0


class Shade(NamedTuple):
    """An area of which hatching at `angle` (rad) is to cover the share `coverage`.

    When time is short, hatching is thinned out; a shade with a `priority` above 1 that much later.
    """

    area: shapely.Geometry
    coverage: float
    pen: str = ""
    angle: float = -math.pi / 4
    priority: float = 1.0


Tracing = tuple[list[Line], list[Shade]]


@dataclass(frozen=True)
class Draft:
    """Lines and shades on a page of `size`, in any one unit, from the top left, y down.

    `true_size` is the page's longer side in metres. Only a photo, which has lines to spare, has a
    `shade_share`: the part of a tight time budget that its shades keep, whatever the lines need.
    """

    size: Sequence[float]
    lines: Sequence[Line]
    shades: Sequence[Shade] = ()
    true_size: float | None = None
    warnings: Sequence[str] = ()
    shade_share: float | None = None

    def scale(self, settings: SketchSettings) -> float:
        """Return the metres on paper of one unit."""
        if settings.keep_size and self.true_size:
            return self.true_size / max(self.size)
        corners = [np.reshape(shade.area.bounds, (2, 2)) for shade in self.shades]
        points = np.concatenate([line.points for line in self.lines] + corners)
        extent = np.ptp(points.T.copy(), axis=1)
        return settings.scale_for(extent.tolist() if extent.any() else self.size)

    def mapped(self, function: Callable[[Array], Array]) -> "Draft":
        """Return the draft with `function` applied to all its (N, 2) points; `size` stays."""
        strokes = all_mapped([line.points for line in self.lines], function)
        lines = [Line(points, *line[1:]) for points, line in zip(strokes, self.lines, strict=True)]
        shades = [s._replace(area=shapely.transform(s.area, function)) for s in self.shades]
        return replace(self, lines=lines, shades=shades)


def darkness_of(coverage: float) -> float:
    """Return the darkness, 0 to 1, that hatching of this coverage stands for."""
    return float(SOLID_DARKNESS * coverage ** (1 / TONE_GAMMA))


def shades_of(area: shapely.Geometry, darkness: float, pen: str = "") -> list[Shade]:
    """Return the shade, if any, that stands for a flat colour of that darkness from 0 to 1."""
    coverage = min(1.0, (darkness / SOLID_DARKNESS) ** TONE_GAMMA)
    return [Shade(area, coverage, pen)] if coverage >= MIN_COVERAGE and not area.is_empty else []
