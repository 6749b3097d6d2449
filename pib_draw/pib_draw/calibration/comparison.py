"""How well modelled pens explain the touches and the ink."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation
from scipy.spatial import KDTree
from scipy.special import expit

from pib_core.arrays import Array
from pib_core.strokes import arc_lengths, runs_of
from pib_draw.calibration.evidence import Evidence, Touch, Trace
from pib_draw.calibration.ink import Ink
from pib_draw.calibration.prediction import Record
from pib_draw.calibration.prior import SHIFT_DEVIATION, SHIFTS, Prior

LANDING = 5  # moments before and after a line, in which a pen that comes or goes leaves ink
INK_SPACING = 0.002  # m between the points of ink that are used
INK_DEVIATION = 0.001  # m; more than a photo's error, as neighbouring points err alike
SAME_PLACE = 0.0012  # m between two pens that one point of ink stands for
CONTACT_BLUR = 0.0004  # m of height over which a pen goes from no ink to ink
CONTACT_WEIGHT = 0.25  # of each moment, as neighbouring ones err alike
MISREAD = 0.003  # chance that a photo shows ink where the pen left none, or the reverse
OUTLIER = 3.0  # deviations from which other ink may overrule a touch or a ladder
ROUGH_MATCH = 0.01  # m of radius, from which each ladder of the first pattern counts as a whole
LADDER_RADIUS, SHORTEST_ARC = 0.035, 0.006  # m; a shorter mark may be that of a touch
LADDER_DEVIATION = np.array([0.003, 0.003, 0.0015])  # m, of its ink's middle and of its height


class Terms(NamedTuple):
    """Some measurements, each of one pen along one direction."""

    cost: float
    moments: NDArray[np.intp]
    directions: Array  # (N, 3), weighted
    misses: Array  # (N,), weighted alike


class Comparison:
    """Compares pens with the evidence: first one for each touch, then those of each trace."""

    def __init__(self, evidence: Evidence) -> None:
        self._touches = evidence.touches
        traces = [trace for trace in evidence.traces if trace.ink]
        items: list[Touch | Trace] = [*self._touches, *traces]
        commands = np.concatenate([item.commands for item in items])
        starts = np.cumsum([0, *(len(item.commands) for item in items)])
        headings = np.zeros((len(commands), 2))
        moments = [starts[index : index + 1] - 1 for index in range(1, len(self._touches) + 1)]
        self._inks: list[tuple[NDArray[np.intp], Ink]] = []  # each with the indices of its pens
        for start, trace, ink in zip(starts[len(moments) :], traces, evidence.inks, strict=False):
            headings[start : start + len(trace.commands)] = trace.headings
            drawing = np.flatnonzero(
                binary_dilation(trace.headings.any(axis=1), iterations=LANDING)
            )
            self._inks.append((sum(map(len, moments)) + np.arange(len(drawing)), _thinned(ink)))
            moments.append(start + drawing)
        self.record = Record(commands, headings, np.concatenate(moments))
        shifts = np.repeat([item.shifts for item in items], [len(each) for each in moments])
        later = np.arange(SHIFTS)
        self._shifted = (shifts[:, None] <= later) & (later < evidence.shifts)

    def by_shifts(self, prior: Prior) -> Array:
        """Return the pens' (K, 3, S) derivatives by the shifts that have happened since."""
        slopes = np.zeros((len(self._shifted), 3, len(prior.lowest_scores)))
        for shifted, indices in zip(self._shifted.T, prior.shift_indices, strict=True):
            slopes[..., indices] = shifted[:, None, None] * np.diag(SHIFT_DEVIATION)
        return slopes

    def terms(self, pens: Array, radius: float) -> Iterator[Terms]:
        """Yield the touches' terms, then each trace's. Ink beyond `radius` (m) counts little."""
        for moment, touch in enumerate(self._touches):
            misses = (pens[moment] - touch.place) / touch.deviation
            cost, weights = _robust(misses, OUTLIER if self._inks else 1000.0)
            yield Terms(
                cost, np.full(3, moment), np.diag(weights / touch.deviation), weights * misses
            )
        for number, (moments, ink) in enumerate(self._inks):
            is_sliding = self.record.headings[self.record.moments[moments]].any(axis=1)
            if not number and radius >= ROUGH_MATCH:
                yield from _of_ladders(pens, [moments[run] for run in runs_of(is_sliding)], ink)
            else:
                yield _of_lines(pens[moments], moments, ink, radius)
                yield _of_contact(pens[moments[is_sliding]], moments[is_sliding], ink, radius)


