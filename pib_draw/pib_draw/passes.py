"""Cutting a drawing plan into passes: pieces that the executor runs from rest to rest."""

from dataclasses import dataclass

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.trajectory import Trajectory

RAMP = 1.0  # s in which a pass that begins in mid-stroke comes up to speed
RAMP_POINTS = 21
# Larger goals take so long to send that the heartbeat and a pause would have to wait.
POINTS_PER_PASS = 4000
AT_REST = 1e-9  # rad/s
SAME_TIME = 1e-4  # s
SEARCH_STEP = 0.002  # s


@dataclass(frozen=True, eq=False)
class Pass:
    """The plan from `start` to `end`, with times from zero."""

    motion: Trajectory
    start: float
    end: float
    ramp: float

    def plan_time(self, elapsed: float) -> float:
        on_ramp = elapsed**2 / (2 * self.ramp) if elapsed < self.ramp else elapsed - self.ramp / 2
        return min(self.start + on_ramp, self.end)


def pens_of(plan: Trajectory) -> list[tuple[float, str]]:
    """Return when each pen takes over, and its name."""
    try:
        return sorted(
            (float(pen["time"]), str(pen["name"])) for pen in plan.metadata.get("pens", ())
        )
    except (KeyError, TypeError, ValueError):
        raise InputError("each of the plan's pens needs a name and a time") from None


def next_pass(plan: Trajectory, start: float, limit: float) -> Pass:
    """Return the pass from `start` to the rest at time `limit`, or to an earlier rest."""
    first = int(np.searchsorted(plan.times, start + SAME_TIME))
    last = max(int(np.searchsorted(plan.times, limit - SAME_TIME)), first)
    resting = np.abs(plan.velocities[first + POINTS_PER_PASS : last]).max(axis=1) < AT_REST
    if resting.any():
        last = first + POINTS_PER_PASS + int(resting.argmax())
    offsets = np.append(0.0, plan.times[first : last + 1] - start)

    ramp = 0.0 if np.abs(plan.sample(start)[1]).max() < AT_REST else RAMP
    times, rate = offsets, np.ones(len(offsets))
    if ramp:
        extra = ramp / 2 * np.linspace(0, 1, RAMP_POINTS) ** 2
        apart = np.abs(extra[:, None] - offsets[offsets < ramp]).min(axis=1) > SAME_TIME
        offsets = np.union1d(offsets, extra[apart & (extra < offsets[-1])])
        times = np.where(offsets < ramp / 2, np.sqrt(2 * ramp * offsets), offsets + ramp / 2)
        rate = np.minimum(times / ramp, 1.0)
    positions, velocities = plan.sample(start + offsets)
    velocities *= rate[:, None]
    velocities[[0, -1]] = 0.0
    motion = Trajectory(plan.joint_names, times, positions, velocities)
    return Pass(motion, start, float(plan.times[last]), ramp)


def time_at(
    plan: Trajectory, positions: Array, window: tuple[float, float], tolerance: float
) -> float | None:
    """Return the first time in the window at which the plan has the arm at `positions`.

    Taking the first means that a doubt is settled by drawing twice, never by leaving a gap.
    """
    start, end = max(window[0], plan.times[0]), min(window[1], plan.duration)
    for chunk in np.arange(start, end + SEARCH_STEP, 10.0):
        times = np.arange(chunk, min(chunk + 11.0, end + SEARCH_STEP), SEARCH_STEP)
        path, velocities = plan.sample(times)
        speeds = np.maximum((velocities**2).sum(axis=1), 1e-12)
        shift = ((positions - path) * velocities).sum(axis=1) / speeds
        shift = shift.clip(-SEARCH_STEP / 2, SEARCH_STEP / 2)
        misses = np.abs(path + shift[:, None] * velocities - positions).max(axis=1)
        if (near := misses <= tolerance).any():
            first = int(near.argmax())
            visit = int(np.append(~near[first:], True).argmax())
            best = first + int(misses[first : first + visit].argmin())
            return float(np.clip(times[best] + shift[best], start, end))
    return None
