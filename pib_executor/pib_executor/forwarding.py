"""Runs motions on a robot that follows whole trajectories by itself.

Such a controller cannot be slowed or amended on the way without leaving the path. So each change
is made at rest: we cancel, find where on the path the arm has halted, and send what is left.
"""

import math
import time
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from pib_core.arrays import Array
from pib_core.limits import REST_SPEED
from pib_executor.controller import SPEED_RAMP, Controller
from pib_executor.goal import CANCELLED, SUCCEEDED, Code, Outcome, RefusedError
from pib_executor.motion import Motion

if TYPE_CHECKING:
    from pib_executor.ros2_control import RemoteGoal, Ros2ControlBackend

# Distances are in degrees, or in millimetres for a joint that slides.
STILL = 0.1  # in STILL_TIME; a hobby servo's encoder flickers by a little less
MOVED = 0.5  # from where it came to rest, beyond which someone else has moved the arm
NEAR_PATH = 2.0  # up to which an arm that sags or has overshot counts as on the path
ARRIVED = 6.0  # by default, ros2_control reports success even for an arm that never moved
LEAD_IN_SPEED = 10.0  # per s, from where the arm is to the first point

LEAD_IN_TIME = 0.1  # s at least
DWELL = 0.01  # s at the first point
STILL_TIME = 0.15  # s
LONGEST_SETTLING = 1.0  # s
LONGEST_LAG = 0.5  # s by which an arm may be behind its controller
SEARCH_STEP = 0.002  # s
RAMP_POINTS = 20
SHORTEST_SPAN = 1e-4  # s between two points
MAY_MOVE = "If the arm still moves, use its own emergency stop"


@dataclass
class _Run:
    """A motion at the controller, from its sending until the arm rests. Times are monotonic."""

    motion: Motion
    remote: "RemoteGoal"
    speed: float
    first_time: float  # s along the motion
    located_at: float
    located_by: object = None  # the feedback that was last used
    still: tuple[float, Array] | None = None  # since when the arm has been near these positions
    verdict: Outcome | None = None  # if we have ended the motion, whose result now waits


