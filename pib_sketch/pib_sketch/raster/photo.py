"""Photographs: flowing edges, and hatching that grows denser with the dark."""

import math

import cv2
import numpy as np

from pib_sketch.draft import Line, Shade, Tracing
from pib_sketch.raster.centre_lines import centre_lines
from pib_sketch.raster.flow import Field, Flow
from pib_sketch.raster.ink import ink_marks, shape_of, without_pinholes
from pib_sketch.raster.pixels import (
    Blobs,
    Mask,
    Pixels,
    blurred,
    dilated,
    distance_map,
    frame_of,
    grey_of,
    opened,
    square,
    values_at,
    within,
)

WORKING_SIDE = 760  # px; the lengths below are its pixels
EDGE_SIGMA = 1.7
FLOW_SIGMA = 4.0
LINE_SIGMA = 5.0
EDGE_GAIN = 2200  # levels of strength for each unit of depth
WEAK_EDGE, STRONG_EDGE = 11, 28  # levels
DEEP_SHADOW = (0.2, 0.4)  # tones over which edges fade, since they are noise or lost in hatching
MAX_LINES = 400
MIN_WEIGHTED_LENGTH = 7.0  # length of a line of full weight
MIN_SHADE_AREA = 200  # px2
# Each layer hatches all that is darker than its level: (level, coverage, angle, priority).
LAYERS = ((0.63, 0.24, -0.87, 1.0), (0.43, 0.24, 0.7, 1.6), (0.24, 0.42, -0.26, 2.5))
ACCENT_DEPTH = 0.2  # by which a pupil or a nostril is darker than what is around it
ACCENT_SIZES = (14, 900)  # px2
MAX_ACCENTS = 12
ACCENT_PRIORITY = 3.0
SHADE_SHARE, SUBJECT_SHADE_SHARE = 0.45, 0.55  # of a tight time budget
OUTLINE_WEIGHT = 3.0


def trace_photo(rgb: Pixels, subject: Mask | None = None) -> Tracing:
    """Return weighted edges and layers of shade, in pixels, for a picture of WORKING_SIDE.

    With a `subject`, they are its own, and its outline is drawn.
    """
    denoised = cv2.bilateralFilter(rgb, 7, 25, 3)
    shown = np.ones(rgb.shape[:2], bool) if subject is None else subject
    tone, saliency = _tone(grey_of(denoised), shown), _saliency(shown)
    flow, outline = Flow(denoised.astype(np.float32), FLOW_SIGMA), []
    if subject is not None:
        rings = shape_of(blurred(subject.astype(np.float32), 2) > 0.5, 3.0)[1]
        outline = within(rings, ~dilated(frame_of(rgb), 2), 40)
        saliency *= distance_map(subject) > 5
    lines = [Line(points, weight=OUTLINE_WEIGHT) for points in outline]
    return lines + _edges(tone, flow, saliency), _shades(tone, flow, shown) + _accents(
        tone, saliency
    )


def _tone(grey: Pixels, shown: Mask) -> Field:
    """Return brightness from 0 to 1, spread over that range however the photo was exposed."""
    low, high = np.percentile(grey[shown][::3], [1, 99])
    stretched = ((grey - np.float32(low)) / np.float32(max(high - low, 60))).clip(0, 1)
    stretched += np.float32(max(0.0, 1 - (high - low) / 60))
    middle = float(np.clip(np.median(stretched[shown]), 0.15, 0.6))
    return np.asarray(stretched.clip(0, 1) ** np.float32((math.log(0.6) / math.log(middle)) ** 0.8))


def _saliency(shown: Mask) -> Field:
    """Return how much each place matters: the middle more than the rim."""
    rows, columns = (np.linspace(-1, 1, length, dtype=np.float32) for length in shown.shape)
    central = np.exp(-0.7 * ((rows[:, None] + 0.15) ** 2 + columns**2))
    return np.asarray(1.4 * (0.35 + central) * shown, np.float32)


def _edges(tone: Field, flow: Flow, saliency: Field) -> list[Line]:
    depth = flow.smooth_along(flow.valleys(tone, EDGE_SIGMA), LINE_SIGMA).clip(0)
    # A faint edge counts where it stands alone, and a strong one less in fur or grass.
    clutter = 0.5 + blurred(depth, 14) / (2 * float(depth.mean()) + 1e-3)
    lit = np.interp(cv2.dilate(blurred(tone, 2), square(6)), DEEP_SHADOW, (0.3, 1))
    strength = cv2.convertScaleAbs(depth * saliency * lit / clutter, alpha=EDGE_GAIN)
    ink = without_pinholes(ink_marks(strength, WEAK_EDGE, STRONG_EDGE, edge_share=0.25).mask, 12)
    lines = []
    for points in centre_lines(ink, detail=2.0, min_spur=5.0):
        level, importance = (float(values_at(part, points).mean()) for part in (strength, saliency))
        weight = math.sqrt(level / 255) * importance
        if weight * len(points) >= MIN_WEIGHTED_LENGTH:
            lines.append(Line(points, weight=weight))
    return sorted(lines, key=lambda line: -(line.weight**1.5) * len(line.points))[:MAX_LINES]


def _accents(tone: Field, saliency: Field) -> list[Shade]:
    """Fill in the small, dark spots that make a face look back."""
    fine = blurred(tone, 1.0)
    depth = blurred(tone, 9.0) - fine
    spots = Blobs(opened((depth > ACCENT_DEPTH) & (fine < 0.42), 1.5))
    fitting = (spots.areas >= ACCENT_SIZES[0]) & (spots.areas <= ACCENT_SIZES[1])
    scores = spots.maxima(depth.clip(0) * saliency**2) * fitting
    best = np.argsort(np.argsort(-scores)) < MAX_ACCENTS
    area, _ = shape_of(dilated(spots.select(best & (scores > 0)), 1), 1.0)
    return [] if area.is_empty else [Shade(area, 1.0, angle=0.0, priority=ACCENT_PRIORITY)]


def _shades(tone: Field, flow: Flow, shown: Mask) -> list[Shade]:
    # Heightening local contrast keeps the features of a face that lies in shadow.
    local = tone + 0.45 * (tone - blurred(tone, 35))
    smooth = blurred(flow.smooth_along(local, 3.0), 1.5)
    shades = []
    for level, coverage, angle, priority in LAYERS:
        dark = without_pinholes((smooth < level) & shown, MIN_SHADE_AREA / 3)
        blobs = Blobs(opened(dark, 2.5))
        area, _ = shape_of(blobs.select(blobs.areas >= MIN_SHADE_AREA), 1.0)
        if not area.is_empty:
            shades.append(Shade(area, coverage, angle=angle, priority=priority))
    return shades
