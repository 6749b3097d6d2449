"""Piecewise polynomials through waypoints, as ros2_control's trajectory controller makes them."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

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
FINE_PIECES = 64  # whose hull overstates a peak by about 1e-4 of its segment's height at most
ROUNDING = 1e-9
CHUNK = 512  # segments at a time, which bounds the memory that a long goal needs
SPEED_SLACK = 1.01  # for rounding in the planner that timed a trajectory
# A curve through samples of a motion bulges where that motion reaches its top speed: by up to 7 %
# with MoveIt's samples, 0.1 s apart. The servo's own speed limit flattens so brief a bulge.
BULGE_SLACK = 1.08
BULGE_ANGLE = 0.025  # rad: the excess speed times the time between the two points


@dataclass(frozen=True, eq=False)
class Extremes:
    """Each joint's extreme angles (rad) and top speed (rad/s) along a curve."""

    lowest: Array
    highest: Array
    fastest: Array
    needed_limit: Array  # the lowest speed limit that admits it

    def joined(self, other: "Extremes") -> "Extremes":
        """Return the extremes of both curves together."""
        return Extremes(
            np.minimum(self.lowest, other.lowest),
            np.maximum(self.highest, other.highest),
            np.maximum(self.fastest, other.fastest),
            np.maximum(self.needed_limit, other.needed_limit),
        )


class Curve:
    """Joins `states`, shaped (N, 3, joints): position, velocity and acceleration.

    NaN marks a derivative that is not given. A segment is quintic if both its ends have all three,
    cubic if they have velocities, and else linear. With `rests`, it ends in a level line.
    """

    def __init__(self, times: Array, states: Array, rests: bool = False) -> None:
        if rests:
            times, states = np.append(times, times[-1] + 1), np.concatenate([states, states[-1:]])
            states[-1, 1:] = np.nan
        self.times = times
        self._spans = np.diff(times)
        self._coefficients = np.empty((len(self._spans), states.shape[2], len(POWERS)))
        for start in range(0, len(self._spans), CHUNK):
            part = slice(start, start + CHUNK)
            self._coefficients[part] = _fit(states[:-1][part], states[1:][part], self._spans[part])

    def positions(self, times: Array) -> Array:
        """Return (times, joints) angles. Times outside the curve take its ends."""
        segments, phases = self._locate(times)
        return (self._coefficients[segments] @ phases[:, None, None] ** POWERS[:, None])[..., 0]

    def state(self, time: float) -> Array:
        """Return the (3, joints) position, velocity and acceleration."""
        (segment,), (phase,) = self._locate(np.array([time]))
        per_second = DERIVATIVE / self._spans[segment]
        position = phase**POWERS
        velocity = per_second @ position
        return np.array([position, velocity, per_second @ velocity]) @ self._coefficients[segment].T

    def extremes(self) -> Extremes:
        """Return bounds that hold between the points too."""
        extremes = self._extremes_of(slice(CHUNK))
        for start in range(CHUNK, len(self._spans), CHUNK):
            extremes = extremes.joined(self._extremes_of(slice(start, start + CHUNK)))
        return extremes

    def _extremes_of(self, part: slice) -> Extremes:
        angle, spans = self._coefficients[part], self._spans[part]
        velocity = angle @ DERIVATIVE / spans[:, None, None]
        fastest = np.maximum(_peaks(velocity), _peaks(-velocity))
        mean = angle[..., 1:].sum(axis=-1) / spans[:, None]
        sustained = np.abs([mean, velocity[..., 0], velocity.sum(axis=-1)]).max(axis=0)
        brief = np.maximum(fastest / BULGE_SLACK, fastest - BULGE_ANGLE / spans[:, None])
        needed = np.maximum(sustained / SPEED_SLACK, np.minimum(fastest / SPEED_SLACK, brief))
        lowest, highest = -_peaks(-angle).max(axis=0), _peaks(angle).max(axis=0)
        return Extremes(lowest, highest, fastest.max(axis=0), needed.max(axis=0))

    def _locate(self, times: Array) -> tuple[NDArray[np.intp], Array]:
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


def _peaks(polynomials: Array) -> Array:
    """Return the peaks of (segments, joints, 6) polynomials, as tight upper bounds.

    One that stays below the end of another segment counts only with its own ends.
    """
    peaks = np.maximum(polynomials[..., 0], polynomials.sum(axis=-1))
    may_bulge = (polynomials @ _hull(1)).max(axis=-1) > peaks.max(axis=0) + ROUNDING
    peaks[may_bulge] = (polynomials[may_bulge] @ _hull(FINE_PIECES)).max(axis=-1)
    return np.asarray(peaks)


@cache
def _hull(pieces: int) -> Array:
    """Return the matrix from coefficients to the Bezier control points of so many equal pieces.

    A curve never rises above its control points, so no peak between samples can be missed.
    """
    choose = np.array([[math.comb(n, k) for k in POWERS] for n in POWERS], dtype=float)
    exponents = (POWERS[:, None] - POWERS).clip(0)
    to_pieces = [choose * piece**exponents / pieces ** POWERS[:, None] for piece in range(pieces)]
    return np.hstack([to_piece @ (choose / choose[-1]).T for to_piece in to_pieces])