class ForwardingController(Controller):
    """Checks goals as any Controller, and hands them on one at a time. Results come at rest."""

    backend: "Ros2ControlBackend"

    def __init__(self, backend: "Ros2ControlBackend") -> None:
        super().__init__(backend)
        self._scales = np.array([self.limits.unit(name)[0] for name in self.limits.names])
        self._endless = np.isinf(self.limits.upper) & (self._scales == math.degrees(1))
        self._driven: list[int] = []
        self._run: _Run | None = None
        self._rested: Array | None = None  # where the arm rested while the controller held it
        self._due = 0.0  # the monotonic time of the waiting motion's first point

    def go_online(self) -> None:
        with self._lock:
            self._driven = [self.limits.column(name) for name in self.backend.driven]
            self._rested = None
            super().go_online()

    def go_offline(self, fault: str) -> None:
        with self._lock:
            run, failure = self._run, Outcome(Code.INVALID_GOAL, f"{fault}. {MAY_MOVE}")
            super().go_offline(fault)
            if run:
                self._run = None
                run.motion.on_end(failure)

    def watch(self) -> None:
        with self._lock:
            super().watch()
            if self.fault or self.has_work.is_set():
                return
            self._measured[0] = measured = self._unwrapped(self._measured[0])
            if self._rested is not None and self._distance(measured, self._rested) > MOVED:
                self._rested = None
            # An arm sags under its command, which must not creep down with it from goal to goal.
            held = [] if self._rested is None else self._driven
            kept, self._commanded = self._commanded[held], measured.copy()
            self._commanded[held] = kept

    def advance(self, periods: int = 1) -> None:
        with self._lock:
            self.watch()
            if not self.has_work.is_set():
                return
            self._measure(periods * self.backend.period)
            self._measured[0] = self._unwrapped(self._measured[0])
            if (run := self._run) and not run.remote.outcome:
                self._track(run)
            elif run and self._has_settled(run):
                self._finish(run)
            if not self._run and self._motions:
                self._send(self._motions[0])
            if not self._run:
                self.has_work.clear()

    def _begin(self, motion: Motion, state: Array) -> None:
        if any(set(other.joint_names).isdisjoint(motion.joint_names) for other in self._motions):
            raise RefusedError("the robot's controller follows one goal at a time; wait for it")
        state[1:] = 0.0  # It will have come to rest by then.
        super()._begin(motion, state)
        travel = (motion.extremes.highest - motion.extremes.lowest) * self._scales[motion.columns]
        for name in np.array(motion.joint_names)[travel > MOVED]:
            if name not in self.backend.driven:
                raise RefusedError(
                    f"the robot's controller drives {', '.join(self.backend.driven)}, but not "
                    f"{name}; move that with the robot's own tools",
                    Code.INVALID_JOINTS,
                )
        self._due = time.monotonic() + motion.skip_wait()

    def _end(self, motion: Motion, outcome: Outcome) -> None:
        if (run := self._run) and run.motion is motion and motion in self._motions:
            self._motions.remove(motion)
            run.verdict = outcome
            run.remote.cancel()
        else:
            super()._end(motion, outcome)

    def _send(self, motion: Motion) -> None:
        now, self._factor = time.monotonic(), 1.0 if motion.urgent else self.speed
        times, states = from_rest(motion, self._factor)
        # By default a controller rejects a goal that leaves out some of its joints.
        whole = np.zeros((len(times), 3, len(self._commanded)))
        whole[:, 0] = self._commanded
        whole[:, 1:] = 0.0 * states[:, 1:, :1]  # NaN where the goal leaves a derivative out
        whole[..., motion.columns] = states
        # It would leap to a point at time zero, from wherever it holds the arm.
        gap = float(self._distance(whole[0, 0], self._measured[0]))
        lead_in = max(LEAD_IN_TIME + gap / LEAD_IN_SPEED, self._due - now)
        given, driven = motion.goal, self.backend.driven
        goal = replace(
            given,
            joint_names=driven,
            times=lead_in + times,
            states=whole[..., self._driven],
            delay=None,
            path_tolerance=[each for each in given.path_tolerance if each[0] in driven],
            goal_tolerance=[each for each in given.goal_tolerance if each[0] in driven],
        )
        self._run = _Run(motion, self.backend.send(goal), self._factor, motion.time, now + lead_in)

    def _track(self, run: _Run) -> None:
        if run.speed != self.speed and not run.motion.urgent:
            run.remote.cancel()
        now, desired = time.monotonic(), run.remote.desired
        if now > run.located_at and not (desired and desired is run.located_by):
            named = zip(self.limits.names, self._measured[0], strict=True)
            seen = np.array([desired.get(name, measured) for name, measured in named])
            self._locate(run, self._unwrapped(seen), now)
            run.located_by = desired

    def _locate(self, run: _Run, seen: Array, when: float) -> None:
        """Set the motion's time and the command to where the path comes nearest to `seen`.

        No clock will do alone: a UR's speed slider slows the controller's, and only its newer
        releases report it. Ours decides where the path stands still or turns back on itself.
        """
        motion, elapsed = run.motion, max(when - run.located_at, 0.0) * run.speed
        first = max(run.first_time, motion.time - LONGEST_LAG * run.speed)
        last = min(motion.time + 2 * elapsed + LEAD_IN_TIME * run.speed, motion.duration)
        times = np.linspace(first, last, 2 + int((last - first) / SEARCH_STEP))
        path = np.tile(seen, (len(times), 1))
        path[:, motion.columns] = motion.positions(times)
        misses = self._distance(path, seen)
        steps = self._distance(np.gradient(path, axis=0), 0.0)
        delays = np.abs(times - motion.time - elapsed)
        best = np.where(misses <= misses.min() + steps / 2 + 1e-9, delays, np.inf).argmin()
        motion.time, run.located_at = float(times[best]), max(when, run.located_at)
        place = path[best] if misses[best] <= NEAR_PATH else seen
        self._commanded[motion.columns] = place[motion.columns]

    def _has_settled(self, run: _Run) -> bool:
        heard_at, measured = self.backend.heard_at, self._measured[0]
        if run.still is None or self._distance(measured, run.still[1]) > STILL:
            run.still = heard_at, measured.copy()
        is_overdue = heard_at > run.remote.ended_at + LONGEST_SETTLING
        return is_overdue or heard_at - run.still[0] >= STILL_TIME

    def _finish(self, run: _Run) -> None:
        motion, outcome, measured = run.motion, run.remote.outcome, self._measured[0]
        assert outcome
        self._run, self._rested = None, measured.copy()
        if outcome is SUCCEEDED:
            motion.time = motion.duration
            self._commanded[motion.columns] = motion.goal.states[-1, 0]
            if self._distance(self._commanded, measured) > ARRIVED:
                outcome, self._rested = self._shortfall(measured), None
        else:
            self._locate(run, measured, run.remote.ended_at)
        if self._rested is None or self._distance(self._commanded, measured) > ARRIVED:
            self._commanded = measured.copy()
        if run.verdict:
            motion.on_end(outcome if outcome.code else run.verdict)
        elif outcome is not CANCELLED:  # If it is, the rest goes out at the new speed.
            super()._end(motion, outcome)

    def _shortfall(self, measured: Array) -> Outcome:
        misses = (np.abs(self._commanded - measured) * self._scales)[self._driven]
        name = self.backend.driven[int(misses.argmax())]
        return Outcome(
            Code.GOAL_TOLERANCE_VIOLATED,
            f"{name} has stopped {misses.max():.3g} {self.limits.unit(name)[1]} from its goal; "
            "check that the arm has power and nothing is in its way",
        )

    def _distance(self, one: Array, other: Array | float) -> Array:
        """Return the largest difference among the driven joints, in degrees or millimetres."""
        return np.asarray((np.abs(one - other) * self._scales)[..., self._driven].max(axis=-1))

    def _unwrapped(self, positions: Array) -> Array:
        """Some drivers report a continuous joint within one turn."""
        turns = np.round((self._commanded - positions) / math.tau)
        return np.asarray(positions + math.tau * turns * self._endless)


