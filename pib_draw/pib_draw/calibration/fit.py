"""The most likely errors of an arm, given a prior and the evidence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import lsq_linear

from pib_core.arrays import Array
from pib_draw.calibration.comparison import Comparison
from pib_draw.calibration.evidence import Evidence
from pib_draw.calibration.prediction import Prediction
from pib_draw.calibration.prior import Prior
from pib_ik.correction import ArmModel, Calibration

# Each step of the fit counts ink that is within so many metres of a pen as that pen's.
FROM_AFAR = (0.014, 0.010, 0.005, 0.004, 0.003, 0.002, 0.002, 0.0015, 0.0015)
FROM_NEAR = (0.005, 0.003, 0.002, 0.0015, 0.0015, 0.0015, 0.0015)
WITHOUT_INK = (0.0,) * 4
MATCHINGS = 4  # of ink to pens in each step
STEP_SHARES = (1.0, 0.5, 0.2)
SETTLED = 1.0  # A smaller fall of the cost ends the fit.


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


def refit(arm: ArmModel, start: Fit, evidence: Evidence, radii: Sequence[float]) -> Fit:
    """Return the fit to all the evidence, by Gauss-Newton steps from an earlier one."""
    prior, scores, comparison = start.prior, start.scores, Comparison(evidence)
    by_shifts = comparison.by_shifts(prior)

    def cost(scores: Array, pens: Array, radius: float) -> float:
        terms = comparison.terms(pens, radius)
        return float(sum(term.cost for term in terms) + scores @ prior.precision @ scores)

    for radius in radii:
        prediction = Prediction(arm, prior, scores, comparison.record)
        pens, slopes = prediction.pens(scores) + by_shifts @ scores, prediction.slopes() + by_shifts
        goal = scores
        for _ in range(MATCHINGS if radius else 1):
            terms = list(comparison.terms(pens + slopes @ (goal - scores), radius))
            rows = np.vstack(
                [np.einsum("na,nas->ns", t.directions, slopes[t.moments]) for t in terms]
            )
            targets = rows @ goal - np.concatenate([term.misses for term in terms])
            root = cholesky(rows.T @ rows + prior.precision)
            pull = solve_triangular(root, rows.T @ targets, trans="T")
            goal = lsq_linear(root, pull, (prior.lowest_scores, np.inf), method="bvls").x
        # Play makes the pen's place only piecewise smooth, so a whole step may overshoot.
        total = before = cost(scores, pens, radius)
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
