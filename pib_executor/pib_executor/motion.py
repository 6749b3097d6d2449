"""One goal on its way: the blend into it, its limits, its clock and its tolerances."""

import math
from collections.abc import Callable

import numpy as np

from pib_core.arrays import Array
from pib_core.curve import Curve
from pib_core.errors import InputError
from pib_core.limits import Limits
from pib_executor.goal import PER_TIME, QUANTITIES, SUCCEEDED, Code, Goal, Outcome, RefusedError

START_TOLERANCE = 0.01  # rad by which a point at time zero may miss the arm, as in MoveIt
CATCH_UP_TIME = 0.1  # s at least in which to join a trajectory whose stamp has passed
INSTANT = 1e-6  # s
CLOSING_SPEED = 1.0  # rad/s that stand in for a speed limit that the model lacks


class Motion:
    """Making one does the costly checks; `begin` adds those that depend on where the arm is.

    An `urgent` motion ignores the speed setting and cannot be replaced by another goal.
    """

    def __init__(
        self,
        goal: Goal,
        on_end: Callable[[Outcome], None] = lambda outcome: None,
        urgent: bool = False,
    ) -> None:
        self.goal, self.joint_names = goal, tuple(goal.joint_names)
        self.on_end, self.urgent = on_end, urgent
        self.duration = float(goal.times[-1])
        self.time = max(0.0, -(goal.delay or 0.0))  # s along the trajectory
        self._wait = max(0.0, goal.delay or 0.0)  # s until its stamp
        self._overtime = 0.0  # s since the last point was commanded
        self._path_bounds, self._goal_bounds = goal.bounds()
        self._time_tolerance = (
            goal.goal_time_tolerance if goal.goal_time_tolerance > 0 else math.inf
        )

        skipped = goal.times[:-1].searchsorted(self.time + CATCH_UP_TIME) if self.time else 0
        self.joins_at = float(goal.times[skipped])  # s; the blend leads to this point
        self._first_state = goal.states[skipped].copy()
        with np.errstate(all="ignore"):  # Absurd numbers overflow, and then fail the limits.
            self._body = self._blend = Curve(goal.times[skipped:], goal.states[skipped:], True)
            self._body_extremes = self._body.extremes()

    def begin(self, state: Array, limits: Limits, lead: float, sag: Array) -> None:
        """Start from the (3, motors) commanded state, or raise RefusedError or UnreachableError.

        `sag` is how far each joint is measured from its command; a client may start from either.
        """
        try:
            self.columns = np.array([limits.column(name) for name in self.joint_names])
        except InputError as error:
            raise RefusedError(str(error), Code.INVALID_JOINTS) from None
        self._limits = limits
        start, first = state[:, self.columns], self._first_state
        arrival, gaps = self.joins_at, np.abs(first[0] - start[0])
        self._wait = max(0.0, self._wait - lead)
        if self._wait and not arrival and gaps.max() > START_TOLERANCE:
            self.time, self._wait = -self._wait, 0.0  # The wait is all the time there is to go.
        elif arrival - self.time < INSTANT:
            self.time = arrival - self._closing_time(gaps, sag[self.columns])
            start[1:] = np.nan
        elif self._wait:
            start[1:] = 0.0
        with np.errstate(all="ignore"):
            self._blend = Curve(np.array([self.time, arrival]), np.array([start, first]))
            self.extremes = self._body_extremes.joined(self._blend.extremes())
        limits.check(self.joint_names, self.extremes, start[0])

    def skip_wait(self) -> float:
        """Leave the time until the trajectory starts to the caller, and return it (s)."""
        wait = self._wait + max(-self.time, 0.0)
        self._wait, self.time = 0.0, max(self.time, 0.0)
        return wait

    @property
    def time_left(self) -> float:
        """Seconds to the last point, at full speed."""
        return self._wait + self.duration - self.time

    def advance(self, period: float, speeds: Array) -> Array:
        """Go on by one period for each speed factor, and return a row of angles for each."""
        steps = np.full(len(speeds), period)
        if self._wait:
            steps = (steps.cumsum() - self._wait).clip(0, period)
            self._wait = max(0.0, self._wait - period * len(speeds))
        times = self.time + (steps if self.urgent else steps * speeds).cumsum()
        self._overtime += period * np.count_nonzero(times >= self.duration)
        self.time = min(float(times[-1]), self.duration)
        return self.positions(times)

    def positions(self, times: Array) -> Array:
        """Return a row of angles for each of these rising times (s) along the trajectory."""
        positions = self._body.positions(times)
        if blending := times.searchsorted(self.joins_at):
            positions[:blending] = self._blend.positions(times[:blending])
        return positions

    def state(self, lag: float = 0.0) -> Array:
        """Return the (3, joints) state that was commanded `lag` seconds of the trajectory ago."""
        state = self.state_at(self.time + self._overtime - lag)
        if self._wait:
            state[1:] = 0.0
        return state

    def state_at(self, time: float) -> Array:
        """Return the (3, joints) state at a time (s) along the trajectory."""
        return (self._blend if time < self.joins_at else self._body).state(time)

    def outcome(self, error: Array, settling_time: float) -> Outcome | None:
        """Judge the (3, joints) tracking error; return None while the motion goes on."""
        if not self._overtime:
            violation = self._violation(error, self._path_bounds, "path")
            return Outcome(Code.PATH_TOLERANCE_VIOLATED, violation) if violation else None
        if self._overtime <= settling_time:
            return None
        violation = self._violation(error, self._goal_bounds, "goal")
        if violation and self._overtime - settling_time > self._time_tolerance:
            return Outcome(Code.GOAL_TOLERANCE_VIOLATED, violation)
        return None if violation else SUCCEEDED

    def _violation(self, error: Array, bounds: Array, kind: str) -> str:
        for row, column in np.argwhere(np.abs(error) > bounds):
            factor, unit = self._limits.unit(self.joint_names[column])
            return (
                f"the {QUANTITIES[row]} of {self.joint_names[column]} is off by "
                f"{factor * abs(error[row, column]):.3g} {unit}{PER_TIME[row]}, over its {kind} "
                f"tolerance of {factor * bounds[row, column]:.3g}; check what is in its way"
            )
        return ""

    def _closing_time(self, gaps: Array, sag: Array) -> float:
        """Return the seconds in which to close the small gap to a point that is due now."""
        widest = int((gaps - sag).argmax())
        if gaps[widest] - sag[widest] > START_TOLERANCE:
            factor, unit = self._limits.unit(self.joint_names[widest])
            raise RefusedError(
                f"{self.joint_names[widest]} would jump by {factor * gaps[widest]:.3g} {unit} "
                "to the first point; give that point a later time_from_start"
            )
        speeds = np.nan_to_num(self._limits.speed[self.columns], posinf=CLOSING_SPEED)
        return max(INSTANT, 2 * float((gaps / speeds).max()))
