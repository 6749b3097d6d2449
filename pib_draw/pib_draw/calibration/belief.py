"""All that is known of an arm so far: a fit for each kind of arm that it may still be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pib_core.arrays import Array
from pib_draw.calibration.comparison import Comparison
from pib_draw.calibration.evidence import Evidence
from pib_draw.calibration.fit import FROM_AFAR, FROM_NEAR, WITHOUT_INK, Fit, refit
from pib_draw.calibration.prediction import Prediction, slopes_of
from pib_draw.calibration.prior import Prior
from pib_ik.correction import ArmModel, Calibration, held_at

UNMODELLED = 0.0005  # m of deviation in height that no evidence takes away
RIVALS = 2  # fits that go on from the touches to the first photo
RIVAL_SURPRISE = 12.0  # above the best fit's, from which a fit is no rival


@dataclass(frozen=True, eq=False)
class Belief:
    """The fits, in the order of their priors, to all the `evidence` that has been learned."""

    arm: ArmModel
    fits: Sequence[Fit]
    evidence: Evidence

    @classmethod
    def before_evidence(cls, arm: ArmModel, priors: Sequence[Prior]) -> "Belief":
        """Return the belief that is the priors themselves."""
        return cls(arm, [Fit.before_evidence(prior) for prior in priors], Evidence())

    @property
    def best(self) -> Fit:
        """The most likely fit."""
        return min(self.fits, key=lambda fit: fit.surprise)

    @property
    def errors(self) -> Calibration:
        """The most likely calibration."""
        return self.best.errors

    def given(self, evidence: Evidence, is_far: bool = False) -> "Belief":
        """Return the belief after more evidence, whose ink may be far from its expected place."""
        if not evidence.inks:
            fits = [refit(self.arm, fit, evidence, WITHOUT_INK) for fit in self.fits]
            return replace(self, fits=fits, evidence=evidence)
        limit = self.best.surprise + RIVAL_SURPRISE
        rivals = sorted((f for f in self.fits if f.surprise < limit), key=lambda f: f.surprise)
        radii = FROM_AFAR if is_far else FROM_NEAR
        fits = [refit(self.arm, fit, evidence, radii) for fit in rivals[:RIVALS]]
        return replace(self, fits=[min(fits, key=lambda fit: fit.surprise)], evidence=evidence)

    def pens(self) -> Array:
        """Return the (N, 3) pens of the best fit, those of the touches first."""
        fit = self.best
        return Prediction(self.arm, fit.prior, fit.scores, Comparison(self.evidence).record).pens(
            fit.scores
        )

    def height_range(self, commands: Array, sigmas: float) -> tuple[Array, Array]:
        """Return the lowest and the highest (m) that the tip may be at (N, 6) commands.

        That is within `sigmas` of the best fit, or as likely by another.
        """
        lows, highs = [], []
        for fit in self.fits:
            if (left := sigmas**2 - (fit.surprise - self.best.surprise)) > 0:
                heights, deviations = self._heights(fit, commands)
                lows.append(heights - np.sqrt(left) * deviations)
                highs.append(heights + np.sqrt(left) * deviations)
        return np.min(lows, axis=0), np.max(highs, axis=0)

    def _heights(self, fit: Fit, commands: Array) -> tuple[Array, Array]:
        joints = self.arm.at_rest(fit.errors, commands)
        torques = self.arm.torques(fit.errors, joints)
        slopes = slopes_of(
            self.arm, fit.prior, fit.scores, lambda errors, _: held_at(errors, commands, torques)
        )[:, 2]
        variances = ((slopes @ fit.covariance) * slopes).sum(axis=1) + UNMODELLED**2
        return self.arm.pen(fit.errors, joints).tip[:, 2], np.sqrt(variances)
