"""Crayon and chalk, whose lines are bands of crumbs on the paper's grain."""

import cv2
import numpy as np

from pib_sketch.raster.ink import without_pinholes
from pib_sketch.raster.pixels import (
    Blobs,
    Mask,
    blurred,
    depth_of,
    dilated,
    edges_of,
    longer_side,
)

GRAIN = 0.007  # of the picture's longer side: the size of crumbs and of the gaps between them
MIN_FLAW_COUNT = 40
MIN_FLAWS = 0.1  # crumbs and pinholes for each grain that a band is long
MIN_ROUGHNESS = 1.35  # length of the ink's edges over that of the band's
MAX_BAND_WIDTH = 5  # grains, as is the next
MIN_BAND_LENGTH = 4
MIN_SPREAD = 2.5  # band widths that a drawn line covers both ways, as a row of small print does not
MAX_UNEVENNESS = 0.27  # of a band's width; handwriting and scribbles swell and shrink far more
MIN_CRAYON_SHARE = 0.4  # of the ink


def with_crumbs_joined(ink: Mask) -> Mask:
    """Replace bands of crumbs by smooth, bold lines. Other ink is returned as it is."""
    grain = GRAIN * longer_side(ink)
    flaws = _flaws(ink, grain**2)
    if np.count_nonzero(flaws) < MIN_FLAW_COUNT:
        return ink
    closed = without_pinholes(depth_of(dilated(ink, 1.2 * grain)) > 1.2 * grain - 1, 3 * grain**2)
    bands = Blobs(closed)
    lengths = bands.sums(edges_of(closed)).clip(1) / 2
    widths, deviations = bands.widths()
    is_rough = (
        (bands.sums(flaws) > MIN_FLAWS * lengths / grain)
        & (bands.sums(edges_of(ink)) > MIN_ROUGHNESS * 2 * lengths)
        & (bands.extents > MIN_BAND_LENGTH * grain)
    )
    is_line = (
        (widths < MAX_BAND_WIDTH * grain)
        & (bands.boxes[:, 2:].min(axis=1) > MIN_SPREAD * widths)
        & (deviations < MAX_UNEVENNESS * widths)
    )
    if bands.sums(ink)[is_rough & is_line].sum() < MIN_CRAYON_SHARE * np.count_nonzero(ink):
        return ink
    crayon = bands.select(is_rough)
    rest = Blobs(ink & ~crayon)
    is_crumb = (rest.extents < 2 * grain) & rest.maxima(dilated(crayon, 2 * grain))
    return (blurred(crayon.view(np.uint8) * np.uint8(255), 0.6 * grain) > 80) | rest.select(
        ~is_crumb
    )


def _flaws(ink: Mask, largest: float) -> Mask:
    """Return one pixel for each crumb and each pinhole of up to `largest` pixels."""
    outlines = cv2.findContours(ink.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
    flaws = np.zeros_like(ink)
    for outline in outlines:
        flaws[outline[0, 0, 1], outline[0, 0, 0]] = cv2.contourArea(outline) <= largest
    return flaws