def _inked(pens: Array, ink: Ink, radius: float) -> NDArray[np.bool_]:
    """Return which of (N, 3) pens have left ink, within `radius` (m) of where they should."""
    distances, nearest = KDTree(ink.points).query(pens[:, :2])
    owners = KDTree(pens[:, :2]).query(ink.points[nearest])[1]
    is_own = np.hypot(*(pens[owners] - pens)[:, :2].T) < SAME_PLACE + INK_SPACING / 2
    return np.asarray((distances < radius + INK_SPACING / 2) & is_own)


def _of_ladders(pens: Array, figures: list[NDArray[np.intp]], ink: Ink) -> Iterator[Terms]:
    """A short arc far from its place fits any part of its figure, but it must be the end of it."""
    centers = [pens[moments, :2].mean(axis=0) for moments in figures]
    distances, owners = KDTree(centers).query(ink.points)
    for index, moments in enumerate(figures):
        points = ink.points[(owners == index) & (distances < LADDER_RADIUS)]
        if (length := len(points) * INK_SPACING * np.pi / 4) < SHORTEST_ARC:
            continue
        along = arc_lengths(pens[moments, :2])
        inked = moments[along >= along[-1] - length]
        misses = np.append(pens[inked, :2].mean(axis=0) - points.mean(axis=0), pens[inked[0], 2])
        cost, weights = _robust(misses / LADDER_DEVIATION, OUTLIER)
        weights /= LADDER_DEVIATION
        yield Terms(cost, inked[[len(inked) // 2] * 2 + [0]], np.diag(weights), weights * misses)


def _of_lines(pens: Array, moments: NDArray[np.intp], ink: Ink, radius: float) -> Terms:
    """All new ink is from some pen, most likely from a low one; but not every pen leaves ink."""
    raised = np.column_stack([pens[:, :2], np.maximum(pens[:, 2] - radius / 4, 0)])
    nearest = KDTree(raised).query(np.pad(ink.points, ((0, 0), (0, 1))))[1]
    offsets = pens[nearest, :2] - ink.points
    across = (offsets * ink.normals).sum(axis=1)
    along = offsets - across[:, None] * ink.normals
    # Along the line, ink may be anywhere between two pens.
    beyond = np.maximum(np.hypot(*along.T) - SAME_PLACE, 0)
    offsets += along * (beyond / (beyond + SAME_PLACE) - 1)[:, None]
    distances = np.hypot(*offsets.T)
    units = np.where(beyond[:, None], offsets / distances.clip(min=1e-9)[:, None], ink.normals)
    deviation = max(INK_DEVIATION, radius / 2)
    cost, weights = _robust(distances / deviation, radius / deviation)
    directions = units * (weights / deviation)[:, None]
    misses = (directions * offsets).sum(axis=1)
    return Terms(cost, moments[nearest], np.pad(directions, ((0, 0), (0, 1))), misses)


def _of_contact(pens: Array, moments: NDArray[np.intp], ink: Ink, radius: float) -> Terms:
    """Ink says that the pen was below the paper, and a gap that it was above."""
    shown = ink.shows(pens[:, :2])
    signs = np.where(_inked(pens, ink, 2 * radius), -1, 1)[shown]
    blur = max(CONTACT_BLUR, radius / 4)
    agreement = expit(signs * pens[shown, 2] / blur)
    chance = MISREAD + (1 - MISREAD) * agreement
    weight = CONTACT_WEIGHT * CONTACT_BLUR / blur
    trust = weight * (1 - MISREAD) * agreement / chance
    # The logistic's own curvature would make the steps of a pen that is far off too long.
    weights = np.sqrt(trust * (1 - agreement) * np.maximum(agreement, 0.3)) + 1e-9
    directions = np.outer(weights * signs / blur, [0, 0, 1])
    misses = -trust * (1 - agreement) / weights
    return Terms(float(-2 * weight * np.log(chance).sum()), moments[shown], directions, misses)


def _robust(misses: Array, outlier: float) -> tuple[float, Array]:
    """Return Cauchy's cost, and the weights by which least squares has the same slope."""
    ratios = 1 + np.square(misses / outlier)
    return float(outlier**2 * np.log(ratios).sum()), ratios**-0.5


def _thinned(ink: Ink) -> Ink:
    kept = np.unique(np.floor(ink.points / INK_SPACING), axis=0, return_index=True)[1]
    return Ink(ink.points[kept], ink.normals[kept], ink.blind)
