"""Photographs: flowing edges, and hatching that grows denser with the dark."""

import math

import cv2
import numpy as np

from pib_sketch.draft import Line, Shade
from pib_sketch.raster.artwork import Marks
from pib_sketch.raster.centre_lines import centre_lines
from pib_sketch.raster.flow import Field, Flow
from pib_sketch.raster.ink import ink_mask, without_pinholes
from pib_sketch.raster.pixels import (
    Blobs,
    Pixels,
    blurred,
    grey_of,
    grown,
    opened,
    square,
    values_at,
)
from pib_sketch.raster.solids import shape_of

WORKING_SIDE = 760  # px; the lengths below are its pixels
EDGE_SPREAD = 1.7
FLOW_SPREAD = 4.0
LINE_SPREAD = 5.0
EDGE_GAIN = 2200  # levels of strength for each unit of depth
FAINTEST_EDGE, SURE_EDGE = 11, 28  # levels
DEEP_SHADOW = (0.2, 0.4)  # tones over which edges fade, since they are noise or lost in hatching
MAX_LINES = 400
LEAST_WORTH = 7.0  # length of a line of full weight
SMALLEST_SHADE = 130  # px2
# Each layer hatches all that is darker than its level: (level, coverage, angle, priority).
LAYERS = ((0.63, 0.24, -0.87, 1.0), (0.43, 0.24, 0.7, 1.6), (0.24, 0.42, -0.26, 1.3))
ACCENT_DEPTH = 0.2  # by which a pupil or a nostril is darker than what is around it
ACCENT_SIZES = (14, 900)  # px2
MAX_ACCENTS = 25
SKIN_CHROMA = (152.0, 110.0)  # Cr and Cb, which vary little from one complexion to another
SKIN_SPREAD = 13.0


def trace_photo(rgb: Pixels) -> Marks:
    calm = cv2.bilateralFilter(rgb, 7, 25, 3)
    tone, interest = _tone(grey_of(calm)), _interest(calm)
    flow = Flow(calm.astype(np.float32), FLOW_SPREAD)
    return _edges(tone, flow, interest), _shades(tone, flow) + _accents(tone, interest)


def _tone(grey: Pixels) -> Field:
    """Return brightness from 0 to 1, spread over that range however the photo was exposed."""
    low, high = np.percentile(grey[::2, ::2], [1, 99])
    stretched = ((grey - np.float32(low)) / np.float32(max(high - low, 60))).clip(0, 1)
    stretched += np.float32(max(0.0, 1 - (high - low) / 60))
    middle = float(np.clip(np.median(stretched), 0.15, 0.6))
    return np.asarray(stretched.clip(0, 1) ** np.float32((math.log(0.6) / math.log(middle)) ** 0.8))


def _interest(rgb: Pixels) -> Field:
    """Return how much each place matters: the middle more than the rim, and skin most."""
    rows, columns = (np.linspace(-1, 1, length, dtype=np.float32) for length in rgb.shape[:2])
    central = np.exp(-0.7 * ((rows[:, None] + 0.15) ** 2 + columns**2))
    chroma = cv2.cvtColor(rgb, cv2.COLOR_RGB2YCrCb)[..., 1:] - np.array(SKIN_CHROMA, np.float32)
    skin = np.exp(-(chroma[..., 0] ** 2 + chroma[..., 1] ** 2) / (2 * SKIN_SPREAD**2))
    return np.asarray((0.35 + central) * (1 + 1.5 * blurred(skin, 10)), np.float32)


def _edges(tone: Field, flow: Flow, interest: Field) -> list[Line]:
    depth = flow.along(flow.valleys(tone, EDGE_SPREAD), LINE_SPREAD).clip(0)
    # A faint edge counts where it stands alone, and a strong one less in fur or grass.
    clutter = 0.5 + blurred(depth, 14) / (2 * float(depth.mean()) + 1e-3)
    lit = np.interp(cv2.dilate(blurred(tone, 2), square(6)), DEEP_SHADOW, (0.3, 1))
    strength = cv2.convertScaleAbs(depth * interest * lit / clutter, alpha=EDGE_GAIN)
    ink = without_pinholes(ink_mask(strength, FAINTEST_EDGE, SURE_EDGE, level=0.25), 12)
    lines = []
    for points in centre_lines(ink, grain=2.0, shortest_spur=5.0):
        weight = math.sqrt(float(values_at(strength, points).mean()) / 255) * float(
            values_at(interest, points).mean()
        )
        if weight * len(points) >= LEAST_WORTH:
            lines.append(Line(points, weight=weight))
    return sorted(lines, key=lambda line: -(line.weight**1.5) * len(line.points))[:MAX_LINES]


def _accents(tone: Field, interest: Field) -> list[Shade]:
    """Fill in the small, dark spots that make a face look back."""
    fine = blurred(tone, 1.0)
    depth = blurred(tone, 9.0) - fine
    spots = Blobs.of(opened((depth > ACCENT_DEPTH) & (fine < 0.42), 1.5))
    fitting = (spots.areas >= ACCENT_SIZES[0]) & (spots.areas <= ACCENT_SIZES[1])
    worth = spots.peaks(depth.clip(0) * interest**2) * fitting
    best = np.argsort(np.argsort(-worth)) < MAX_ACCENTS
    area, _ = shape_of(grown(spots.only(best & fitting), 1), 1.0)
    return [] if area.is_empty else [Shade(area, 1.0, angle=0.0, priority=math.inf)]


def _shades(tone: Field, flow: Flow) -> list[Shade]:
    # Heightening local contrast keeps the features of a face that lies in shadow.
    local = tone + 0.45 * (tone - blurred(tone, 35))
    smooth = blurred(flow.along(local, 3.0), 1.5)
    shades = []
    for level, coverage, angle, priority in LAYERS:
        dark = without_pinholes(smooth < level, SMALLEST_SHADE / 3)
        blobs = Blobs.of(opened(dark, 2.5))
        area, _ = shape_of(blobs.only(blobs.areas >= SMALLEST_SHADE * level / LAYERS[0][0]), 1.0)
        if not area.is_empty:
            shades.append(Shade(area, coverage, angle=angle, priority=priority))
    return shades
