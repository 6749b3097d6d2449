"""Photos and scans of drawings: find the sheet of paper, and trace the marks on it."""

import math
from functools import reduce
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from pib_sketch.draft import Line, Shade, Tracing, shades_of
from pib_sketch.raster.centre_lines import centre_lines
from pib_sketch.raster.crayon import with_crumbs_joined
from pib_sketch.raster.ink import (
    MAX_SPECK_SIZE,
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
    depth_of,
    dilated,
    edges_of,
    frame_of,
    gradient_of,
    grey_of,
    largest_channel,
    longer_side,
    opened,
    resized,
    resized_like,
    square,
)
from pib_sketch.raster.ruling import without_ruling

THUMBNAIL_SIDE = 320  # px; the lengths below are its pixels
MAX_LINE_RADIUS = 12
MIN_DRAWING_AREA = 60  # px2 of lines away from the frame, which no table or clip has
MIN_TABLE_SHARE = 0.02  # of the picture
MIN_CONTACT = 0.15  # of its outline, that a thing shares with the frame; a drawing shares less
MARGIN = 5  # kept clear of what is not paper
PAPER_PATCH = 61  # across which the paper outweighs the ink
MARK_THRESHOLD = 30  # levels, as are the next four
BLANK_THRESHOLD = 20
SHARP_EDGE = 30
DARK_PAPER = 125
TINTED_PAPER = 170
MIN_SHADOW_LEVEL = 0.45  # of the paper's brightness
HUE_TOLERANCE = 0.11  # difference in a channel's share of the brightness
HUE_WEIGHT = 0.7

WEAK_INK = 6  # levels of contrast above the paper's own
STRONG_INK = 16
BOLD_INK = 90  # A pen is that dark, so its tangles are not noise.
PRINTED_INK = 160
WEAK_SHARE = 0.2  # of the strength of the drawing's bold lines
# The smaller a mark (of the picture's side), the greater the share that it needs to count.
MARK_SIZES, MIN_SHARES = (MAX_SPECK_SIZE, 0.012, 0.08), (0.7, 0.45, 0.25)
DETAIL_CONTRAST = 60
PALE_INK = 22  # at which a long line counts beside any pen
MIN_SHARPNESS = 0.7  # of a pale line's strength, by which it rises at its edges
MIN_PALE_LENGTH = 0.04  # of the picture's longer side, as are the next two
PALE_REACH = 0.005
MAX_WORD_HEIGHT = 0.04
EDGE_SHARE = 0.5
BLUR_FACTORS = (1, 2, 3, 5)  # times the least, tried in turn until the marks hold together
MAX_RAGGEDNESS = 0.25  # pinholes and crumbs for each hundredth of the picture's side that lines run
MIN_SPUR_LENGTH = 0.005  # of the picture's longer side


