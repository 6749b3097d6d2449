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
    without_pinholes,
    without_specks,
)
from pib_sketch.raster.pixels import Blobs, Mask, Pixels, blurred, resized, side_of
from pib_sketch.raster.ruling import without_ruling
from pib_sketch.raster.sheet import THUMBNAIL, Sheet
from pib_sketch.raster.solids import lines_beside, shape_of, solid_part

FAINTEST_INK = 6  # levels of contrast above the paper's own
SURE_INK = 16
BOLD_INK = 90  # A pen is that dark; its tangles are meant.
FAINTEST_SHARE = 0.2  # of the strength of the drawing's bold lines
SURE_SHARE = 0.42
EDGE_LEVEL = 0.5
SMOOTHINGS = (1, 2, 3, 5)  # times the least, tried in turn until the marks hold together
RAGGED = 0.25  # pinholes and crumbs for each hundredth of the picture's side that lines run
SHORTEST_SPUR = 0.005  # of the picture's longer side


def trace_scan(rgb: Pixels, sheet: Sheet, grain: float) -> Marks:
    side = side_of(rgb)
    least = max(0.7 * grain, side / 2000)
    strength = sheet.strength(blurred(rgb, least))
    paper_level = float(
        np.median(resized(strength, THUMBNAIL, cv2.INTER_NEAREST)[~sheet.off_paper()])
    )
    strength = without_ruling(cv2.subtract(strength, np.full_like(strength, paper_level)))
    for factor in SMOOTHINGS:
        ink = _ink(blurred(strength, least * factor) if factor > 1 else strength)
        radius = line_radius(ink)
        if _raggedness(ink, radius) < RAGGED or np.percentile(strength[ink], 80) > BOLD_INK:
            break
    ink = without_specks(without_pinholes(ink, 2 * min(radius, side / 200) ** 2), radius)
    shapes = Blobs.of(solid_part(ink, radius))
    ink, solid = lines_beside(ink, shapes.mask), shapes.only(~shapes.at_border())
    grain = max(grain, least * factor)
    lines = centre_lines(ink, grain, SHORTEST_SPUR * side)
    if not solid.any():
        return [Line(points) for points in lines], []
    area, outlines = shape_of(solid, 2 * grain)
    darkness = min(1.0, 1.2 * float(np.median(strength[solid])) / 255)
    return [Line(points) for points in lines + outlines], shades_of(area, darkness)


def _ink(strength: Pixels) -> Mask:
    """Choose the levels from the paper's grain and from how dark the drawing is."""
    samples = strength[::2, ::2]
    noise = float(np.percentile(samples, 62)) * 2
    marked = samples[samples > SURE_INK + 3 * noise]
    bold = float(np.percentile(marked, 90)) if len(marked) else 0.0
    faintest = max(FAINTEST_INK + 1.5 * noise, FAINTEST_SHARE * bold)
    sure = max(SURE_INK + 3 * noise, SURE_SHARE * bold)
    marks = Blobs.of(ink_mask(strength, min(faintest, 60), min(sure, 110), EDGE_LEVEL))
    large = marks.extents >= LARGEST_SPECK * side_of(strength)
    return marks.only(large | (large.any() & (marks.peaks(strength) > 0.7 * bold)))


def _raggedness(ink: Mask, radius: float) -> float:
    """Return how often lines break or split, as crayon and soft pencil do on rough paper."""
    unit = side_of(ink) / 100
    flaws = np.sum(Blobs.of(~ink).areas < (unit / 2) ** 2) + np.sum(
        Blobs.of(ink).extents < 2 * unit
    )
    return float(flaws / max(1.0, ink.sum() / (2 * max(radius, 1)) / unit))
