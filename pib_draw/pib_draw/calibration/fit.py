"""The most likely errors of an arm, given a prior and the evidence."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import lsq_linear
from scipy.spatial import KDTree
from scipy.special import expit

from pib_core.arrays import Array
from pib_draw.calibration.evidence import Evidence
from pib_draw.calibration.ink import Ink
from pib_draw.calibration.prediction import Prediction
from pib_draw.calibration.prior import SHIFT_DEVIATION, SHIFTS, Prior
from pib_ik.correction import ArmModel, Calibration

# Each step of the fit counts ink that is within so many metres of a pen as that pen's.
FROM_AFAR = (0.014, 0.010, 0.007, 0.005, 0.003, 0.002, 0.002, 0.0015, 0.0015)
FROM_NEAR = (0.005, 0.003, 0.002, 0.0015, 0.0015, 0.0015, 0.0015)
WITHOUT_INK = (0.0,) * 4
MATCHINGS = 4  # of ink to pens in each step
STEP_SHARES = (1.0, 0.5, 0.2)
SETTLED = 1.0  # A smaller fall of the cost ends the fit.
INK_SPACING = 0.002  # m between the points of ink that are used
INK_DEVIATION = 0.001  # m; more than a photo's error, as neighbouring points err alike
SAME_PLACE = 0.0012  # m between two pens that one point of ink stands for
CONTACT_BLUR = 0.0004  # m of height over which a pen goes from no ink to ink
CONTACT_WEIGHT = 0.25  # of each moment, as neighbouring ones err alike
MISREAD = 0.003  # chance that a photo shows ink where the pen left none, or the reverse
TOUCH_OUTLIER = 3.0  # deviations from which ink may overrule a touch


@dataclass(frozen=True, eq=False)
class Fit:
    """The most likely scores of a prior."""

    prior: Prior
    scores: Array
    covariance: Array  # of the scores
    surprise: float  # minus twice the logarithm of the chance of both prior and evidence
    residuals: Array  # for each touch, the deviations between it and all other evidence

    @classmethod
    def before_evidence(cls, prior: Prior) -> "Fit":
        """Return the fit that is the prior itself."""
        scores = np.zeros(len(prior.lowest_scores))
        return cls(prior, scores, prior.covariance, -2 * np.log(prior.chance), np.empty(0))

    @property
    def errors(self) -> Calibration:
        """The most likely calibration."""
        return self.prior.errors(self.scores)


class Terms(NamedTuple):
    """Some measurements, each of one pen along one direction."""

    cost: float
    moments: NDArray[np.intp]
    directions: Array  # (N, 3), weighted
    misses: Array  # (N,), weighted alike


def refit(arm: ArmModel, start: Fit, evidence: Evidence, radii: Sequence[float]) -> Fit:
    """Return the fit to all the evidence, by Gauss-Newton steps from an earlier one."""
    prior, scores, problem = start.prior, start.scores, Problem(evidence)
    by_shifts = problem.by_shifts(prior)

    def cost(scores: Array, pens: Array, radius: float) -> float:
        terms = problem.terms(pens, radius)
        return float(sum(term.cost for term in terms) + scores @ prior.precision @ scores)

    for radius in radii:
        prediction = problem.prediction(arm, prior, scores)
        pens, slopes = prediction.pens(scores) + by_shifts @ scores, prediction.slopes() + by_shifts
        goal = scores
        for _ in range(MATCHINGS if radius else 1):
            terms = list(problem.terms(pens + slopes @ (goal - scores), radius))
            rows = np.vstack(
                [np.einsum("na,nas->ns", t.directions, slopes[t.moments]) for t in terms]
            )
            targets = rows @ goal - np.concatenate([term.misses for term in terms])
            root = cholesky(rows.T @ rows + prior.precision)
            pull = solve_triangular(root, rows.T @ targets, trans="T")
            goal = lsq_linear(root, pull, (prior.lowest_scores, np.inf), method="bvls").x
        # Play makes the pen's place only piecewise smooth, so a whole step may overshoot.
        before = cost(scores, pens, radius)
        total = before
        for share in STEP_SHARES:
            trial = scores + share * (goal - scores)
            if (after := cost(trial, prediction.pens(trial) + by_shifts @ trial, radius)) < before:
                scores, total = trial, after
                break
        if radius == radii[-1] and before - total < SETTLED:
            break

    covariance = np.linalg.inv(root.T @ root)
    # A touch pulls the fit towards itself; its leverage says how much of its miss that hides.
    touched = slice(3 * len(evidence.touches))
    leverage = ((rows[touched] @ covariance) * rows[touched]).sum(axis=1)
    deviations = np.abs(rows @ goal - targets)[touched] / np.sqrt(1 - leverage)
    narrowing = 2 * np.log(np.diag(root)).sum() - np.linalg.slogdet(prior.precision)[1]
    surprise = total + narrowing - 2 * np.log(prior.chance)
    return Fit(prior, scores, covariance, surprise, deviations.reshape(-1, 3).max(axis=1))


class Problem:
    """Compares pens with the evidence: first one for each touch, then those of each trace."""

    def __init__(self, evidence: Evidence) -> None:
        self._touches = evidence.touches
        traces = [trace for trace in evidence.traces if trace.ink]
        items = [*self._touches, *traces]
        self._commands = np.concatenate([item.commands for item in items])
        starts = np.cumsum([0, *(len(item.commands) for item in items)])
        self._headings = np.zeros((starts[-1], 2))
        moments = [starts[index : index + 1] - 1 for index in range(1, len(self._touches) + 1)]
        self.traces: list[tuple[NDArray[np.intp], Ink]] = []
        for start, trace in zip(starts[len(moments) :], traces, strict=False):
            assert trace.ink is not None
            self._headings[start : start + len(trace.headings)] = trace.headings
            drawing = np.flatnonzero(trace.headings.any(axis=1))
            self.traces.append(
                (sum(map(len, moments)) + np.arange(len(drawing)), _thinned(trace.ink))
            )
            moments.append(start + drawing)
        self._moments = np.concatenate(moments)
        shifts = np.repeat([item.shifts for item in items], [len(each) for each in moments])
        later = np.arange(SHIFTS)
        self._shifted = (shifts[:, None] <= later) & (later < evidence.shifts)

    def prediction(self, arm: ArmModel, prior: Prior, scores: Array) -> Prediction:
        """Return the model of the pens that `terms` takes."""
        return Prediction(arm, prior, scores, self._commands, self._headings, self._moments)

    def by_shifts(self, prior: Prior) -> Array:
        """Return the pens' (K, 3, S) derivatives by the shifts that have happened since."""
        slopes = np.zeros((len(self._moments), 3, len(prior.lowest_scores)))
        for shifted, indices in zip(self._shifted.T, prior.shift_indices, strict=True):
            slopes[..., indices] = shifted[:, None, None] * np.diag(SHIFT_DEVIATION)
        return slopes

    def terms(self, pens: Array, radius: float) -> Iterator[Terms]:
        """Yield the touches' terms, then each trace's. Ink beyond `radius` (m) counts little."""
        for moment, touch in enumerate(self._touches):
            misses = (pens[moment] - touch.place) / touch.deviation
            cost, weights = _robust(misses, TOUCH_OUTLIER if self.traces else 1000.0)
            yield Terms(
                cost, np.full(3, moment), np.diag(weights / touch.deviation), weights * misses
            )
        for moments, ink in self.traces:
            yield _of_lines(pens[moments], moments, ink, radius)
            yield _of_contact(pens[moments], moments, ink, radius)


def inked_pens(pens: Array, ink: Ink, radius: float) -> NDArray[np.bool_]:
    """Return which of (N, 3) pens have left ink, within `radius` (m) of where they should."""
    distances, nearest = KDTree(ink.points).query(pens[:, :2])
    owners = KDTree(pens[:, :2]).query(ink.points[nearest])[1]
    is_own = np.hypot(*(pens[owners] - pens)[:, :2].T) < SAME_PLACE + INK_SPACING / 2
    return np.asarray((distances < radius + INK_SPACING / 2) & is_own)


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
    signs = np.where(inked_pens(pens, ink, 2 * radius), -1, 1)[shown]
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
