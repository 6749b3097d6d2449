"""QR codes, which scan only if their squares are drawn solid and sharp."""

import math
from itertools import combinations

import cv2
import numpy as np
import shapely

from pib_core.arrays import Array
from pib_sketch.draft import Line, Shade, Tracing
from pib_sketch.raster.ink import shape_of
from pib_sketch.raster.pixels import Pixels, dilated, grey_of, longer_side, mask_of, resized, shrunk

SEARCH_SIDE = 1400  # px
MAX_FINDERS = 24
FINDER_MODULES = 7  # across one of the three corner squares
AREA_SHARES = (0.33, 0.68), (0.08, 0.3)  # of a finder, inside its ring and of its core


def code_areas(grey: Pixels) -> list[Array]:
    """Return the four corners of each QR code, dark or light, with half a module around it."""
    small, factor = shrunk(grey, SEARCH_SIDE)
    level, _ = cv2.threshold(small[::3], 0, 255, cv2.THRESH_OTSU)  # These rows tell as much as all.
    _, dark = cv2.threshold(small, level, 255, cv2.THRESH_BINARY_INV)
    finders, areas = _finders(dark)[:MAX_FINDERS], []
    used: set[int] = set()
    triples = [
        (corner, *others)
        for corner in range(len(finders))
        for others in combinations(range(len(finders)), 2)
        if corner not in others
    ]
    for triple in sorted(triples, key=lambda t: abs(finders[t[1]][0] - finders[t[2]][0])):
        if used.isdisjoint(triple) and (area := _area(dark, [finders[n] for n in triple])):
            used.update(triple)
            corners = np.array([[point.real, point.imag] for point in area])
            areas.append((corners + 0.5) * factor)
    return areas


def code_shade(area: shapely.Geometry, pen: str = "") -> Shade:
    """Return a shade that is solid, whatever the code's colour and however short the time."""
    return Shade(area, 1.0, pen, priority=math.inf)


def without_codes(rgb: Pixels, side: int) -> tuple[Pixels, Tracing]:
    """Return the picture with its codes wiped, and their tracing, made at that longer side."""
    grey, is_enlarged = grey_of(rgb), side > longer_side(rgb)
    is_pixel_art = is_enlarged and len(np.unique(grey)) <= 4  # A module may be one pixel.
    sharp = resized(grey, side, cv2.INTER_NEAREST_EXACT if is_pixel_art else None)
    quads = code_areas(sharp)
    lines, shades = [], []
    rgb, scale = rgb.copy() if quads else rgb, side / longer_side(rgb)
    for quad in quads:
        inside = mask_of(shapely.Polygon(quad - 0.5), sharp.shape)
        level, _ = cv2.threshold(sharp[inside], 0, 255, cv2.THRESH_OTSU)
        tones = [np.median(sharp[inside & part]) for part in (sharp <= level, sharp > level)]
        is_dark = sharp < np.mean(tones)
        rim = inside & dilated(~inside, 2)
        is_negative = np.count_nonzero(is_dark & rim) > 0.6 * np.count_nonzero(rim)
        area, outlines = shape_of(inside & (is_dark != is_negative), 0.5)
        lines += [Line((outline + 0.5) / scale) for outline in outlines]
        shades.append(code_shade(shapely.transform(area, lambda points: (points + 0.5) / scale)))
        own = mask_of(shapely.Polygon(quad / scale - 0.5), grey.shape)
        rgb[own] = np.median(rgb[own & ((grey > level) != is_negative)], axis=0)
    return rgb, (lines, shades)


def _finders(dark: Pixels) -> list[tuple[complex, float]]:
    """Return the centre and width of each ring that has a core in it, as a finder pattern has."""
    contours, tree = cv2.findContours(dark, cv2.RETR_TREE, cv2.CHAIN_APPROX_SIMPLE)
    if tree is None:
        return []
    child, finders = tree[0, :, 2], []
    for outer in np.flatnonzero((child >= 0) & (child[child] >= 0)).tolist():
        nest = [contours[index] for index in (outer, child[outer], child[child[outer]])]
        whole, *inner = map(cv2.contourArea, nest)
        boxes = [cv2.minAreaRect(contour) for contour in nest]
        centre, sides, _ = boxes[0]
        if (
            all(
                low * whole < area < high * whole
                for area, (low, high) in zip(inner, AREA_SHARES, strict=True)
            )
            and min(sides) > 0.6 * max(sides)
            and math.dist(centre, boxes[2][0]) < 0.1 * max(sides)
        ):
            finders.append((complex(*centre), math.sqrt(sides[0] * sides[1]) + 1))
    return finders


def _area(dark: Pixels, finders: list[tuple[complex, float]]) -> list[complex] | None:
    """Return the corners of the code whose finders these are, the one at the right angle first."""
    (origin, *ends), widths = zip(*finders, strict=True)
    across, down = (end - origin for end in ends)
    width, reach = float(np.mean(widths)), min(abs(across), abs(down))
    is_square = 0.7 < abs(across / down) < 1.4 and abs(abs(np.angle(across / down)) - 1.57) < 0.35
    if not is_square or max(widths) > 1.5 * min(widths) or reach < 1.7 * width:
        return None
    # Between the finders lie modules: about half are dark, and they change often.
    shares = np.linspace(0.3, 1, 60)
    points = (origin + shares[:, None] * across + shares * down).ravel()
    maps = [part.astype(np.float32).reshape(60, 60) for part in (points.real, points.imag)]
    modules = cv2.remap(dark, *maps, cv2.INTER_NEAREST) > 0
    changes = min(np.diff(modules, axis=axis).sum() / 60 for axis in (0, 1))
    if not 0.15 < modules.mean() < 0.85 or changes < 2.5:
        return None
    border = width / FINDER_MODULES * 4.2 / reach
    steps = (
        (-border, -border),
        (1 + border, -border),
        (1 + border, 1 + border),
        (-border, 1 + border),
    )
    return [origin + x * across + y * down for x, y in steps]
