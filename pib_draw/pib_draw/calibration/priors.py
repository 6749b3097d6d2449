"""What is expected of a hobby arm and a taped-down sheet before anything is measured."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array
from pib_core.profile import DrawingSetup
from pib_ik.correction.calibration import JOINTS, Calibration

DEGREE = np.radians(1)
NEVER_NEGATIVE = ("play", "lag")


class Prior:
    """A calibration with a standard deviation for each value that is to be learned.

    The fit works on scores: by how many deviations each of those values differs from its mean.
    """

    def __init__(self, mean: Calibration, deviations: Mapping[str, ArrayLike]) -> None:
        self._mean = mean
        self._deviations = {
            name: np.broadcast_to(deviation, np.shape(getattr(mean, name)))
            for name, deviation in deviations.items()
        }
        floors = [
            -getattr(mean, name) / deviation - (0 if name in NEVER_NEGATIVE else np.inf)
            for name, deviation in self._deviations.items()
        ]
        self.lowest_scores: Array = np.concatenate([np.ravel(floor) for floor in floors])

    def errors(self, scores: Array) -> Calibration:
        values, start = {}, 0
        for name, deviation in self._deviations.items():
            share = scores[start : start + deviation.size].reshape(deviation.shape)
            values[name] = getattr(self._mean, name) + share * deviation
            start += deviation.size
        return replace(self._mean, **values)


def unknown_arm(setup: DrawingSetup) -> Prior:
    typical = replace(
        Calibration.ideal(setup),
        play=np.full(JOINTS, 0.3 * DEGREE),
        sag=np.full(JOINTS, 0.2 * DEGREE),
        lag=np.array(0.05),
    )
    deviations = {
        "offset": 2 * DEGREE,
        "gain": 0.02,
        "play": 0.25 * DEGREE,
        "sag": 0.25 * DEGREE,
        "lag": 0.04,
        "tip_shift": 0.004,
        "paper_shift": (0.015, 0.015, 0.007),
        "paper_turn": (1.5 * DEGREE, 1.5 * DEGREE, 3 * DEGREE),
        "warp": 0.0007,
    }
    return Prior(typical, deviations)


def moved_paper(known: Calibration, setup: DrawingSetup) -> Prior:
    """The arm is as it was, and the paper somewhere near the setup's place for it."""
    deviations = {
        "paper_shift": (0.03, 0.03, 0.012),
        "paper_turn": (2 * DEGREE, 2 * DEGREE, 6 * DEGREE),
    }
    return Prior(replace(known, paper=replace(setup.paper, size=known.paper.size)), deviations)
