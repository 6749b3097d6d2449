"""A guard for the pictures that we have not met: compare a tracing with what it came from."""

import cv2
import numpy as np
import shapely

from pib_sketch.draft import Draft
from pib_sketch.raster.pixels import (
    Blobs,
    Mask,
    Pixels,
    blurred,
    dilated,
    frame_of,
    gradient_of,
    grey_of,
    longer_side,
    mask_along,
    mask_of,
    percentile_of,
    resized,
    resized_like,
    share_of,
    shrunk,
    square,
)
from pib_sketch.raster.ruling import without_ruling

CHECK_SIDE = 300  # px
REACH = 0.03  # of the picture, from an edge to the line that stands for it
RULING_SIDE = 900
MIN_EDGE = 20  # levels
EDGE_SHARE = 0.18  # of the strongest edges' step, which a weaker one needs to count
MAX_MISSING = 0.25  # of the picture's edges
MAX_STRAY = 0.3  # of the ink
FLAT_STEP = 8  # levels


def doubts(rgb: Pixels, draft: Draft, style: str) -> list[str]:
    """Return warnings if a draft in the picture's pixels leaves out much, or inks the ground."""
    small, factor = shrunk(rgb, CHECK_SIDE)
    draft = draft.mapped(lambda points: points / factor - 0.5)
    steps = gradient_of(blurred(small, 0.6), 1)
    ink = mask_along([line.points for line in draft.lines], small.shape).astype(np.float32)
    for shade in draft.shades:
        ink += shade.coverage * mask_of(shapely.make_valid(shade.area), small.shape)
    edges = steps > max(MIN_EDGE, EDGE_SHARE * percentile_of(steps[::2, ::2], 99.8))
    lost = edges & ~dilated(ink > 0, REACH * longer_side(small))
    if share_of(lost) > MAX_MISSING * share_of(edges):  # Ruling is left out on purpose.
        lost &= ~dilated(_ruling(rgb, small), 2)
    missing = share_of(lost) / max(share_of(edges), 1 / edges.size)
    # Ink at an edge is not on blank ground, so where nearly all is, the ground need not be found.
    blank, total = ~dilated(steps > FLAT_STEP, 2), max(1.0, ink.sum())
    if (stray := (ink * blank).sum() / total) > MAX_STRAY:
        stray = ink[_ground(blank)].sum() / total
    warnings = []
    if missing > MAX_MISSING:
        other = "lines" if style == "photo" else "photo"
        warnings.append(f"the sketch leaves out {missing:.0%} of the picture; try --style {other}")
    if stray > MAX_STRAY:
        cure = "--fill none" if draft.shades else "--style scan"
        warnings.append(
            f"{stray:.0%} of the ink lies on blank ground; crop the picture or try {cure}"
        )
    return warnings


def _ruling(rgb: Pixels, small: Pixels) -> Mask:
    grey = grey_of(resized(rgb, RULING_SIDE))
    marks = cv2.morphologyEx(grey, cv2.MORPH_BLACKHAT, square(9))
    erased = cv2.subtract(marks, without_ruling(marks))
    return np.asarray(resized_like(erased, small) > MIN_EDGE / 4)


def _ground(blank: Mask) -> Mask:
    """Return the featureless areas that make up much of the picture's border."""
    flat, rim = Blobs(blank), frame_of(blank)
    return flat.select(flat.sums(rim) > 0.15 * rim.sum())
