"""What a screen adds to a picture: margins around it, and a chequerboard behind it."""

from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.strokes import runs_of
from pib_sketch.raster.pixels import (
    Mask,
    Pixels,
    border_of,
    distance_to,
    grey_of,
    largest_channel,
    longer_side,
    percentile_of,
    resized,
    square,
)

THUMBNAIL_SIDE = 500  # px
TOLERANCE = 7  # levels by which a flat colour may vary, as are the next two
MIN_MARGIN_CONTRAST = 20
CHEQUER_CONTRASTS = (8, 130)
BAND = 14  # px of the thumbnail that a margin is wide, at least
MIN_CONTENT = 0.1  # of the picture
MIN_SQUARES = 12  # of each colour


class Content(NamedTuple):
    """The picture within a screenshot. `has_controls` says that the margins are not empty."""

    window: tuple[slice, slice]
    has_controls: bool


def content_of(rgb: Pixels) -> Content | None:
    """Return the lighter rectangle that lies between flat margins, if there is one."""
    if border_of(rgb).min() > 255 - MIN_MARGIN_CONTRAST:
        return None
    small = resized(rgb, THUMBNAIL_SIDE, cv2.INTER_NEAREST)
    if min(small.shape[:2]) < 10 * BAND or not (margin := _margin(small)).any():
        return None
    grey, factor = grey_of(small), longer_side(rgb) / THUMBNAIL_SIDE
    for turned in (False, True):
        spans = _spans(margin.T if turned else margin)
        rows, columns = spans[::-1] if turned else spans
        outside = np.ones_like(margin)
        outside[rows, columns] = False
        if _is_framed(margin, grey, rows, columns, outside):
            scaled = [  # a little inside, clear of the blended edge
                slice(
                    round((span.start + 2 * (span.start > 0)) * factor),
                    round((span.stop - 2 * (span.stop < length)) * factor),
                )
                for span, length in zip((rows, columns), margin.shape, strict=True)
            ]
            return Content((scaled[0], scaled[1]), bool(margin[outside].mean() < 0.98))
    return None


def _edges(picture: NDArray[Any]) -> list[NDArray[Any]]:
    """Return a row or column just inside each edge."""
    return [picture[2], picture[-3], picture[:, 2], picture[:, -3]]


def _margin(rgb: Pixels) -> Mask:
    """Return the pixels in the flat colours of the picture's edges, and of black bars."""
    margin = np.zeros(rgb.shape[:2], bool)
    for edge in _edges(rgb):
        colour = np.median(edge, axis=0).astype(np.uint8)
        is_flat = np.mean(distance_to(edge[None], colour) <= TOLERANCE) > 0.6
        if is_flat and colour.mean() < 255 - MIN_MARGIN_CONTRAST:
            margin |= distance_to(rgb, colour) <= TOLERANCE
    black = (largest_channel(rgb) <= TOLERANCE).view(np.uint8)
    return margin | cv2.morphologyEx(black, cv2.MORPH_OPEN, square(BAND / 2)).view(bool)


def _spans(margin: Mask) -> tuple[slice, slice]:
    """Return the longest stretches of rows, and of columns, that are not mostly margin."""

    def longest(shares: Array) -> slice:
        is_content = shares < 0.55
        for gap in runs_of(~is_content):  # A bold line may cross the whole picture.
            is_inside = gap.start > 0 and gap.stop < len(shares)
            is_content[gap] = is_inside and gap.stop - gap.start < BAND
        return max(runs_of(is_content), key=lambda run: run.stop - run.start, default=slice(0, 1))

    columns = longest(margin[longest(margin.mean(axis=1))].mean(axis=0))
    return longest(margin[:, columns].mean(axis=1)), columns


def _is_framed(margin: Mask, grey: Pixels, rows: slice, columns: slice, outside: Mask) -> bool:
    """Return whether that window has sharp, straight margins on two opposite sides."""
    inner = grey[rows, columns][2:-2, 2:-2]
    if inner.size < MIN_CONTENT * grey.size or np.ptp(inner) < MIN_MARGIN_CONTRAST:
        return False  # A blank rectangle is itself the drawing.

    def is_between_margins(strip: Mask, span: slice) -> bool:
        shares = strip.mean(axis=1)
        before, after = shares[: max(0, span.start - 1)][-BAND:], shares[span.stop + 1 :][:BAND]
        is_wide = min(len(before), len(after)) == BAND
        return bool(is_wide and min(before.mean(), after.mean()) > 0.7)

    fills_one_way = max(np.divide(inner.shape, grey.shape)) > 0.7
    return bool(
        (
            is_between_margins(margin[:, columns], rows)
            or is_between_margins(margin[rows].T, columns)
        )
        and max(edge.mean() for edge in _edges(margin[rows, columns])) < 0.25
        and margin[outside].mean() > (0.4 if fills_one_way else 0.93)
        and np.median(inner) > np.median(grey[margin & outside]) + MIN_MARGIN_CONTRAST
    )


def without_chequerboard(rgb: Pixels) -> Pixels:
    """Flatten the grey squares by which editors and websites picture transparency."""
    border = grey_of(np.ascontiguousarray(border_of(rgb))[None])
    low, high = percentile_of(border, 25), percentile_of(border, 75)
    is_two_greys = np.mean(np.minimum(abs(border - low), abs(border - high)) <= TOLERANCE) > 0.6
    if not (is_two_greys and CHEQUER_CONTRASTS[0] <= high - low <= CHEQUER_CONTRASTS[1]):
        return rgb
    grey, slack = grey_of(rgb), TOLERANCE + 0.2 * (high - low)  # JPEG rings at every edge.
    is_grey = largest_channel(cv2.absdiff(rgb, cv2.merge([grey] * 3))) <= 2 * TOLERANCE
    board = is_grey & (grey >= low - slack) & (grey <= high + slack)
    is_light = grey > (low + high) / 2
    if not (_is_squares(board & is_light) and _is_squares(board & ~is_light)):
        return rgb
    return np.where(board[..., None], np.uint8(high), rgb)


def _is_squares(mask: Mask) -> bool:
    """Return whether much of the mask is squares of one size."""
    apart = cv2.erode(mask.view(np.uint8), square(1))
    stats = cv2.connectedComponentsWithStats(apart, connectivity=4)[2][1:]
    widths, heights, areas = stats[:, 2:].T
    is_square = (abs(widths - heights) <= 1 + widths // 8) & (areas > 0.8 * widths * heights)
    if is_square.sum() < MIN_SQUARES:
        return False
    alike = is_square & (abs(widths - np.median(widths[is_square])) <= 1 + widths // 8)
    return bool(alike.sum() >= MIN_SQUARES and areas[alike].sum() > 0.25 * areas.sum())
