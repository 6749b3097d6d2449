"""Find the paper in a photo or scan: its colour at each place, and what lies around it."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from pib_sketch.raster.pixels import (
    Blobs,
    Mask,
    Pixels,
    blurred,
    border_of,
    contrast_of,
    grey_of,
    grown,
    largest_channel,
    opened,
    resized,
    square,
    stretched_to,
)

THUMBNAIL = 320  # px; the lengths below are its pixels
WIDEST_LINE = 12  # radius
MARGIN = 5  # kept clear of what is not paper
PAPER_PATCH = 61  # across which the paper outweighs the ink
CLEAR_MARK = 30  # levels, as are the next four
BARE = 20
SHARP_EDGE = 30
DARK_PAPER = 125
TINTED_PAPER = 170
DEEPEST_SHADOW = 0.45  # of the paper's brightness
OTHER_HUE = 0.11  # difference in a channel's share of the brightness


@dataclass(frozen=True)
class Sheet:
    """Thumbnails of a picture, with dark marks on light, and of its bare paper.

    `surround` is the table, clips and fingers; `filled` is what is painted over broadly.
    """

    small: Pixels
    paper: Pixels
    surround: Mask
    filled: Mask
    is_inverted: bool
    has_light_marks: bool

    @classmethod
    def of(cls, rgb: Pixels) -> "Sheet":
        small = resized(rgb, THUMBNAIL)
        typical = cv2.medianBlur(small, PAPER_PATCH)
        fine = grey_of(small).astype(np.int16) - cv2.medianBlur(grey_of(small), 2 * WIDEST_LINE + 1)
        light, dark = (np.maximum(sign * _middle(fine) - CLEAR_MARK, 0).sum() for sign in (1, -1))
        is_inverted = bool(light > 2 * dark and np.median(largest_channel(small)) < DARK_PAPER)
        has_light_marks = bool(
            not is_inverted and light > dark and np.median(grey_of(small)) < TINTED_PAPER
        )
        if is_inverted:
            small, typical = 255 - small, 255 - typical
        paper = typical if has_light_marks else _without_lines(small)
        surround = _surround(paper if has_light_marks else cv2.medianBlur(small, 13))
        broad = Blobs.of(_not_paper(paper, OTHER_HUE))
        filled = broad.only(~broad.at_border()) & ~grown(surround, MARGIN)
        if filled.any():
            paper = cv2.inpaint(paper, grown(filled, 4).view(np.uint8), 3, cv2.INPAINT_TELEA)
        return cls(small, paper, surround, filled, is_inverted, has_light_marks)

    def strength(self, rgb: Pixels) -> Pixels:
        """Return how much each pixel of the picture, at any size, stands out from the paper."""
        return self._strength(255 - rgb if self.is_inverted else rgb)

    def _strength(self, rgb: Pixels) -> Pixels:
        paper = stretched_to(self.paper, rgb)
        difference = (cv2.absdiff if self.has_light_marks else cv2.subtract)(paper, rgb)
        light = cv2.max(largest_channel(paper), np.full(rgb.shape[:2], 60, np.uint8))
        strength = np.asarray(cv2.divide(contrast_of(difference), light, scale=255))
        strength[stretched_to(self.off_paper().view(np.uint8), rgb) > 0] = 0
        return strength

    def off_paper(self) -> Mask:
        return grown(self.surround, MARGIN)

    def is_line_drawing(self) -> bool:
        """Return whether this is lines on paper, and not a shaded picture or some other scene."""
        on_paper = ~self.off_paper()
        if on_paper.mean() < 0.15:
            return False
        hull = cv2.contourArea(cv2.convexHull(cv2.findNonZero(on_paper.view(np.uint8))))
        lies_on_table = on_paper.sum() > 0.9 * hull and border_of(on_paper).mean() < 0.45
        strength = self._strength(self.small)
        smudged = opened((strength > 1.5 * BARE) & (strength < 5 * BARE), 2.5)
        is_painted = self.filled.mean() > 0.03 and grey_of(self.small)[self.filled].std() > 25
        return bool(
            (self.surround.mean() < 0.12 or lies_on_table)
            and np.mean(strength[on_paper] < BARE) > 0.6
            and np.mean(_slope(self.paper)[on_paper] > SHARP_EDGE / 2) < 0.1
            and np.mean(smudged[on_paper]) < 0.05
            and not is_painted
        )


def _without_lines(rgb: Pixels) -> Pixels:
    """The border is extended first, or a shadow that deepens towards it would count as a line."""
    wider = cv2.copyMakeBorder(blurred(rgb, 0.8), *[WIDEST_LINE] * 4, cv2.BORDER_REPLICATE)
    closed = cv2.morphologyEx(wider, cv2.MORPH_CLOSE, square(WIDEST_LINE))
    return np.ascontiguousarray(closed[WIDEST_LINE:-WIDEST_LINE, WIDEST_LINE:-WIDEST_LINE])


def _middle(picture: NDArray[Any]) -> NDArray[Any]:
    rows, columns = picture.shape[:2]
    return picture[rows // 6 : rows - rows // 6, columns // 6 : columns - columns // 6]


def _slope(rgb: Pixels) -> Pixels:
    return largest_channel(cv2.morphologyEx(rgb, cv2.MORPH_GRADIENT, square(2)))


def _not_paper(ground: Pixels, other_hue: float) -> Mask:
    """Return where the ground is much darker than the paper in the middle, or of another hue."""
    brightness = ground.sum(axis=2, dtype=np.float32) + 30
    hue = (ground + np.float32(10)) / brightness[..., None]
    lighter = _middle(brightness) >= np.median(_middle(brightness))
    level, own_hue = (np.median(_middle(part)[lighter], axis=0) for part in (brightness, hue))
    is_dark = brightness < DEEPEST_SHADOW * level
    return np.asarray(is_dark | (np.abs(hue - own_hue).max(axis=2) > other_hue))


def _surround(ground: Pixels) -> Mask:
    """Return what reaches in from the border with a sharp edge, which a shadow lacks."""
    things = Blobs.of(_not_paper(ground, OTHER_HUE / 2))
    edge = things.mask & grown(~things.mask, 1)
    is_sharp = things.peaks(_slope(ground) * edge) > SHARP_EDGE
    surround = things.only(things.at_border() & is_sharp).view(np.uint8)
    for outline in cv2.findContours(surround, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        if cv2.contourArea(hull := cv2.convexHull(outline)) < 0.12 * surround.size:
            cv2.fillConvexPoly(surround, hull, 1)  # A clip has light parts too.
    return surround.view(bool)
