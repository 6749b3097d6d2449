"""What is expected of an arm before it has been measured."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array
from pib_core.profile import DrawingSetup
from pib_ik.correction import Calibration

DEGREE = np.radians(1)
NEVER_NEGATIVE = {"play", "backlash", "friction", "changeover", "sag", "own_lag"}
NEVER_NEGATIVE |= {"preload", "spring", "drag"}
# The mean and the standard deviation of each value. They are broad guesses for hobby servos and
# printed parts; none was measured on a pib.
EXPECTED: dict[str, tuple[ArrayLike, ArrayLike]] = {
    "offset": (0, 2.5 * DEGREE),
    "gain": (-0.05, 0.025),  # between a servo at stock pulse widths and one that is set up
    "curve": (0, np.repeat([0.2, 0.15, 0.12], 2)[:, None] * DEGREE),
    "play": (0.25 * DEGREE, 0.2 * DEGREE),
    "backlash": (0.35 * DEGREE, 0.25 * DEGREE),
    "friction": (0.12, 0.1),
    "load": (0, (0.01, 0.04, 0.01, 0.01, 0.02, 0.02)),
    "changeover": ((0.1, 0.04, 0.1, 0.1, 0.04, 0.04), (0.05, 0.02, 0.05, 0.05, 0.02, 0.02)),
    "sag": (0.7 * DEGREE, 0.5 * DEGREE),
    "own_lag": (0.06, 0.02),
    "preload": (0.35, 0.15),
    "spring": (130, 70),
    "drag": (0.3, 0.1),
    "tip_shift": (0, 0.004),
    "paper_shift": (0, (0.015, 0.015, 0.007)),
    "paper_turn": (0, np.array([1.2, 1.2, 3]) * DEGREE),
    "warp": (0, 0.0008),
}
COMMON_GAIN = 0.05  # deviation of what all servos' gains share
WIDE_SERVO = 1.5  # times as far as the usual one turns a servo of 270 degrees
WIDE_SERVO_CHANCE = 0.02
ODD_ARM, ODD_ARM_CHANCE = 3.0, 0.002  # an arm that is so many times as far off as is expected
ODD_VALUES = ("offset", "gain", "tip_shift", "paper_shift", "paper_turn", "warp")
SHIFTS = 3  # times that board or arm may have shifted in one calibration
SHIFT_DEVIATION = np.array([0.004, 0.004, 0.003])  # m right, up and out of the paper


class Prior:
    """A calibration with a standard deviation for each value that is to be learned.

    The fit works on scores: by how many deviations each of those values differs from its mean.
    The last are for the SHIFTS.
    """

    def __init__(
        self, mean: Calibration, deviations: Mapping[str, ArrayLike], chance: float = 1.0
    ) -> None:
        self._mean, self.chance = mean, chance
        self._deviations, self.indices, count = {}, {}, 0
        for name, deviation in deviations.items():
            self._deviations[name] = full = np.broadcast_to(deviation, getattr(mean, name).shape)
            self.indices[name] = count + np.arange(full.size).reshape(full.shape)
            count += full.size
        self.shift_indices = count + np.arange(3 * SHIFTS).reshape(SHIFTS, 3)
        self.lowest_scores = np.full(count + 3 * SHIFTS, -np.inf)
        for name in NEVER_NEGATIVE & set(deviations):
            self.lowest_scores[self.indices[name]] = -getattr(mean, name) / self._deviations[name]
        self.covariance = np.eye(len(self.lowest_scores))
        if "gain" in deviations:
            common = COMMON_GAIN / self._deviations["gain"]
            self.covariance[np.ix_(*[self.indices["gain"]] * 2)] += np.outer(common, common)
        self.precision = np.linalg.inv(self.covariance)

    def errors(self, scores: Array) -> Calibration:
        """Return the calibration that these scores stand for."""
        values = {
            name: getattr(self._mean, name) + scores[self.indices[name]] * deviation
            for name, deviation in self._deviations.items()
        }
        return replace(self._mean, **values)


def unknown_arm(setup: DrawingSetup) -> list[Prior]:
    """Return the kinds of arm that this may be: the usual one first, and an odd one last."""
    ideal = Calibration.ideal(setup)
    usual = replace(ideal, **{n: getattr(ideal, n) + mean for n, (mean, _) in EXPECTED.items()})
    deviations = {name: deviation for name, (_, deviation) in EXPECTED.items()}
    priors = [Prior(usual, deviations)]
    for wide in (*np.eye(len(usual.gain)), np.ones_like(usual.gain)):  # any one servo, or all
        scale = np.where(wide, WIDE_SERVO, 1)
        spread = {**deviations, "gain": scale * deviations["gain"]}
        priors.append(
            Prior(replace(usual, gain=scale * (1 + usual.gain) - 1), spread, WIDE_SERVO_CHANCE)
        )
    return [*priors, _odd(usual, deviations)]


def moved_paper(known: Calibration, setup: DrawingSetup) -> list[Prior]:
    """The arm is as it was, and the paper somewhere near the setup's place for it."""
    deviations = {
        "paper_shift": (0.03, 0.03, 0.012),
        "paper_turn": (2 * DEGREE, 2 * DEGREE, 6 * DEGREE),
    }
    mean = replace(known, paper=replace(setup.paper, size=known.paper.size))
    return [Prior(mean, deviations), _odd(mean, deviations)]


def _odd(mean: Calibration, deviations: Mapping[str, ArrayLike]) -> Prior:
    wider = {n: np.multiply(d, ODD_ARM if n in ODD_VALUES else 1) for n, d in deviations.items()}
    return Prior(mean, wider, ODD_ARM_CHANCE)
