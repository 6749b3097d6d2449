"""The fleet's time, speed and counts, and the plot of its step time."""

import time
from collections import Counter, deque
from collections.abc import Sequence

import numpy as np
import viser

from pib_fleet.fleet import Fleet
from pib_fleet.queues import Action
from pib_fleet.report import STATUSES
from pib_view import Card

PERIOD = 0.2  # s of wall time between the plot's points, and between updates while running
POINTS = 300
SPEED_POINTS = 10  # over which the speed is taken


class StepTimes:
    """Each of `points` has a simulated time (s), and the longest and mean step (ms) up to it."""

    def __init__(self, stepping_s: float) -> None:
        self.points: deque[tuple[float, float, float]] = deque(maxlen=POINTS)
        self._total, self._steps = stepping_s, list[float]()

    def note(self, stepping_s: float) -> None:
        """Note the total after a step."""
        if stepping_s > self._total:
            self._steps.append(1000 * (stepping_s - self._total))
            self._total = stepping_s

    def end_point(self, simulated: float) -> None:
        """Make one point of the steps since the last."""
        if steps := self._steps:
            self.points.append((simulated, max(steps), sum(steps) / len(steps)))
            steps.clear()


class Tally:
    """Counts actions by status. An action that has ended is not looked at again."""

    def __init__(self) -> None:
        self.last_failed: Action | None = None
        self._ended, self._open = Counter[str](), list[Action]()

    def count(self, actions: Sequence[Action]) -> Counter[str]:
        """Return the counts for all actions so far."""
        watched = [*self._open, *actions[self._ended.total() + len(self._open) :]]
        self._open = [action for action in watched if action.end is None]
        ended = [action for action in watched if action.end is not None]
        self._ended.update(action.status for action in ended)
        failed = (action for action in ended if action.status == "failed")
        self.last_failed = max(failed, key=lambda it: it.end or 0.0, default=self.last_failed)
        return self._ended + Counter(action.status for action in self._open)


class Gauges:
    """For the thread that steps."""

    def __init__(self, gui: viser.GuiApi, fleet: Fleet) -> None:
        self._fleet, self._times, self._tally = fleet, StepTimes(fleet.stepping_s), Tally()
        self._clock: deque[tuple[float, float]] = deque(maxlen=SPEED_POINTS)  # wall and simulated
        self._state, self._has_news = "", True
        self.restart_clock()
        self._time, self._actions, self._collisions, self._failure = (Card(gui) for _ in range(4))
        self._plot = gui.add_uplot(
            (np.empty(0),) * 3,
            (
                {"label": "Time (s)"},
                {"label": "Longest", "stroke": "#9aa6bf", "width": 1, "points": {"show": False}},
                {"label": "Mean", "stroke": "#e00073", "width": 2, "points": {"show": False}},
            ),
            title="Step time (ms)",
            # Planning an arm's motion takes a thousand times as long as a plain step.
            scales={"x": {"time": False}, "y": {"distr": 3}},
            axes=(
                {"size": 28, "ticks": {"show": False}},
                {"size": 48, "ticks": {"show": False}, "grid": {"show": False}},
            ),
            height=160,
            padding=(8, 12, 0, 0),
            visible=False,
        )

    def restart_clock(self) -> None:
        """Take the speed from now on."""
        self._clock.clear()
        self._clock.append((time.monotonic(), self._fleet.time))

    def note_step(self) -> None:
        """Note the last step's time."""
        self._times.note(self._fleet.stepping_s)
        if (now := time.monotonic()) > self._clock[-1][0] + PERIOD:
            self._clock.append((now, self._fleet.time))
            self._times.end_point(self._fleet.time)
            self._has_news = True

    def show(self, state: str) -> None:
        """Update the cards and the plot. `state` is Running, Paused or Finished."""
        fleet, is_running = self._fleet, state == "Running"
        if is_running and state == self._state and not self._has_news:
            return
        self._state, self._has_news = state, False
        if not is_running:
            self._times.note(fleet.stepping_s)
            self._times.end_point(fleet.time)
        if len(self._times.points) > 1:  # A plot that begins with fewer never finds its range.
            self._plot.data, self._plot.visible = tuple(np.transpose(self._times.points)), True
        self._show_time(state)
        counts = self._tally.count(fleet.actions)
        parts = (f"{counts[status]:,} {status}" for status in STATUSES if counts[status])
        title = f"{_counted(len(fleet.robots), 'robot')}, {_counted(len(fleet.actions), 'action')}"
        self._actions.show(title, ", ".join(parts))
        self._show_collisions()
        if failed := self._tally.last_failed:
            self._failure.show(f"{failed.robot}: {failed.kind} failed", failed.reason, "warning")

    def _show_time(self, state: str) -> None:
        fleet, (wall, simulated) = self._fleet, np.subtract(self._clock[-1], self._clock[0])
        lines = []
        if state == "Running" and wall:
            lines.append(f"{_times(simulated / wall)} real time")
        if fleet.stepping_s:
            lines.append(f"steps alone: {_times(fleet.time / fleet.stepping_s)} real time")
        digits = len(f"{fleet.time_step:.3f}".rstrip("0").partition(".")[2])
        progress = min(fleet.time / fleet.duration, 1.0) if fleet.duration else None
        title, text = f"{state}: {fleet.time:,.{digits}f} s", "; ".join(lines).capitalize()
        self._time.show(title, text, progress=progress)

    def _show_collisions(self) -> None:
        if not (events := self._fleet.collisions):
            self._collisions.show("No collisions", tone="good")
            return
        lasting, last = len(self._fleet._world.collisions.lasting), events[-1]
        title = f"{_counted(len(events), 'collision')}, {lasting:,} lasting"
        text = f"The last: {last.a} and {last.b} at {last.begin:,.1f} s"
        self._collisions.show(title, text, "error")


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _times(ratio: float) -> str:
    return f"{ratio:,.{0 if ratio >= 10 else 1}f} \u00d7"
