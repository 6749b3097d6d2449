"""The pieces of a job's motion, each from rest to rest: passes of the plan, descents and lifts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.model import RobotModel
from pib_core.paper import BOARD_RIM
from pib_core.pen import lift_motion
from pib_core.trajectory import Trajectory, angles_at, single_point

RAMP = 1.0  # s in which a pass that begins in mid-stroke comes up to speed
RAMP_POINTS = 21
# Larger goals take so long to send that the heartbeat and a pause would have to wait.
POINTS_PER_PASS = 4000
AT_REST = 1e-9  # rad/s
SAME_TIME = 1e-4  # s
SEARCH_STEP = 0.002  # s
HOVER = 0.03  # m above the paper at which free motion begins and ends
SHORTEST_LIFT = 0.002  # m
COMMAND_ERROR = 0.02  # m by which corrected commands may show an arm lower than its pen implies


@dataclass(frozen=True, eq=False)
class Pass:
    """The plan from `start` to `end`, with times from zero."""

    motion: Trajectory
    start: float
    end: float
    ramp: float

    def plan_time(self, elapsed: float) -> float:
        """Return the time (s) in the plan after so many seconds of this pass."""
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

    The first is taken, as drawing a piece twice is better than leaving a gap.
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


class Hover:
    """A calibrated plan commands the pen above or below the ideal paper; this allows for that."""

    def __init__(self, model: RobotModel, plan: Trajectory) -> None:
        if plan.drawing is None or not plan.drawing.pen_down.any():
            raise InputError("this trajectory draws nothing; play it with `pib run`")
        if (made_for := plan.metadata.get("model", "pib")) != model.name:
            raise InputError(
                f"this plan is for {made_for}, and the robot is {model.name}; give --model"
            )
        self._model, self._plan = model, plan
        self.tool, self.paper = plan.drawing.tool, plan.drawing.paper
        self.arm = "right" if self.tool.link.endswith("right") else "left"
        for joint in model.chain(self.tool.link):
            if joint.kind != "fixed" and joint.motor not in plan.joint_names:
                raise InputError(f"the plan leaves out {joint.motor}, which carries its pen")
        tips = self.tool.tip_in_base(plan.named(plan.positions[plan.drawing.pen_down]), model)
        heights = self.paper.from_base(tips)[:, 2]
        self.lowest, self.highest = float(heights.min()), float(heights.max())
        # Where the gate is to take the board to be (m over the paper), for the two kinds of motion.
        self.board_in_flight = self.highest + HOVER / 3  # Real servos sag.
        self.board_in_contact = self.lowest - COMMAND_ERROR * bool(plan.metadata.get("calibrated"))

    def rise(self, angles: Mapping[str, float]) -> Trajectory | None:
        """Return the straight way up to the hover height, if the pen is on or near the paper."""
        *across, height = self.paper.from_base(self.tool.tip_in_base(angles, self._model))
        over_board = (np.abs(across) <= np.divide(self.paper.size, 2) + BOARD_RIM + HOVER).all()
        missing = self.highest + HOVER - height
        if not over_board or missing < SHORTEST_LIFT or height < self.lowest - HOVER:
            return None
        return lift_motion(self._model, angles, self.tool, self.paper, missing)

    def descent(self, plan_time: float) -> Trajectory:
        """Return the straight way down from the hover height to the plan at that time."""
        angles = angles_at(self._plan, plan_time)
        if (up := self.rise(angles)) is None:
            return single_point(angles)
        times = up.duration - up.times[::-1]
        return Trajectory(up.joint_names, times, up.positions[::-1], -up.velocities[::-1])
