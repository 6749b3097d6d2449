"""Areas that a pen could have drawn, such as letters and outlined strokes, as lines again."""

import numpy as np
import shapely

from pib_core.arrays import Array
from pib_sketch.geometry import outlines_of, parts_of
from pib_sketch.raster.centre_lines import centre_lines
from pib_sketch.raster.ink import ink_outside, without_pinholes
from pib_sketch.raster.pixels import mask_of

MAX_PINHOLE = 6  # px2


def thinned(area: shapely.Geometry, pixel: float, widest: float) -> list[Array]:
    """Return centre lines, found on a grid of `pixel`, and outlines of what is over `widest`."""
    cores = area.buffer(-widest / 2)
    broad = shapely.intersection(cores.buffer(widest / 2 + pixel, join_style="mitre"), area)
    parts = parts_of(area, 2)
    is_broad = shapely.area(shapely.intersection(parts, broad)) > shapely.area(parts) / 2
    broad = shapely.union_all([*parts_of(broad, 2), *parts[is_broad]])  # A star keeps its tips.
    corner, far = np.reshape(area.bounds, (2, 2)) + np.array([[-pixel], [2 * pixel]])
    shape = np.ceil((far - corner) / pixel).astype(int)[::-1].tolist()
    ink, solid = (
        mask_of(shapely.transform(part, lambda points: (points - corner) / pixel), shape)
        for part in (area, broad)
    )
    lines = centre_lines(without_pinholes(ink_outside(ink, solid), MAX_PINHOLE))
    return [line * pixel + corner for line in lines] + outlines_of(broad)
