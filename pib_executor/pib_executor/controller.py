"""Runs motions on a backend, one control period at a time. Safe to call from any thread."""

import math
import threading
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import STOPPED, InputError
from pib_core.limits import Limits
from pib_core.profile import Profile
from pib_executor.backend import Backend
from pib_executor.goal import CANCELLED, Code, Outcome, RefusedError
from pib_executor.motion import Motion

SPEED_RAMP = 2.0  # change of the speed factor per second
CONNECTING = "still connecting to the robot; wait a moment, or a minute after switching it on"
SHUTTING_DOWN = "the executor is shutting down"


@dataclass(frozen=True, eq=False)
class Snapshot:
    """(3, joints) positions, velocities and accelerations, with each motion's trajectory time."""

    joint_names: tuple[str, ...]
    desired: Array
    actual: Array
    times: dict[Motion, float]
    speed: float


class Controller:
    """Motions on separate joints run together; one that shares a joint replaces the other."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.limits = Limits.of_model(backend.model)
        self.fault = CONNECTING  # why the robot is not connected; empty while it is
        self.stopped = False
        self.closing = False
        self.speed = 1.0  # the factor that time is being ramped to
        self.has_work = threading.Event()  # set while `advance` must be called
        self.periods_sent = 0
        self._lock = threading.RLock()
        self._motions: list[Motion] = []
        self._factor = 1.0
        self._settling = 0.0  # s for which the last command is still to be repeated
        self._commanded = np.zeros(len(self.limits.names))
        self._measured = _at_rest(self._commanded)

    @property
    def motions(self) -> tuple[Motion, ...]:
        """Those that are running."""
        return tuple(self._motions)

    def start(self, motion: Motion) -> None:
        """Run a motion until its `on_end` is called, or raise a PibError and change nothing."""
        with self._lock:
            self.watch()
            joints = set(motion.joint_names)
            conflicting = [old for old in self._motions if joints.intersection(old.joint_names)]
            if self.fault or self.stopped:
                raise RefusedError(self.fault or STOPPED)
            if self.closing and not motion.urgent:
                raise RefusedError(SHUTTING_DOWN)
            if any(other.urgent for other in conflicting):
                raise RefusedError("the arm is lifting its pen; try again in a second")
            self._begin(motion, self._desired())
            if not self._motions:
                self._factor = self.speed
            self.abort("replaced by a newer goal", conflicting)
            self._motions.append(motion)
            self.has_work.set()

    def cancel(self, motion: Motion) -> None:
        """End a motion where it is."""
        with self._lock:
            self._end(motion, CANCELLED)

    def abort(self, reason: str, motions: Iterable[Motion] | None = None) -> None:
        """End these motions, or all. Their joints hold the last command, which is on the path."""
        with self._lock:
            for motion in self.motions if motions is None else motions:
                self._end(motion, Outcome(Code.INVALID_GOAL, reason))

    def abort_ordinary(self, reason: str) -> None:
        """End all motions but the urgent ones."""
        with self._lock:
            self.abort(reason, [motion for motion in self._motions if not motion.urgent])

    def stop(self) -> None:
        """Hold all joints at once, and refuse every motion until `release`."""
        with self._lock:
            self.stopped = True
            if (targets := self.backend.halt()) is not None:
                self._commanded = targets
            self.abort(STOPPED)

    def release(self) -> None:
        """Accept motions again."""
        self.stopped = False

    def shut_down(self) -> None:
        """Abort all but urgent motions, now and from now on."""
        with self._lock:
            self.closing = True
            self.abort_ordinary(SHUTTING_DOWN)

    def set_speed(self, speed: float) -> None:
        """Ramp to this fraction of the planned speed, or raise InputError."""
        if not 0 < speed <= 1:
            raise InputError(f"the speed must be above 0 and at most 1, not {speed:g}")
        self.speed = speed

    def use_profile(self, profile: Profile) -> None:
        """Adopt new signs, zeros and scales: the motors stay put, and the joint angles change."""
        with self._lock:
            self.backend.use_profile(profile)
            if not self.fault:
                self.go_online()

    def go_online(self) -> None:
        """Start from wherever the connected robot is, so that nothing jumps."""
        with self._lock:
            self.limits = self.backend.limits()
            self._measured = _at_rest(self.backend.positions())
            targets = self.backend.targets()
            self._commanded = (self._measured[0] if targets is None else targets).copy()
            self.fault = ""

    def go_offline(self, fault: str) -> None:
        """Abort all motions, and refuse new ones with this reason."""
        with self._lock:
            self.fault = fault
            self.abort(fault)
            self.has_work.clear()

    def watch(self) -> None:
        """Notice a fault, and follow a robot that is moved by others while we rest."""
        with self._lock:
            if self.fault:
                return
            if fault := self.backend.fault():
                self.go_offline(fault)
            elif not self.has_work.is_set():
                self._measured = _at_rest(self.backend.positions())
                if (targets := self.backend.targets()) is not None:
                    self._commanded = targets.copy()

    def advance(self, periods: int = 1) -> None:
        """Send the commands of so many periods, or of fewer if a motion ends sooner."""
        with self._lock:
            self.watch()
            if not self.has_work.is_set() or self.backend.is_behind():
                return
            period = self.backend.period
            left = min((motion.time_left for motion in self._motions), default=self._settling)
            periods = max(1, min(periods, math.ceil(left / period)))
            for command in self._next_commands(periods):
                self.backend.command(command)
            self.periods_sent += periods
            if self.backend.measured:
                self._measure(periods * period)
            self._check_tolerances()
            self._settling -= periods * period
            if not self._motions and self._settling <= 0:
                self.has_work.clear()

    def snapshot(self) -> Snapshot | None:
        """Return the joints' state, or None while the robot is not connected."""
        with self._lock:
            if self.fault:
                return None
            desired = self._desired()
            for motion in self._motions:
                desired[:, motion.columns] *= self._time_scale(motion)
            actual = self._measured.copy() if self.backend.measured else desired
            times = {motion: motion.time for motion in self._motions}
            speed = self._factor if times else self.speed
            return Snapshot(self.limits.names, desired, actual, times, speed)

    def _begin(self, motion: Motion, state: Array) -> None:
        sag = np.abs(self._commanded - self._measured[0]) * self.backend.measured
        motion.begin(state, self.limits, self.backend.lead, sag)

    def _next_commands(self, periods: int) -> Array:
        period = self.backend.period
        change = SPEED_RAMP * period * np.arange(1, periods + 1)
        speeds = self._factor + np.clip(self.speed - self._factor, -change, change)
        commands = np.tile(self._commanded, (periods, 1))
        for motion in self._motions:
            commands[:, motion.columns] = motion.advance(period, speeds)
        self._commanded, self._factor = commands[-1].copy(), float(speeds[-1])
        return commands

    def _desired(self) -> Array:
        """Return the commanded state, with derivatives by trajectory time."""
        state = _at_rest(self._commanded)
        for motion in self._motions:
            state[1:, motion.columns] = motion.state()[1:]
        return state

    def _time_scale(self, motion: Motion) -> Array:
        """Return what turns a state's derivatives by trajectory time into those by real time."""
        return (1.0 if motion.urgent else self._factor) ** np.arange(3.0)[:, None]

    def _measure(self, elapsed: float) -> None:
        positions, velocities = self.backend.positions(), self.backend.velocities()
        accelerations = (velocities - self._measured[1]) / elapsed
        self._measured = np.array([positions, velocities, accelerations])

    def _check_tolerances(self) -> None:
        for motion in self.motions:
            error = np.zeros((3, len(motion.columns)))
            if self.backend.measured and (errors := self.backend.tracking_errors()) is not None:
                error[0] = errors[motion.columns]
            elif self.backend.measured:
                scale = self._time_scale(motion)
                expected = scale * motion.state(self.backend.lead * scale[1, 0])
                error = expected - self._measured[:, motion.columns]
            if outcome := motion.outcome(error, self.backend.settling_time):
                self._end(motion, outcome)
                if outcome.code:  # Do not keep pushing against whatever is in the way.
                    self._commanded[motion.columns] = self._measured[0, motion.columns]

    def _end(self, motion: Motion, outcome: Outcome) -> None:
        if motion in self._motions:
            self._motions.remove(motion)
            if outcome.reason:  # It was cut short, so the arm has yet to come to rest.
                self._settling = self.backend.settling_time + 2 * self.backend.period
            motion.on_end(outcome)


def _at_rest(positions: Array) -> Array:
    return np.vstack([positions, np.zeros((2, len(positions)))])