class Sheet:
    """The paper in a picture: its colour at each place, and what lies around it, as thumbnails."""

    def __init__(self, rgb: Pixels) -> None:
        self._small = small = resized(rgb, THUMBNAIL_SIDE)
        typical, grey = cv2.medianBlur(small, PAPER_PATCH), grey_of(small)
        fine = _middle(grey.astype(np.int16) - cv2.medianBlur(grey, 2 * MAX_LINE_RADIUS + 1))
        light, dark = (np.maximum(sign * fine - MARK_THRESHOLD, 0).sum() for sign in (1, -1))
        self._is_inverted = light > 2 * dark and np.median(largest_channel(small)) < DARK_PAPER
        is_tinted = np.median(grey) < TINTED_PAPER
        self.has_light_marks = not self._is_inverted and light > dark and is_tinted
        if self._is_inverted:
            small, typical = 255 - small, 255 - typical
        paper = typical if self.has_light_marks else _without_lines(small)
        self._surround = _surround(paper if self.has_light_marks else cv2.medianBlur(small, 13))
        if not self.has_light_marks:
            lines, lighter = _lines_at_frame(small)
            near_lines = dilated(lines, MARGIN)
            self._surround &= ~near_lines
            paper = np.where(near_lines[..., None], lighter, paper)
        self.off_paper = dilated(self._surround, MARGIN)  # the table, clips and fingers
        broad = Blobs(_not_paper(paper, HUE_TOLERANCE))
        filled = broad.select(~broad.at_border()) & ~self.off_paper
        self._is_painted = filled.mean() > 0.03 and grey_of(small)[filled].std() > 25
        if filled.any():
            paper = cv2.inpaint(paper, dilated(filled, 4).view(np.uint8), 3, cv2.INPAINT_TELEA)
        self._paper = paper

    def strength(self, rgb: Pixels) -> Pixels:
        """Return how much each pixel of the picture, at any size, stands out from the paper."""
        rgb, paper = 255 - rgb if self._is_inverted else rgb, resized_like(self._paper, rgb)
        difference = (cv2.absdiff if self.has_light_marks else cv2.subtract)(paper, rgb)
        light = cv2.max(largest_channel(paper), np.full(rgb.shape[:2], 60, np.uint8))
        # A pale pen may be as light as grey paper, and show only by its hue.
        channels = cv2.split(cv2.subtract(paper, rgb, dtype=cv2.CV_16S))
        hue = cv2.convertScaleAbs(
            reduce(cv2.max, channels) - reduce(cv2.min, channels), alpha=HUE_WEIGHT
        )
        strength = np.asarray(cv2.divide(cv2.max(contrast_of(difference), hue), light, scale=255))
        strength[resized_like(self.off_paper.view(np.uint8), rgb) > 0] = 0
        return strength

    def is_line_drawing(self) -> bool:
        """Return whether this is lines on paper, and not a shaded picture or some other scene."""
        on_paper = ~self.off_paper
        if on_paper.mean() < 0.15:
            return False
        hull = cv2.contourArea(cv2.convexHull(cv2.findNonZero(on_paper.view(np.uint8))))
        lies_on_table = on_paper.sum() > 0.9 * hull and border_of(on_paper).mean() < 0.45
        strength = self.strength(self._small)
        smudged = opened((strength > 1.5 * BLANK_THRESHOLD) & (strength < 5 * BLANK_THRESHOLD), 2.5)
        return bool(
            (self._surround.mean() < 0.12 or lies_on_table)
            and np.mean(strength[on_paper] < BLANK_THRESHOLD) > 0.6
            and np.mean(gradient_of(self._paper, 2)[on_paper] > SHARP_EDGE / 2) < 0.1
            and np.mean(smudged[on_paper]) < 0.05
            and not self._is_painted
        )


def _without_lines(rgb: Pixels, border: int = cv2.BORDER_REPLICATE) -> Pixels:
    """The border is extended first, or a shadow that deepens towards it would count as a line."""
    radius = MAX_LINE_RADIUS
    wider = cv2.copyMakeBorder(blurred(rgb, 0.8), *[radius] * 4, border)
    closed = cv2.morphologyEx(wider, cv2.MORPH_CLOSE, square(radius))
    return np.ascontiguousarray(closed[radius:-radius, radius:-radius])


def _lines_at_frame(rgb: Pixels) -> tuple[Mask, Pixels]:
    """Return the lines that run into the frame or along it, and the paper that lies under them.

    Unlike a strip of table, they are joined to lines further in, and to nothing broad.
    """
    paper = _without_lines(rgb, cv2.BORDER_REFLECT)
    marks = Blobs(contrast_of(cv2.subtract(paper, rgb)) > 2 * MARK_THRESHOLD)
    inland = depth_of(np.ones_like(marks.mask)) > MAX_LINE_RADIUS
    is_drawing = marks.at_border() & (marks.sums(inland) > MIN_DRAWING_AREA)
    if not is_drawing.any():
        return np.zeros_like(inland), paper
    broad = Blobs(_not_paper(paper, HUE_TOLERANCE / 2))
    table = broad.select(broad.at_border() & (broad.areas > MIN_TABLE_SHARE * inland.size))
    beside_table = dilated(table, 2 * MAX_LINE_RADIUS)
    is_drawing &= marks.sums(inland & ~beside_table) > MIN_DRAWING_AREA
    return marks.select(is_drawing) & ~beside_table, paper


