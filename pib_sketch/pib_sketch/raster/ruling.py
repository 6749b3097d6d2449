"""Remove the printed lines of ruled and squared paper."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from pib_core.arrays import Array
from pib_sketch.raster.pixels import Pixels, resized, side_of, square, stretched_to, values_at

SEARCH_SIDE = 700  # px
FAINTEST_RULE = 8  # levels of contrast
FAINTER = 0.62  # Rules have at most this share of the strength of the drawing's ink.
LEAST_RULES = 7
LEAST_PITCH = 6  # px
LEAST_SPAN = 0.5  # of the picture's shorter side
SAME_WAY = math.radians(12)  # within which the rules of a sheet seen at a slant run


class Rule(NamedTuple):
    """A line across the sheet: the angle of its normal, its typical strength, and its points."""

    way: float
    level: float
    track: Array


def without_ruling(strength: Pixels) -> Pixels:
    """Erase a family of long, straight, faint lines; what is drawn across them stays."""
    shrink = max(1.0, side_of(strength) / SEARCH_SIDE)
    marked = strength[strength > FAINTEST_RULE]
    if len(marked) < LEAST_RULES * min(strength.shape):
        return strength
    faint = FAINTER * np.percentile(marked, 99.5)
    if np.mean(marked < faint) < 0.45:
        return strength
    small = resized(
        cv2.dilate(strength, square(math.ceil((shrink - 1) / 2))), round(side_of(strength) / shrink)
    )
    rules = _straight_lines(small)
    if _family_size([rule for rule in rules if rule.level < faint]) < LEAST_RULES:
        return strength
    ceiling = np.zeros_like(small)
    for _, level, track in sorted(rules, key=lambda rule: rule.level):
        is_margin = np.mean(values_at(small, track) > level / 2) > 0.9
        if level < faint or is_margin:
            ends = np.rint(track[[0, -1]]).astype(int).tolist()
            cv2.line(ceiling, *ends, min(255, int(1.3 * level) + FAINTEST_RULE), thickness=5)
    return np.where(strength > stretched_to(ceiling, strength), strength, 0).astype(np.uint8)


def _family_size(rules: list[Rule]) -> int:
    """Return how many separate lines at most run the same way."""
    sizes = [0]
    for rule in rules:
        normal = math.cos(rule.way), math.sin(rule.way)
        alike = [other for other in rules if abs(math.sin(other.way - rule.way)) < SAME_WAY]
        offsets = np.sort([other.track[len(other.track) // 2] @ normal for other in alike])
        sizes.append(1 + int(np.sum(np.diff(offsets) > LEAST_PITCH)))
    return max(sizes)


def _straight_lines(strength: Pixels) -> list[Rule]:
    narrow = cv2.morphologyEx(strength, cv2.MORPH_TOPHAT, square(3))
    ridges = (narrow > FAINTEST_RULE) & (narrow > strength // 2)
    votes = max(20, round(LEAST_SPAN * min(strength.shape)))
    found = cv2.HoughLines(ridges.view(np.uint8), 1, math.pi / 720, votes)
    taken, lines = np.zeros(strength.shape, np.uint8), []
    crests = cv2.dilate(strength, square(1))
    along = np.arange(-2 * SEARCH_SIDE, 2 * SEARCH_SIDE, 2)
    for offset, way in [] if found is None else found.reshape(-1, 2)[:1500].tolist():
        places = (offset + 1j * along) * np.exp(1j * way)
        track = np.column_stack([places.real, places.imag])
        track = track[((track >= 0) & (track < strength.shape[::-1])).all(axis=1)]
        hits = values_at(ridges, track)
        if hits.mean() > LEAST_SPAN and np.mean(hits & (values_at(taken, track) == 0)) > 0.12:
            lines.append(Rule(way, float(np.median(values_at(crests, track)[hits])), track))
            cv2.line(taken, *np.rint(track[[0, -1]]).astype(int).tolist(), 1, thickness=3)
    return lines
