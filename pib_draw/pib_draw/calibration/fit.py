"""The arm's most likely errors, given the evidence, and how sure they are."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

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
REACHES = (0.01, 0.007, 0.004, 0.002, 0.001)  # m from pen to ink, for each linearisation
MATCHINGS = 3  # of pen to ink on each linearisation
STEP_SHARES = (1.0, 0.5, 0.2, 0.0)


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
    problem, scores = Problem(arm, start.prior, evidence), start.scores
    for reach in REACHES:
        pens, slopes = _linearised(problem.pens_at, scores)
        goal = scores
        for _ in range(MATCHINGS):
            rows, misses = problem.equations(pens + slopes @ (goal - scores), slopes, reach)
            covariance = np.asarray(np.linalg.inv(rows.T @ rows + np.eye(len(scores))), float)
            step = covariance @ (rows.T @ misses + goal)
            goal = np.maximum(goal - step, start.prior.lowest_scores)
        # Play makes the pen's place only piecewise smooth, so a whole step may overshoot.
        trials = [scores + share * (goal - scores) for share in STEP_SHARES]
        scores = min(trials, key=partial(problem.cost, reach=reach))
    gaps, ink_misses = problem.gaps(problem.pens_at(scores))
    # A touch pulls the fit towards itself; its leverage says how much of its miss that hides.
    # That holds only for what the linear model leaves, not for a fit that rests in a corner.
    leverage = ((rows @ covariance) * rows).sum(axis=1)
    deviations = np.abs(misses - rows @ step) / np.sqrt(1 - leverage)
    surprises = deviations[: gaps.size].reshape(gaps.shape).max(axis=1)
    return Fit(
        start.prior,
        scores,
        covariance,
        surprises=dict(zip(evidence.touches, surprises.tolist(), strict=True)),
        touch_misfit=float(np.sqrt(np.square(gaps).sum(axis=1).mean())),
        ink_misses=ink_misses,
    )


class Problem:
    """Compares pens with the evidence. A pen is its ink's place and its tip's height, (N, 3)."""

    def __init__(self, arm: SloppyArm, prior: Prior, evidence: Evidence) -> None:
        self.pens_at = _predictor(arm, prior, evidence)
        self._crosses = np.array([[*touch.cross, 0] for touch in evidence.touches.values()])
        self._touched = len(self._crosses)
        ends = np.cumsum([self._touched, *(len(trace.moments) for trace in evidence.traces)])
        self._traces = [
            (slice(first, last), trace.ink, KDTree(trace.ink.points))
            for first, last, trace in zip(ends, ends[1:], evidence.traces, strict=False)
        ]

    def gaps(self, pens: Array) -> tuple[Array, list[Array]]:
        """Return the pens' (N, 3) offsets from the crosses, and each trace's distances to ink."""
        distances = [tree.query(pens[span, :2])[0] for span, _, tree in self._traces]
        return pens[: self._touched] - self._crosses, distances

    def cost(self, scores: Array, reach: float) -> float:
        gaps, distances = self.gaps(self.pens_at(scores))
        ink = sum(np.sum(gap**2 / (1 + (gap / reach) ** 2)) for gap in distances)
        touches = np.square(gaps / TOUCH_DEVIATION).sum()
        return float(touches + ink / INK_DEVIATION**2 + scores @ scores)

    def equations(self, pens: Array, slopes: Array, reach: float) -> tuple[Array, Array]:
        """Return weighted derivatives and misses: of the touches, then across the nearest ink.

        Ink beyond `reach` counts for little, as the pen may have skipped there.
        """
        rows = [*slopes[: self._touched] / TOUCH_DEVIATION[:, None]]
        misses = [*(pens[: self._touched] - self._crosses) / TOUCH_DEVIATION]
        for span, ink, tree in self._traces:
            distances, nearest = tree.query(pens[span, :2])
            weights = 1 / (1 + np.square(distances / reach)) / INK_DEVIATION
            across = ink.normals[nearest] * weights[:, None]
            rows.append(np.einsum("na,nap->np", across, slopes[span, :2]))
            misses.append((across * (pens[span, :2] - ink.points[nearest])).sum(axis=1))
        return np.vstack(rows), np.concatenate(misses)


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
