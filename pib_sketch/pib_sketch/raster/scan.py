"""Photos and scans of drawings: the marks, without the paper."""

import cv2
import numpy as np

from pib_sketch.draft import Line, shades_of
from pib_sketch.raster.artwork import Marks
from pib_sketch.raster.centre_lines import centre_lines
from pib_sketch.raster.ink import (
    LARGEST_SPECK,
    ink_mask,
    line_radius,
    lines_beside,
    with_even_edges,
    without_pinholes,
    without_specks,
)
from pib_sketch.raster.pixels import (
    Blobs,
    Mask,
    Pixels,
    blurred,
    grown,
    resized,
    side_of,
    square,
    stretched_to,
)
from pib_sketch.raster.ruling import without_ruling
from pib_sketch.raster.sheet import THUMBNAIL, Sheet
from pib_sketch.raster.solids import shape_of, solid_part, stubby_marks

FAINTEST_INK = 6  # levels of contrast above the paper's own
SURE_INK = 16
BOLD_INK = 90  # A pen is that dark; its tangles are meant.
FAINTEST_SHARE = 0.2  # of the strength of the drawing's bold lines
# The smaller a mark (of the picture's side), the greater the share that it needs to be meant.
EXTENTS, NEEDED_SHARES = (LARGEST_SPECK, 0.012, 0.08), (0.7, 0.45, 0.25)
EDGE_LEVEL = 0.5
SMOOTHINGS = (1, 2, 3, 5)  # times the least, tried in turn until the marks hold together
RAGGED = 0.25  # pinholes and crumbs for each hundredth of the picture's side that lines run
SHORTEST_SPUR = 0.005  # of the picture's longer side


def trace_scan(rgb: Pixels, sheet: Sheet, grain: float) -> Marks:
    if sheet.off_paper().all():
        return [], []
    side = side_of(rgb)
    least = max(0.7 * grain, side / 2000)
    strength = sheet.strength(blurred(rgb, least))
    if sheet.has_light_marks:  # Between a light mark and its shadow lies the paper's own colour.
        strength = cv2.morphologyEx(strength, cv2.MORPH_CLOSE, square(side / 400))
    paper_level = float(
        np.median(resized(strength, THUMBNAIL, cv2.INTER_NEAREST)[~sheet.off_paper()])
    )
    strength = without_ruling(cv2.subtract(strength, np.full_like(strength, paper_level)))
    rim = stretched_to(grown(sheet.off_paper(), 2).view(np.uint8), rgb) > 0
    for factor in SMOOTHINGS:
        ink = _ink(blurred(strength, least * factor) if factor > 1 else strength, rim)
        radius = line_radius(ink)
        if _raggedness(ink, radius) < RAGGED or np.mean(strength[ink] > BOLD_INK) > 0.2:
            break
    ink = without_specks(without_pinholes(ink, 2 * min(radius, side / 200) ** 2), radius)
    solid = solid_part(ink, radius) | stubby_marks(ink)
    ink = lines_beside(ink, solid)
    grain = max(grain, least * factor)
    lines = centre_lines(with_even_edges(ink, radius), grain, SHORTEST_SPUR * side)
    if not solid.any():
        return [Line(points) for points in lines], []
    area, outlines = shape_of(solid, 2 * grain)
    darkness = min(1.0, 1.2 * float(np.median(strength[solid])) / 255)
    return [Line(points) for points in lines + outlines], shades_of(area, darkness)


def _ink(strength: Pixels, rim: Mask) -> Mask:
    """Choose the levels from the paper's grain and from how dark the drawing is."""
    samples = strength[::2, ::2]
    noise = float(np.percentile(samples, 62)) * 2
    marked = samples[samples > SURE_INK + 3 * noise]
    bold = float(np.percentile(marked, 90)) if len(marked) else 0.0
    faintest = max(FAINTEST_INK + 1.5 * noise, FAINTEST_SHARE * bold)
    marks = Blobs.of(ink_mask(strength, min(faintest, 36), SURE_INK + 3 * noise, EDGE_LEVEL))
    extents = marks.extents / side_of(strength)
    needed = np.interp(extents, EXTENTS, NEEDED_SHARES) * bold
    is_cut_off = marks.peaks(rim) & (extents < EXTENTS[-1])
    return marks.only(
        (marks.peaks(strength) >= needed) & ~is_cut_off & np.any(extents > LARGEST_SPECK)
    )


def _raggedness(ink: Mask, radius: float) -> float:
    """Return how often lines break or split, as crayon and soft pencil do on rough paper."""
    unit = side_of(ink) / 100
    flaws = np.sum(Blobs.of(~ink).areas < (unit / 2) ** 2) + np.sum(
        Blobs.of(ink).extents < 2 * unit
    )
    return float(flaws / max(1.0, ink.sum() / (2 * max(radius, 1)) / unit))
