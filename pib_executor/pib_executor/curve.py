"""Piecewise polynomials through waypoints, as ros2_control's trajectory controller makes them."""

from dataclasses import dataclass

import numpy as np

from pib_core.arrays import Array

POWERS = np.arange(6)
# Multiplying a polynomial's coefficients by this differentiates it.
DERIVATIVE = np.diag(POWERS[1:], -1).astype(float)
# Rows: the quintics that carry the rise, then both ends' velocities, then their accelerations.
HERMITE_BASIS = np.array(
    [
        [0, 0, 0, 10, -15, 6],
        [0, 1, 0, -6, 8, -3],
        [0, 0, 0, -4, 7, -3],
        [0, 0, 0.5, -1.5, 1.5, -0.5],
        [0, 0, 0, 0.5, -1, 0.5],
    ]
)
PROBES = np.linspace(0, 1, 17)
NEWTON_STEPS = 3
CHUNK = 512  # segments at a time, which bounds the memory that a long goal needs


@dataclass(frozen=True, eq=False)
class Reach:
    """Each joint's extreme angles (rad) and top speed (rad/s) along a curve."""

    lowest: Array
    highest: Array
    fastest: Array

    def joined(self, other: "Reach") -> "Reach":
        return Reach(
            np.minimum(self.lowest, other.lowest),
            np.maximum(self.highest, other.highest),
            np.maximum(self.fastest, other.fastest),
        )


class Curve:
    """Joins N >= 2 `states`, shaped (N, 3, joints): position, velocity and acceleration.

    NaN marks a derivative that is not given. A segment is quintic if both its ends have all three,
    cubic if they have velocities, and else linear.
    """

    def __init__(self, times: Array, states: Array) -> None:
        self.times = times
        self._spans = np.diff(times)
        self._coefficients = np.empty((len(self._spans), states.shape[2], len(POWERS)))
        for start in range(0, len(self._spans), CHUNK):
            part = slice(start, start + CHUNK)
            self._coefficients[part] = _fit(states[:-1][part], states[1:][part], self._spans[part])

    def positions(self, times: Array) -> Array:
        """Return (times, joints) angles. Times outside the curve take its ends."""
        segments, phases = self._locate(times)
        return _evaluate(self._coefficients[segments], phases[:, None])

    def state(self, time: float) -> Array:
        """Return the (3, joints) position, velocity and acceleration."""
        (segment,), (phase,) = self._locate(np.array([time]))
        per_second = DERIVATIVE / self._spans[segment]
        position = phase**POWERS
        velocity = per_second @ position
        return np.array([position, velocity, per_second @ velocity]) @ self._coefficients[segment].T

    def reach(self) -> Reach:
        reach = self._reach_of(slice(CHUNK))
        for start in range(CHUNK, len(self._spans), CHUNK):
            reach = reach.joined(self._reach_of(slice(start, start + CHUNK)))
        return reach

    def _reach_of(self, part: slice) -> Reach:
        angle = self._coefficients[part]
        velocity = angle @ DERIVATIVE / self._spans[part, None, None]
        below, above, back, forth = _peaks(np.stack([-angle, angle, -velocity, velocity])).max(1)
        return Reach(-below, above, np.maximum(back, forth))

    def _locate(self, times: Array) -> tuple[Array, Array]:
        segments = self.times[1:-1].searchsorted(times, "right")
        return segments, ((times - self.times[segments]) / self._spans[segments]).clip(0, 1)


def _fit(start: Array, end: Array, spans: Array) -> Array:
    """Return (segments, joints, 6) coefficients over a phase that runs from 0 to 1."""
    span, rise = spans[:, None], end[:, 0] - start[:, 0]
    linear = np.isnan(start[:, 1] + end[:, 1])
    quintic = ~linear & ~np.isnan(start[:, 2] + end[:, 2])
    leaving, arriving = (np.where(linear, rise, side[:, 1] * span) for side in (start, end))
    # A line or a cubic is the quintic that has its accelerations.
    first = np.where(quintic, start[:, 2] * span**2, 6 * rise - 4 * leaving - 2 * arriving)
    last = np.where(quintic, end[:, 2] * span**2, 2 * leaving + 4 * arriving - 6 * rise)
    coefficients: Array = np.stack([rise, leaving, arriving, first, last], axis=-1) @ HERMITE_BASIS
    coefficients[..., 0] = start[:, 0]
    return coefficients


def _evaluate(coefficients: Array, phases: Array) -> Array:
    values = coefficients[..., -1]
    for power in POWERS[-2::-1]:
        values = values * phases + coefficients[..., power]
    return values


def _peaks(polynomials: Array) -> Array:
    """Return each polynomial's maximum on [0, 1]: the best of some probes, polished by Newton."""
    flat = polynomials.reshape(-1, len(POWERS))
    probed = flat @ PROBES ** POWERS[:, None]
    best = PROBES[probed.argmax(axis=1)]
    slope = flat @ DERIVATIVE
    bend, phases = slope @ DERIVATIVE, best
    for _ in range(NEWTON_STEPS):
        curvature = _evaluate(bend, phases)
        step = _evaluate(slope, phases) / np.where(curvature < 0, curvature, np.inf)
        phases = (phases - step).clip(0, 1)
    peaks = np.maximum(_evaluate(flat, best), _evaluate(flat, phases))
    return np.asarray(peaks.reshape(polynomials.shape[:-1]))
