"""The arm's most likely errors, given the evidence, and how sure they are."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from pib_core.arrays import Array
from pib_draw.calibration.evidence import Evidence, shaft_angles
from pib_draw.calibration.priors import Prior
from pib_ik.correction.arm import SloppyArm
from pib_ik.correction.calibration import Calibration

TOUCH_DEVIATION = np.array([0.0012, 0.0012, 0.0005])  # m right, up and out of the paper
INK_DEVIATION = 0.001  # m; more than a photo's error, as neighbouring points err alike
NUDGE = 0.02  # of a score, for derivatives
# In each round the model is linearised, then matched to the ink within ever fewer metres.
REACHES = ((0.01, 0.01, 0.007), (0.005, 0.004, 0.003), (0.002, 0.002), (0.001, 0.001))


@dataclass(frozen=True, eq=False)
class Fit:
    prior: Prior
    scores: Array
    covariance: Array  # of the scores
    surprises: dict[int, float]  # by cross: deviations between its touch and all other evidence
    touch_misfit: float  # m RMS from the model's pen to the crosses
    ink_misses: list[Array]  # m from the model's pen to the ink, for each moment of each trace

    @classmethod
    def before_evidence(cls, prior: Prior) -> "Fit":
        count = len(prior.lowest_scores)
        return cls(prior, np.zeros(count), np.eye(count), {}, 0.0, [])

    @property
    def errors(self) -> Calibration:
        return self.prior.errors(self.scores)

    def height_deviation(self, arm: SloppyArm, shafts: Array) -> float:
        """Return the largest standard deviation (m) of the tip's height at (N, 6) shaft angles."""
        torques = arm.torques(shafts)
        _, slopes = _linearised(
            lambda scores: arm.pen(self.prior.errors(scores), shafts, torques).tip[:, 2],
            self.scores,
        )
        return float(np.sqrt(((slopes @ self.covariance) * slopes).sum(axis=1).max()))


def refit(arm: SloppyArm, start: Fit, evidence: Evidence) -> Fit:
    """Return the fit to all the evidence, by Gauss-Newton steps from an earlier one."""
    prior, scores, touched = start.prior, start.scores, len(evidence.touches)
    pens_at, matcher = _predictor(arm, prior, evidence), InkMatcher(evidence)
    crosses = np.array([[*touch.cross, 0] for touch in evidence.touches.values()])
    for reaches in REACHES:
        origin = scores
        pens, slopes = _linearised(pens_at, origin)
        touch_rows = slopes[:touched] / TOUCH_DEVIATION[:, None]
        for reach in reaches:
            moved = pens + slopes @ (scores - origin)
            touch_misses = (moved[:touched] - crosses) / TOUCH_DEVIATION
            ink_rows, ink_misses = matcher.equations(moved[touched:], slopes[touched:], reach)
            rows = np.vstack([*touch_rows, ink_rows])
            misses = np.concatenate([*touch_misses, ink_misses])
            covariance = np.linalg.inv(rows.T @ rows + np.eye(len(scores)))
            step = covariance @ (rows.T @ misses + scores)
            scores = np.maximum(scores - step, prior.lowest_scores)
    pens = pens_at(scores)
    # A touch pulls the fit towards itself; its leverage says how much of its miss that hides.
    leverage = ((touch_rows @ covariance) * touch_rows).sum(axis=2)
    gaps = pens[:touched] - crosses
    surprises = np.abs(gaps) / TOUCH_DEVIATION / np.sqrt(1 - leverage)
    by_cross = dict(zip(evidence.touches, surprises.max(axis=1).tolist(), strict=True))
    misfit = float(np.sqrt(np.square(gaps).sum(axis=1).mean()))
    return Fit(prior, scores, covariance, by_cross, misfit, matcher.distances(pens[touched:]))


class InkMatcher:
    """Pairs the pen at each moment of the traces with the nearest ink of its trace."""

    def __init__(self, evidence: Evidence) -> None:
        self._inks = [(trace.ink, KDTree(trace.ink.points)) for trace in evidence.traces]
        self._ends = np.cumsum([len(trace.moments) for trace in evidence.traces], dtype=int)

    def distances(self, pens: Array) -> list[Array]:
        return [np.linalg.norm(gaps, axis=1) for gaps, _ in self._pairs(pens)]

    def equations(self, pens: Array, slopes: Array, reach: float) -> tuple[Array, Array]:
        """Return weighted derivatives and misses across the lines. Far ink counts for little."""
        nothing = np.empty((0, 2))
        gaps, normals = map(
            np.concatenate, zip((nothing, nothing), *self._pairs(pens), strict=True)
        )
        weights = 1 / (1 + np.square(gaps / reach).sum(axis=1)) / INK_DEVIATION
        across = normals * weights[:, None]
        return np.einsum("na,nap->np", across, slopes[:, :2]), (across * gaps).sum(axis=1)

    def _pairs(self, pens: Array) -> list[tuple[Array, Array]]:
        pairs = []
        for (ink, tree), places in zip(self._inks, np.split(pens[:, :2], self._ends), strict=False):
            nearest = tree.query(places)[1]
            pairs.append((places - ink.points[nearest], ink.normals[nearest]))
        return pairs


def _predictor(arm: SloppyArm, prior: Prior, evidence: Evidence) -> Callable[[Array], Array]:
    """Return a function from scores to the ink's place and the tip's height at each moment."""
    moments = evidence.moments
    torques = arm.torques(evidence.commands[moments])

    @lru_cache(maxsize=16)
    def shafts(play: tuple[float, ...], lag: float) -> Array:
        return np.asarray(shaft_angles(evidence.commands, np.array(play), lag)[moments])

    def pens_at(scores: Array) -> Array:
        errors = prior.errors(scores)
        pen = arm.pen(errors, shafts(tuple(errors.play), float(errors.lag)), torques)
        return np.column_stack([pen.ink, pen.tip[:, 2]])

    return pens_at


def _linearised(function: Callable[[Array], Array], scores: Array) -> tuple[Array, Array]:
    """Return a function's values, and their derivatives by the scores along a last axis."""
    values = function(scores)
    nudged = [function(scores + nudge) for nudge in NUDGE * np.eye(len(scores))]
    return values, (np.stack(nudged, axis=-1) - values[..., None]) / NUDGE
