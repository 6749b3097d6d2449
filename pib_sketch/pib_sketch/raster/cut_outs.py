"""Photos without their background: the sitters as a portrait, or else the subject."""

import cv2
import numpy as np

import pib_vision
from pib_sketch.draft import Draft
from pib_sketch.raster import photo
from pib_sketch.raster.pixels import (
    Pixels,
    border_of,
    distance_to,
    gradient_of,
    longer_side,
    opened,
    resized,
    resized_like,
    shrunk,
)
from pib_sketch.settings import SketchSettings

MARGIN = 0.03  # of the subject's longer side
THUMBNAIL_SIDE = 160  # px
MIN_CONTRAST, SAME_PAPER, PAPER = 45, 22, 130  # levels
MIN_SIDE = 150  # px; a smaller picture is an icon
MIN_FIGURE = 0.07  # radius, of the shorter side
BACKGROUND_LEFT_OUT = "the background is left out; --style photo keeps it"


def without_background(rgb: Pixels, settings: SketchSettings) -> Draft | None:
    """Return None for a photo with no clear subject. Raise UnavailableError without the models."""
    return (portrait_in(rgb, settings) or _subject(rgb)) if longer_side(rgb) >= MIN_SIDE else None


def portrait_in(rgb: Pixels, settings: SketchSettings) -> Draft | None:
    """Return the portrait of the faces that dominate; in that style, of any, or an InputError."""
    from pib_sketch.raster.portrait import trace_portrait  # SciPy is slow to import.

    sitting = pib_vision.sitting_in(rgb, is_wanted=settings.style == "portrait")
    return trace_portrait(sitting, rgb.shape[1::-1], settings) if sitting else None


def has_soft_figure(rgb: Pixels) -> bool:
    """Return whether a broad, softly shaded shape stands on a plain ground.

    A sitter against the light or a white wall does, and passes for artwork or a scan.
    """
    if longer_side(rgb) < MIN_SIDE:
        return False
    small = shrunk(rgb, THUMBNAIL_SIDE)[0]
    ground = np.median(border_of(small), axis=0).astype(np.uint8)
    figure = opened(distance_to(small, ground) > MIN_CONTRAST, MIN_FIGURE * min(small.shape[:2]))
    steps = gradient_of(small, 1)[figure]
    middle = figure[len(small) // 3 : -len(small) // 3, small.shape[1] // 3 : -small.shape[1] // 3]
    return bool(middle.size and middle.mean() > 0.25 and np.mean((steps > 3) & (steps < 40)) > 0.4)


def _is_paper(ground: Pixels) -> bool:
    """Paper gives no lines, and all that is drawn on it must stay."""
    colour = np.median(ground[::7], axis=0)
    return bool(
        colour.min() > PAPER
        and np.mean(np.abs(ground[::7] - colour).max(axis=1) < SAME_PAPER) > 0.55
    )


def _subject(rgb: Pixels) -> Draft | None:
    subject = pib_vision.subject_of(small := resized(rgb, photo.WORKING_SIDE))
    if subject is None or _is_paper(small[~subject]):
        return None
    box = np.reshape(cv2.boundingRect(subject.view(np.uint8)), (2, 2))
    margin, size = MARGIN * box[1].max(), rgb.shape[1::-1]
    corners = np.clip([box[0] - margin, box.sum(axis=0) + margin], 0, small.shape[1::-1])

    def cut(picture: np.ndarray) -> np.ndarray:
        (left, top), (right, bottom) = np.rint(
            corners * longer_side(picture) / longer_side(small)
        ).astype(int)
        return picture[top : max(bottom, top + 1), left : max(right, left + 1)]

    working = resized(cut(rgb), photo.WORKING_SIDE)
    marks = photo.trace_photo(working, resized_like(cut(subject.astype(np.float32)), working) > 0.5)
    start, end = corners * longer_side(rgb) / longer_side(small)
    draft = Draft(
        size, *marks, warnings=[BACKGROUND_LEFT_OUT], shade_share=photo.SUBJECT_SHADE_SHARE
    )
    return draft.mapped(
        lambda points: start + (points + 0.5) * (end - start) / working.shape[1::-1]
    )
