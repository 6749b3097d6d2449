"""Remove the printed lines of ruled and squared paper."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from pib_core.arrays import Array
from pib_sketch.raster.pixels import (
    Pixels,
    longer_side,
    percentile_of,
    resized,
    resized_like,
    share_of,
    square,
    values_at,
)

SEARCH_SIDE = 700  # px
MIN_RULE_CONTRAST = 8  # levels of contrast
MAX_RULE_SHARE = 0.62  # Rules have at most this share of the strength of the drawing's ink.
MIN_RULES = 7
MIN_PITCH = 6  # px
MIN_SPAN = 0.5  # of the picture's shorter side
ANGLE_TOLERANCE = math.radians(12)  # within which the rules of a sheet seen at a slant run


class _Rule(NamedTuple):
    """A line across the sheet: the angle of its normal, its typical strength, and its points."""

    angle: float
    level: float
    points: Array


def without_ruling(strength: Pixels) -> Pixels:
    """Erase a family of long, straight, faint lines; what is drawn across them stays."""
    shrink = max(1.0, longer_side(strength) / SEARCH_SIDE)
    marked = strength.take(np.flatnonzero(strength > MIN_RULE_CONTRAST))
    if len(marked) < MIN_RULES * min(strength.shape):
        return strength
    faint = MAX_RULE_SHARE * percentile_of(marked, 99.5)
    if share_of(marked < faint) < 0.45:
        return strength
    bold = cv2.dilate(strength, square(math.ceil((shrink - 1) / 2)))
    small = resized(bold, round(longer_side(strength) / shrink))
    rules = _straight_lines(small)
    if _parallel_count([rule for rule in rules if rule.level < faint]) < MIN_RULES:
        return strength
    ceiling = np.zeros_like(small)
    for _, level, points in sorted(rules, key=lambda rule: rule.level):
        is_margin = np.mean(values_at(small, points) > level / 2) > 0.9
        if level < faint or is_margin:
            ends = np.rint(points[[0, -1]]).astype(int).tolist()
            cv2.line(ceiling, *ends, min(255, int(1.3 * level) + MIN_RULE_CONTRAST), thickness=5)
    return np.where(strength > resized_like(ceiling, strength), strength, 0).astype(np.uint8)


def _parallel_count(rules: list[_Rule]) -> int:
    """Return how many separate lines at most run the same way."""
    sizes = [0]
    for rule in rules:
        normal = math.cos(rule.angle), math.sin(rule.angle)
        alike = [r for r in rules if abs(math.sin(r.angle - rule.angle)) < ANGLE_TOLERANCE]
        offsets = np.sort([other.points[len(other.points) // 2] @ normal for other in alike])
        sizes.append(1 + int(np.sum(np.diff(offsets) > MIN_PITCH)))
    return max(sizes)


def _straight_lines(strength: Pixels) -> list[_Rule]:
    narrow = cv2.morphologyEx(strength, cv2.MORPH_TOPHAT, square(3))
    ridges = (narrow > MIN_RULE_CONTRAST) & (narrow > strength // 2)
    votes = max(20, round(MIN_SPAN * min(strength.shape)))
    found = cv2.HoughLines(ridges.view(np.uint8), 1, math.pi / 720, votes)
    taken, lines = np.zeros(strength.shape, np.uint8), []
    crests = cv2.dilate(strength, square(1))
    along = np.arange(-2 * SEARCH_SIDE, 2 * SEARCH_SIDE, 2)
    for offset, angle in [] if found is None else found.reshape(-1, 2)[:1500].tolist():
        places = (offset + 1j * along) * np.exp(1j * angle)
        points = np.column_stack([places.real, places.imag])
        points = points[((points >= 0) & (points < strength.shape[::-1])).all(axis=1)]
        hits = values_at(ridges, points)
        if hits.mean() > MIN_SPAN and np.mean(hits & (values_at(taken, points) == 0)) > 0.12:
            lines.append(_Rule(angle, float(np.median(values_at(crests, points)[hits])), points))
            cv2.line(taken, *np.rint(points[[0, -1]]).astype(int).tolist(), 1, thickness=3)
    return lines
