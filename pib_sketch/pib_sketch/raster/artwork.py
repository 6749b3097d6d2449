"""Clean artwork: lines, solid shapes and flat colours on a plain ground."""

from collections.abc import Iterator

import cv2
import numpy as np

from pib_core.arrays import Array
from pib_core.strokes import runs_of
from pib_sketch.draft import Line, Shade, shades_of
from pib_sketch.raster.centre_lines import centre_lines
from pib_sketch.raster.ink import (
    ink_mask,
    line_radius,
    lines_beside,
    with_even_edges,
    without_pinholes,
    without_specks,
)
from pib_sketch.raster.palette import DISTINCT, Palette, difference_to, distance_to
from pib_sketch.raster.pixels import (
    Mask,
    Pixels,
    blurred,
    contrast_of,
    depth_in,
    grey_of,
    grown,
    largest_channel,
    opened,
    resized,
    side_of,
    square,
    stretched_to,
    values_at,
)
from pib_sketch.raster.ruling import without_ruling
from pib_sketch.raster.solids import SMALLEST_SPOT, THINNEST_SOLID, shape_of, solid_part

FAINTEST_INK = 14  # levels of contrast, as are the next two
SURE_INK = 28
LEAST_EDGE = 12
DIMMEST_AREA = 80  # grey level
BLACK = 0.75  # contrast to the ground
SHORTEST_EDGE = 0.008  # of the picture's longer side
BRUSH_RADIUS = 0.035

Marks = tuple[list[Line], list[Shade]]


def trace_artwork(rgb: Pixels, palette: Palette, grain: float, style: str) -> Marks:
    """The style "lines" sees no solids, and "solid" takes bold lines for shapes."""
    strength = without_ruling(contrast_of(difference_to(rgb, palette.colours[0])))
    if style == "brush":  # Soft strokes run into one another; their crests do not.
        around = blurred(resized(strength, 100), 100 * BRUSH_RADIUS)
        strength = cv2.subtract(strength, stretched_to(around, strength))
        strength = blurred(cv2.normalize(strength, None, 0, 255, cv2.NORM_MINMAX), 1 + grain)
    elif style != "lines" and len(palette.colours) > 1:
        labels = _areas(rgb, palette.colours, style)
        if labels.any():
            return _trace_areas(rgb, palette.colours, labels, grain)
    return lines_in(ink_mask(strength, FAINTEST_INK, SURE_INK), grain), []


def lines_in(ink: Mask, grain: float) -> list[Line]:
    radius = line_radius(ink)
    ink = without_pinholes(without_specks(ink, radius), min(radius, 4) ** 2 / 2)
    return [Line(points) for points in centre_lines(with_even_edges(ink, radius), grain)]


def _areas(rgb: Pixels, colours: Pixels, style: str) -> Pixels:
    """Return the palette index of the area at each pixel, as if the lines were not there."""
    nearest, least = np.zeros(rgb.shape[:2], np.uint8), distance_to(rgb, colours[0])
    for index, colour in enumerate(colours[1:], 1):
        distance = distance_to(rgb, colour)
        nearest[distance < least], least = index, np.minimum(distance, least)
    labels, known = np.zeros_like(nearest), (nearest == 0) & (least <= DISTINCT)
    darkest = contrast_of(difference_to(colours[None], colours[0])).argmax()
    thinnest = THINNEST_SOLID * side_of(rgb)
    for index in range(1, len(colours)):
        # Where two colours blend, a seam of some third one appears.
        own = (nearest == index) & ((least <= 2 * DISTINCT) | (len(colours) == 2))
        if depth_in(own).max() <= SMALLEST_SPOT * side_of(rgb):
            continue
        solid = solid_part(own, 0.0 if style == "solid" else line_radius(own))
        if index != darkest and solid.any():
            solid |= opened(own, thinnest / 3)  # A colour that fills areas draws no lines.
        labels[solid], known = index, known | solid
    if not labels.any():
        return labels
    known &= (labels > 0) | (opened(known & (labels == 0), 1.5))
    _, sources = cv2.distanceTransformWithLabels(
        (~known).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    return np.asarray(labels[known][sources - 1])


def _ink_over_areas(rgb: Pixels, flat: Pixels, grain: float) -> Mask:
    """Return what is darker or lighter than any blend of the flat colours around it."""
    darkest, lightest = cv2.erode(flat, square(1 + grain)), cv2.dilate(flat, square(1 + grain))
    # A black line takes less light from a brown area than from a white one, yet shows as well.
    light = np.maximum(contrast_of(darkest), DIMMEST_AREA)
    darker = cv2.divide(contrast_of(cv2.subtract(darkest, rgb)), light, scale=255)
    strength = cv2.max(darker, contrast_of(cv2.subtract(rgb, lightest)))
    return ink_mask(strength, 3 * FAINTEST_INK, 3 * SURE_INK)


def _trace_areas(rgb: Pixels, colours: Pixels, labels: Pixels, grain: float) -> Marks:
    ink = _ink_over_areas(rgb, colours[labels], grain)
    tones = grey_of(difference_to(colours[None], colours[0]))[0] / 255
    black = (tones > BLACK)[labels]
    # Beside a black area no line can be told from the area's blurred edge, so it is extended.
    inky = contrast_of(difference_to(rgb, colours[0])) > BLACK * 255
    ink |= grown(ink, 2 + 2 * grain) & grown(black, 2 + grain) & inky & ~black
    lines, shades = lines_in(lines_beside(ink, black) | (ink & black), grain), []
    steps = largest_channel(cv2.morphologyEx(rgb, cv2.MORPH_GRADIENT, square(1 + grain)))
    steps[[0, -1]] = steps[:, [0, -1]] = 255
    drawn = grown(ink, 1 + grain) | (steps < LEAST_EDGE)
    for index in 1 + np.argsort(-tones[1:]):  # The darker of two areas draws the edge between them.
        if (own := labels == index).any():
            area, outlines = shape_of(own, grain)
            shades += shades_of(area, tones[index])
            shortest = SHORTEST_EDGE * side_of(rgb)
            lines += [Line(edge) for ring in outlines for edge in _fresh(ring, drawn, shortest)]
            drawn |= grown(own, 2 + grain)
    return lines, shades


def _fresh(ring: Array, drawn: Mask, shortest: float) -> Iterator[Array]:
    """Yield the stretches of an outline that are not drawn yet, bridging short gaps."""
    fresh = ~values_at(drawn, ring)
    if fresh.all():
        yield ring
        return
    start = int(fresh.argmin())
    ring, fresh = (np.concatenate([row[start:-1], row[: start + 1]]) for row in (ring, fresh))
    for gap in runs_of(~fresh):
        fresh[gap] = gap.stop - gap.start < 2 * shortest
    overlap = round(shortest / 2)  # to meet the line that took over
    for run in runs_of(fresh):
        if run.stop - run.start > 2 * shortest:
            yield ring[max(0, run.start - overlap) : run.stop + overlap]
