"""Clean artwork: lines, solid shapes and flat colours on a plain background."""

from collections.abc import Iterator

import cv2
import numpy as np

from pib_core.arrays import Array
from pib_core.strokes import runs_of
from pib_sketch.draft import Line, Tracing, shades_of
from pib_sketch.raster.centre_lines import centre_lines
from pib_sketch.raster.crayon import with_crumbs_joined
from pib_sketch.raster.ink import (
    MIN_SOLID_RADIUS,
    MIN_SPOT_RADIUS,
    ink_marks,
    ink_outside,
    line_radius,
    shape_of,
    solid_part,
    with_even_edges,
    without_pinholes,
    without_specks,
)
from pib_sketch.raster.lettering import bold_lettering
from pib_sketch.raster.pixels import (
    Blobs,
    Mask,
    Pixels,
    blurred,
    border_of,
    contrast_of,
    difference_to,
    dilated,
    distance_map,
    distance_to,
    frame_of,
    gradient_of,
    grey_of,
    longer_side,
    opened,
    resized,
    resized_like,
    share_of,
    square,
    values_at,
)
from pib_sketch.raster.ruling import without_ruling

THUMBNAIL_SIDE = 400  # px
FLAT_TOLERANCE = 8  # levels by which a flat colour may vary, as JPEG makes it
MIN_COLOUR_GAP = 24  # levels between two colours of a palette
MAX_COLOURS = 16
MIN_COLOUR_SHARE = 0.00005  # of the picture that a colour covers

WEAK_INK = 14  # levels of contrast, as are the next two
STRONG_INK = 28
MIN_EDGE_CONTRAST = 12
MIN_AREA_LEVEL = 80  # grey level
BLACK_CONTRAST = 0.75  # contrast to the background
MIN_EDGE_LENGTH = 0.008  # of the picture's longer side
BRUSH_RADIUS = 0.035
BOLD_WIDTH = 0.035