def _middle(picture: NDArray[Any]) -> NDArray[Any]:
    rows, columns = picture.shape[:2]
    return picture[rows // 6 : rows - rows // 6, columns // 6 : columns - columns // 6]


def _not_paper(background: Pixels, hue_tolerance: float) -> Mask:
    """Return where the background is much darker than the central paper, or of another hue."""
    brightness = background.sum(axis=2, dtype=np.float32) + 30
    hue = (background + np.float32(10)) / brightness[..., None]
    lighter = _middle(brightness) >= np.median(_middle(brightness))
    level, own_hue = (np.median(_middle(part)[lighter], axis=0) for part in (brightness, hue))
    is_dark = brightness < MIN_SHADOW_LEVEL * level
    return np.asarray(is_dark | (np.abs(hue - own_hue).max(axis=2) > hue_tolerance))


def _surround(background: Pixels) -> Mask:
    """Return what reaches in from the border with a sharp edge, which a shadow lacks."""
    things = Blobs(_not_paper(background, HUE_TOLERANCE / 2))
    edge = things.mask & dilated(~things.mask, 1)
    is_sharp = things.maxima(gradient_of(background, 2) * edge) > SHARP_EDGE
    enters = things.sums(frame_of(edge)) > MIN_CONTACT * things.sums(edge)
    surround = things.select(enters & is_sharp).view(np.uint8)
    for outline in cv2.findContours(surround, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        if cv2.contourArea(hull := cv2.convexHull(outline)) < 0.12 * surround.size:
            cv2.fillConvexPoly(surround, hull, 1)  # A clip has light parts too.
    return surround.view(bool)


def trace_scan(rgb: Pixels, detail: float) -> Tracing:
    """Trace the marks on the paper, in pixels. `detail` is the size of the finest real one."""
    sheet = Sheet(rgb)
    if sheet.off_paper.all():
        return [], []
    side = longer_side(rgb)
    if detail > 1 and np.percentile(sheet.strength(rgb), 98) > PRINTED_INK:
        detail = math.sqrt(detail)  # A small logo has no grain to hide, and fine letters to keep.
    min_sigma = max(0.7 * detail, side / 2000)
    strength = sheet.strength(blurred(rgb, min_sigma))
    if sheet.has_light_marks:  # Between a light mark and its shadow lies the paper's own colour.
        strength = cv2.morphologyEx(strength, cv2.MORPH_CLOSE, square(side / 400))
    paper_level = np.median(resized(strength, THUMBNAIL_SIDE, cv2.INTER_NEAREST)[~sheet.off_paper])
    strength = without_ruling(cv2.subtract(strength, np.full_like(strength, paper_level)))
    rim = resized_like(dilated(sheet.off_paper, 2).view(np.uint8), rgb) > 0
    sharp = _ink(strength, rim)
    for factor in BLUR_FACTORS:
        ink = _ink(blurred(strength, min_sigma * factor), rim) if factor > 1 else sharp
        if is_writing := factor > 1 and _is_writing(ink):
            ink, factor = sharp, 1
        radius = line_radius(Blobs(ink))
        is_whole = _raggedness(ink, radius) < MAX_RAGGEDNESS
        if is_writing or is_whole or np.mean(strength[ink] > BOLD_INK) > 0.2:
            break
    ink = without_specks(Blobs(without_pinholes(ink, 2 * min(radius, side / 200) ** 2)), radius)
    solid = solid_part(ink, radius) | bold_lettering(ink)
    ink = ink_outside(ink, solid)
    detail = max(detail, min_sigma * factor)
    lines = centre_lines(with_even_edges(ink, radius), detail, MIN_SPUR_LENGTH * side)
    if not solid.any():
        return [Line(points) for points in lines], []
    area, outlines = shape_of(solid, 2 * detail)
    shades = shades_of(area, min(1.0, 1.2 * float(np.median(strength[solid])) / 255))
    if (details := _dark_details(rgb, solid)).any():
        area, rings = shape_of(details, 2 * detail)
        outlines, shades = outlines + rings, [*shades, Shade(area, 0.7, angle=math.pi / 4)]
    return [Line(points) for points in lines + outlines], shades


def _dark_details(rgb: Pixels, solid: Mask) -> Mask:
    """Return what is drawn in black on a coloured shape, such as its eyes."""
    light = blurred(largest_channel(rgb), longer_side(rgb) / 800)
    level = np.percentile(light[solid], 60)
    dark = solid & (light < min(0.55 * level, level - DETAIL_CONTRAST))
    return opened(dark, MAX_SPECK_SIZE * longer_side(rgb) / 3)


def _ink(strength: Pixels, rim: Mask) -> Mask:
    """Choose the levels from the paper's grain and from how dark the drawing is."""
    samples = strength[::2, ::2]
    noise = float(np.percentile(samples, 62)) * 2
    marked = samples[samples > STRONG_INK + 3 * noise]
    bold = float(np.percentile(marked, 90)) if len(marked) else 0.0
    weak, strong = max(WEAK_INK + 1.5 * noise, WEAK_SHARE * bold), STRONG_INK + 3 * noise
    marks = Blobs(with_crumbs_joined(ink_marks(strength, min(weak, 36), strong, EDGE_SHARE).mask))
    extents = marks.extents / longer_side(strength)
    needed = np.interp(extents, MARK_SIZES, MIN_SHARES) * bold
    is_cut_off = marks.maxima(rim) & (extents < MARK_SIZES[-1])
    has_drawing = np.any(extents > MAX_SPECK_SIZE)
    ink = marks.select((marks.maxima(strength) >= needed) & ~is_cut_off & has_drawing)
    return ink | _pale_lines(strength, ink, rim, noise) if bold > 2 * PALE_INK else ink


def _pale_lines(strength: Pixels, ink: Mask, rim: Mask, noise: float) -> Mask:
    """Return what a paler pen drew beside the ink: long lines with sharp edges, unlike creases."""
    side, level = longer_side(strength), PALE_INK + 2 * noise
    faint, reach = ink_marks(strength, level / 2, level, EDGE_SHARE).mask, PALE_REACH * side
    marks = Blobs(faint & ~dilated(ink, reach) & ~rim)
    if not (is_long := marks.extents > MIN_PALE_LENGTH * side).any():
        return np.zeros_like(ink)
    peaks = cv2.dilate(strength, square(reach))
    steps = cv2.morphologyEx(strength, cv2.MORPH_GRADIENT, square(max(2, side / 400)))
    edges = edges_of(marks.mask)
    is_sharp = marks.sums(steps * edges) > MIN_SHARPNESS * marks.sums(peaks * edges)
    is_even = marks.sums(peaks) > 0.7 * level * marks.areas
    return faint & dilated(marks.select(is_long & is_sharp & is_even), 1.5 * reach)


def _is_writing(ink: Mask) -> bool:
    """Return whether most marks are no taller than words, which blurring would make into bars."""
    marks = Blobs(ink)
    is_small = marks.boxes[:, 2:].min(axis=1) < MAX_WORD_HEIGHT * longer_side(ink)
    return bool(marks.areas[is_small].sum() > 0.7 * marks.areas.sum())


def _raggedness(ink: Mask, radius: float) -> float:
    """Return how often lines break or split, as crayon and soft pencil do on rough paper."""
    unit = longer_side(ink) / 100
    flaws = np.sum(Blobs(~ink).areas < (unit / 2) ** 2) + np.sum(Blobs(ink).extents < 2 * unit)
    return float(flaws / max(1.0, ink.sum() / (2 * max(radius, 1)) / unit))