def from_rest(motion: Motion, speed: float) -> tuple[Array, Array]:
    """Return the times and states of what is left of a motion, at a fraction of its speed.

    Where that begins on the move, the fraction ramps up from zero.
    """
    start, goal = motion.time, motion.goal
    is_moving = np.abs(motion.state_at(start)[1]).max() > REST_SPEED
    ramp = speed**2 / (2 * SPEED_RAMP) if is_moving else 0.0  # s along the motion
    later = goal.times > max(start + SHORTEST_SPAN, motion.joins_at - SHORTEST_SPAN)
    samples = start + ramp * np.linspace(0, 1, RAMP_POINTS + 1)[1:] ** 2
    apart = np.abs(samples[:, None] - [start, *goal.times[later]]).min(axis=1) > SHORTEST_SPAN
    samples = np.append(start, samples[apart & (samples < motion.duration)])
    along = np.append(samples, goal.times[later]) - start
    states = np.concatenate([[motion.state_at(each) for each in samples], goal.states[later]])
    order = along.argsort()
    along, states = along[order], states[order]

    factors = np.minimum(np.sqrt(2 * SPEED_RAMP * along), speed) if ramp else speed + 0 * along
    times = np.maximum(along - ramp, 0.0) / speed + (factors / SPEED_RAMP if ramp else 0.0)
    states[:, 1:] *= factors[:, None, None] ** np.array([[1], [2]])
    states[factors < speed * (1 - 1e-9), 2] = np.nan
    states[[0, -1], 1] *= 0.0  # A controller rejects the least speed at the end.
    # The lead-in gets a point of its own: curving into an acceleration, it would swing out.
    times, states = np.append(0.0, times + DWELL), np.concatenate([states[:1], states])
    states[0, 2] = np.nan
    return times, states
