"""What is expected of an arm, the evidence, and the most likely errors that follow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from pib_core.arrays import Array
from pib_core.profile import DrawingSetup
from pib_core.trajectory import Trajectory
from pib_draw.calibration.photo import Ink
from pib_ik.correction import (
    JOINTS,
    SERVO_DEVIATIONS,
    USUAL_PLAY,
    ArmModel,
    Calibration,
    shaft_angles,
)

DEGREE = np.radians(1)
NEVER_NEGATIVE = ("play", "lag")
PERIOD = 0.04  # s between the recorded commands
SETTLING_TIME = 0.5  # s for which each motion's last command is recorded

Moments = NDArray[np.intp]  # indices into the recorded commands
TOUCH_DEVIATION = np.array([0.0012, 0.0012, 0.0005])  # m right, up and out of the paper
INK_DEVIATION = 0.001  # m; more than a photo's error, as neighbouring points err alike
NUDGE = 0.02  # of a score, for derivatives
MATCH_RADII = (0.01, 0.007, 0.004, 0.002, 0.001)  # m from pen to ink, for each linearisation
MATCHINGS = 3  # of pen to ink on each linearisation
STEP_SHARES = (1.0, 0.5, 0.2, 0.0)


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
        """Return the calibration that these scores stand for."""
        values, start = {}, 0
        for name, deviation in self._deviations.items():
            share = scores[start : start + deviation.size].reshape(deviation.shape)
            values[name] = getattr(self._mean, name) + share * deviation
            start += deviation.size
        return replace(self._mean, **values)


def unknown_arm(setup: DrawingSetup) -> Prior:
    """Nothing is known yet of arm, pen or paper."""
    typical = replace(
        Calibration.ideal(setup),
        play=np.full(JOINTS, USUAL_PLAY),
        sag=np.full(JOINTS, 0.2 * DEGREE),
        lag=np.array(0.05),
    )
    deviations = {
        **SERVO_DEVIATIONS,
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


@dataclass(frozen=True, eq=False)
class Touch:
    """At this moment the pen's tip was on a cross."""

    moment: int
    cross: Array  # m right of and up from the sheet's centre


@dataclass(frozen=True, eq=False)
class Trace:
    """At these moments the pen was somewhere on this ink."""

    moments: Moments
    ink: Ink


@dataclass(frozen=True, eq=False)
class Evidence:
    """The commands (rad) that were sent, and what the user reported of them."""

    commands: Array  # (N, 6)
    touches: dict[int, Touch] = field(default_factory=dict)  # by the index of their cross
    traces: tuple[Trace, ...] = ()

    @property
    def moments(self) -> Moments:
        """Those of the touches, then those of the traces."""
        touched = np.array([touch.moment for touch in self.touches.values()], dtype=np.intp)
        return np.concatenate([touched, *(trace.moments for trace in self.traces)])


def sampled(motion: Trajectory) -> Array:
    """Return a motion's commands as they are recorded, a PERIOD apart."""
    return motion.sample(np.arange(0, motion.duration + SETTLING_TIME, PERIOD))[0]


@dataclass(frozen=True, eq=False)
class Fit:
    """The most likely scores of a prior, and how well they explain the evidence."""

    prior: Prior
    scores: Array
    covariance: Array  # of the scores
    residuals: dict[int, float]  # by cross: deviations between its touch and all other evidence
    touch_misfit: float  # m RMS from the model's pen to the crosses
    ink_misses: list[Array]  # m from the model's pen to the ink, for each moment of each trace

    @classmethod
    def before_evidence(cls, prior: Prior) -> "Fit":
        """Return the fit that is the prior itself."""
        count = len(prior.lowest_scores)
        return cls(prior, np.zeros(count), np.eye(count), {}, 0.0, [])

    @property
    def errors(self) -> Calibration:
        """The most likely calibration."""
        return self.prior.errors(self.scores)

    def height_deviation(self, arm: ArmModel, shafts: Array) -> float:
        """Return the largest standard deviation (m) of the tip's height at (N, 6) shaft angles."""
        torques = arm.torques(shafts)
        _, slopes = _linearised(
            lambda scores: arm.pen(self.prior.errors(scores), shafts, torques).tip[:, 2],
            self.scores,
        )
        return float(np.sqrt(((slopes @ self.covariance) * slopes).sum(axis=1).max()))