class Palette:
    """Flat RGB `colours`, background first. `shading` is the share in broad areas of none."""

    def __init__(self, rgb: Pixels) -> None:
        small = resized(rgb, THUMBNAIL_SIDE, cv2.INTER_NEAREST)
        steps = gradient_of(small, 1)
        flat = steps <= FLAT_TOLERANCE
        min_count = MIN_COLOUR_SHARE * flat.size
        colours, distances = _commonest(small, flat if flat.any() else frame_of(small), min_count)
        near = np.array(distances) <= FLAT_TOLERANCE
        # The background lies around the picture, unless that is only a frame; light wins a tie.
        scores = [share_of(border_of(mask)) + 2 * share_of(mask) for mask in near]
        background = np.argmax(np.multiply(scores, 1 + np.mean(colours, axis=1) / 500))
        same, alike = (share_of(distances[background] <= gap) for gap in (2, MIN_COLOUR_GAP // 2))
        shading = cv2.morphologyEx((~near.any(axis=0)).view(np.uint8), cv2.MORPH_OPEN, square(2))
        colours.insert(0, colours.pop(background))
        self.colours, self.shading = np.array(colours), share_of(shading.view(bool))
        self.is_noisy = not alike or same < 0.7 * alike
        self.is_dithered = share_of(steps > 128) > 0.6

    def contrast(self, rgb: Pixels) -> Pixels:
        """Return how strongly each pixel stands out from the background, 0 to 255."""
        return contrast_of(difference_to(rgb, self.colours[0]))


def _commonest(rgb: Pixels, among: Mask, min_count: float) -> tuple[list[Pixels], list[Pixels]]:
    """Return the commonest colours in a mask, and how far the picture is from each."""
    red, green, blue = (channel.astype(np.uint16).ravel() for channel in cv2.split(rgb >> 3))
    bins, left = red << 10 | green << 5 | blue, among.flatten()
    colours: list[Pixels] = []
    distances: list[Pixels] = []
    while left.any() and len(colours) < MAX_COLOURS:
        # Flat colours come in long runs, which are quicker to count than their pixels.
        changes = (bins[1:] != bins[:-1]) | (left[1:] != left[:-1])
        starts = np.concatenate([[0], np.flatnonzero(changes) + 1])
        counts = np.bincount(bins[starts], np.diff(starts, append=len(bins)) * left[starts])
        if colours and counts.max() < min_count:
            break
        members = np.flatnonzero(left & (bins == int(counts.argmax())))
        some = rgb.reshape(-1, 3)[members[:: len(members) // 500 + 1]]
        colours.append(np.median(some, axis=0).astype(np.uint8))
        distances.append(distance_to(rgb, colours[-1]))
        left &= distances[-1].ravel() > MIN_COLOUR_GAP
    return colours, distances


def trace_artwork(rgb: Pixels, palette: Palette, detail: float, style: str) -> Tracing:
    """Trace in pixels. The style "lines" sees no solids; "solid" takes bold lines for shapes."""
    strength = without_ruling(palette.contrast(rgb))
    if style == "brush":  # Soft strokes run into one another; their crests do not.
        around = blurred(resized(strength, 100), 100 * BRUSH_RADIUS)
        strength = cv2.subtract(strength, resized_like(around, strength))
        strength = blurred(cv2.normalize(strength, None, 0, 255, cv2.NORM_MINMAX), 1 + detail)
    ink = ink_marks(strength, WEAK_INK, STRONG_INK)
    if style != "solid" and (joined := with_crumbs_joined(ink.mask)) is not ink.mask:
        return _lines_in(Blobs(joined), detail), []
    if style not in ("lines", "brush") and len(palette.colours) > 1:
        labels = _areas(rgb, palette.colours, style)
        if labels.any():
            return _trace_areas(rgb, palette.colours, labels, detail)
    return _lines_in(ink, detail), []


def _lines_in(marks: Blobs, detail: float) -> list[Line]:
    radius = line_radius(marks)
    ink = without_pinholes(without_specks(marks, radius), min(radius, 4) ** 2 / 2)
    ink = with_even_edges(ink, radius)
    depth = marks.depth if ink is marks.mask else None
    return [Line(points) for points in centre_lines(ink, detail, depth=depth)]


def _areas(rgb: Pixels, colours: Pixels, style: str) -> Pixels:
    """Return the palette index of the area at each pixel, as if the lines were not there."""
    nearest, best = np.zeros(rgb.shape[:2], np.uint8), distance_to(rgb, colours[0])
    for index, colour in enumerate(colours[1:], 1):
        distance = distance_to(rgb, colour)
        nearest[distance < best], best = index, np.minimum(distance, best)
    labels, known = np.zeros_like(nearest), (nearest == 0) & (best <= MIN_COLOUR_GAP)
    darkest = contrast_of(difference_to(colours[None], colours[0])).argmax()
    min_radius = MIN_SOLID_RADIUS * longer_side(rgb)
    # Letters may shade from one colour to another.
    letters = bold_lettering(nearest > 0) if len(colours) > 2 else np.False_
    for index in range(1, len(colours)):
        # Where two colours blend, a seam of some third one appears.
        own = (nearest == index) & ((best <= 2 * MIN_COLOUR_GAP) | (len(colours) == 2))
        if distance_map(own).max() <= MIN_SPOT_RADIUS * longer_side(rgb):
            continue
        solid = solid_part(own, radius := 0.0 if style == "solid" else line_radius(Blobs(own)))
        solid |= bold_lettering(own) | (own & letters)
        # Bold lines belong to the shapes that they stand among.
        if 2 * radius > BOLD_WIDTH * longer_side(rgb) and solid.sum() > own.sum() / 3:
            solid |= opened(own, min_radius / 3)
        if index != darkest and solid.any():
            solid |= opened(own, min_radius / 3)  # A colour that fills areas draws no lines.
        labels[solid], known = index, known | solid
    if not labels.any():
        return labels
    known &= (labels > 0) | (opened(known & (labels == 0), 1.5))
    _, sources = cv2.distanceTransformWithLabels(
        (~known).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    return np.asarray(labels[known][sources - 1])


def _ink_over_areas(rgb: Pixels, flat: Pixels, detail: float) -> Mask:
    """Return what is darker or lighter than any blend of the flat colours around it."""
    darkest, lightest = cv2.erode(flat, square(1 + detail)), cv2.dilate(flat, square(1 + detail))
    # A black line takes less light from a brown area than from a white one, yet shows as well.
    light = np.maximum(contrast_of(darkest), MIN_AREA_LEVEL)
    darker = cv2.divide(contrast_of(cv2.subtract(darkest, rgb)), light, scale=255)
    strength = cv2.max(darker, contrast_of(cv2.subtract(rgb, lightest)))
    return ink_marks(strength, 3 * WEAK_INK, 3 * STRONG_INK).mask


def _trace_areas(rgb: Pixels, colours: Pixels, labels: Pixels, detail: float) -> Tracing:
    ink = _ink_over_areas(rgb, colours[labels], detail)
    tones = grey_of(difference_to(colours[None], colours[0]))[0] / 255
    black = (tones > BLACK_CONTRAST)[labels]
    # Beside a black area no line can be told from the area's blurred edge, so it is extended.
    inky = contrast_of(difference_to(rgb, colours[0])) > BLACK_CONTRAST * 255
    ink |= dilated(ink, 2 + 2 * detail) & dilated(black, 2 + detail) & inky & ~black
    lines, shades = _lines_in(Blobs(ink_outside(ink, black) | (ink & black)), detail), []
    steps = gradient_of(rgb, 1 + detail)
    steps[[0, -1]] = steps[:, [0, -1]] = 255
    drawn = dilated(ink, 1 + detail) | (steps < MIN_EDGE_CONTRAST)
    for index in 1 + np.argsort(-tones[1:]):  # The darker of two areas draws the edge between them.
        if (own := labels == index).any():
            area, outlines = shape_of(own, detail)
            shades += shades_of(area, tones[index])
            lines += [Line(edge) for ring in outlines for edge in _undrawn_runs(ring, drawn)]
            drawn |= dilated(own, 2 + detail)
    return lines, shades


def _undrawn_runs(ring: Array, drawn: Mask) -> Iterator[Array]:
    """Yield the stretches of an outline that are not drawn yet, bridging short gaps."""
    undrawn, min_length = ~values_at(drawn, ring), MIN_EDGE_LENGTH * longer_side(drawn)
    if undrawn.all():
        yield ring
        return
    start = int(undrawn.argmin())
    ring, undrawn = (np.concatenate([row[start:-1], row[: start + 1]]) for row in (ring, undrawn))
    for gap in runs_of(~undrawn):
        undrawn[gap] = gap.stop - gap.start < 2 * min_length
    overlap = round(min_length / 2)  # to meet the line that took over
    for run in runs_of(undrawn):
        if run.stop - run.start > 2 * min_length:
            yield ring[max(0, run.start - overlap) : run.stop + overlap]