def refit(arm: ArmModel, start: Fit, evidence: Evidence) -> Fit:
    """Return the fit to all the evidence, by Gauss-Newton steps from an earlier one."""
    problem, scores = Problem(arm, start.prior, evidence), start.scores
    for radius in MATCH_RADII:
        pens, slopes = _linearised(problem.pens_at, scores)
        goal = scores
        for _ in range(MATCHINGS):
            rows, misses = problem.equations(pens + slopes @ (goal - scores), slopes, radius)
            covariance = np.asarray(np.linalg.inv(rows.T @ rows + np.eye(len(scores))), float)
            step = covariance @ (rows.T @ misses + goal)
            goal = np.maximum(goal - step, start.prior.lowest_scores)
        # Play makes the pen's place only piecewise smooth, so a whole step may overshoot.
        trials = [scores + share * (goal - scores) for share in STEP_SHARES]
        scores = min(trials, key=partial(problem.cost, radius=radius))
    gaps, ink_misses = problem.gaps(problem.pens_at(scores))
    # A touch pulls the fit towards itself; its leverage says how much of its miss that hides.
    # That holds only for what the linear model leaves, not for a fit that rests in a corner.
    leverage = ((rows @ covariance) * rows).sum(axis=1)
    deviations = np.abs(misses - rows @ step) / np.sqrt(1 - leverage)
    residuals = deviations[: gaps.size].reshape(gaps.shape).max(axis=1)
    return Fit(
        start.prior,
        scores,
        covariance,
        residuals=dict(zip(evidence.touches, residuals.tolist(), strict=True)),
        touch_misfit=float(np.sqrt(np.square(gaps).sum(axis=1).mean())),
        ink_misses=ink_misses,
    )


class Problem:
    """Compares pens with the evidence. A pen is its ink's place and its tip's height, (N, 3)."""

    def __init__(self, arm: ArmModel, prior: Prior, evidence: Evidence) -> None:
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

    def cost(self, scores: Array, radius: float) -> float:
        """Return the sum of squared deviations; ink beyond `radius` (m) counts little."""
        gaps, distances = self.gaps(self.pens_at(scores))
        ink = sum(np.sum(gap**2 / (1 + (gap / radius) ** 2)) for gap in distances)
        touches = np.square(gaps / TOUCH_DEVIATION).sum()
        return float(touches + ink / INK_DEVIATION**2 + scores @ scores)

    def equations(self, pens: Array, slopes: Array, radius: float) -> tuple[Array, Array]:
        """Return weighted derivatives and misses: of the touches, then across the nearest ink.

        Ink beyond `radius` counts for little, as the pen may have skipped there.
        """
        rows = [*slopes[: self._touched] / TOUCH_DEVIATION[:, None]]
        misses = [*(pens[: self._touched] - self._crosses) / TOUCH_DEVIATION]
        for span, ink, tree in self._traces:
            distances, nearest = tree.query(pens[span, :2])
            weights = 1 / (1 + np.square(distances / radius)) / INK_DEVIATION
            across = ink.normals[nearest] * weights[:, None]
            rows.append(np.einsum("na,nap->np", across, slopes[span, :2]))
            misses.append((across * (pens[span, :2] - ink.points[nearest])).sum(axis=1))
        return np.vstack(rows), np.concatenate(misses)


def _predictor(arm: ArmModel, prior: Prior, evidence: Evidence) -> Callable[[Array], Array]:
    """Return a function from scores to the ink's place and the tip's height at each moment."""
    moments = evidence.moments
    torques = arm.torques(evidence.commands[moments])

    @lru_cache(maxsize=16)
    def shafts(play: tuple[float, ...], lag: float) -> Array:
        return np.asarray(shaft_angles(evidence.commands, PERIOD, np.array(play), lag)[moments])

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
