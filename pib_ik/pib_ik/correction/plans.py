"""Correcting a whole drawing plan."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.model import RobotModel, pib_model
from pib_core.profile import DrawingSetup
from pib_core.strokes import runs_of
from pib_core.trajectory import Trajectory
from pib_ik.correction.arm import ArmModel
from pib_ik.correction.calibration import Calibration
from pib_ik.correction.servo import compensate_backlash
from pib_ik.timing import retime, smooth_trajectory

SPACING = 0.04  # s of the ideal plan between two corrected points, at most
PRESS_TIME = 0.24  # s for pressing the pen down, or for letting it up
TAKE_UP_TIME = 0.32  # s at the start, in which the motors cross their play
HEADROOM = 0.002  # m by which a lifted pen flies higher than planned, as heights are uncertain
ACCELERATION_SHARE = 0.85  # of the plan's; with all of it, the ink strays 5 % more


@dataclass(frozen=True, eq=False)
class Schedule:
    """The points of a corrected plan: the ideal one's, with waits in which the pen is pressed."""

    plan_times: Array  # s in the ideal plan
    pressed: Array  # from 0 in the air to 1 on the paper
    steps: Array  # s from each point to the next
    pen_changes: NDArray[np.intp]  # the point of each entry in the metadata's pens


def correct(
    trajectory: Trajectory, setup: DrawingSetup, model: RobotModel | None = None
) -> Trajectory:
    """Return the commands with which the arm of `setup.calibration` draws an ideal plan.

    They keep to `model`'s limits and to the plan's own top speed and acceleration, so they take
    longer. Raises InputError if the calibration is for another pen or paper, or UnreachableError.
    """
    drawing = trajectory.drawing
    if setup.calibration is None or drawing is None:
        return trajectory
    errors = Calibration.from_dict(setup.calibration)
    errors.check_pen(setup)
    errors.check_paper(setup)
    arm, schedule = ArmModel(model or pib_model(), setup), _schedule(trajectory, drawing.pen_down)

    postures = trajectory.sample(schedule.plan_times)[0]
    places = drawing.paper.from_base(arm.chain.forward(postures)[0])
    places[:, 2] += HEADROOM - (HEADROOM + errors.depth) * schedule.pressed
    shafts = arm.shafts_for(errors, postures, places)
    commands = compensate_backlash(errors.play, shafts, lead_in=round(TAKE_UP_TIME / SPACING))
    commands = commands.clip(arm.chain.lower, arm.chain.upper)

    fastest, hardest = trajectory.peak_rates()
    speed = np.minimum(fastest.max(), arm.chain.velocity)
    rests = schedule.pen_changes
    motion = smooth_trajectory(arm.chain.names, schedule.steps, commands, rests)
    motion = retime(motion, speed, ACCELERATION_SHARE * hardest.max())

    metadata = {**trajectory.metadata, "calibrated": True}
    if "pens" in metadata:
        changes = zip(metadata["pens"], motion.times[rests].tolist(), strict=True)
        metadata["pens"] = [{**pen, "time": time} for pen, time in changes]
    drawing = replace(drawing, pen_down=schedule.pressed == 1)
    return replace(motion, metadata=metadata, drawing=drawing)


def _schedule(plan: Trajectory, pen_down: NDArray[np.bool_]) -> Schedule:
    changes = [float(pen["time"]) for pen in plan.metadata.get("pens", ())]
    # Each mark is a time in the plan, how far the pen is pressed, and the wait that leads to it.
    marks = [(plan.times[0], 0, 0.0), (plan.times[0], 0, TAKE_UP_TIME)]
    for run in runs_of(pen_down):
        first, last = plan.times[run.start], plan.times[run.stop - 1]
        marks += [(first, 0, 0), (first, 1, PRESS_TIME), (last, 1, 0), (last, 0, PRESS_TIME)]
    marks += [(time, 0, 0) for time in (*changes, plan.duration)]
    times, pressed, waits = np.array(sorted(marks, key=lambda mark: mark[0])).T
    # A dot keeps two points on the paper, as the pen is down only between two.
    spans = np.maximum(np.diff(times) + waits[1:], SPACING * pressed[:-1] * pressed[1:])
    counts = np.ceil(spans / SPACING - 1e-6).astype(int)
    at_mark = np.concatenate([[0], np.cumsum(counts)])
    points = np.arange(at_mark[-1] + 1)
    share = np.interp(points, at_mark, pressed)
    return Schedule(
        plan_times=np.interp(points, at_mark, times),
        pressed=share * share * (3 - 2 * share),
        steps=np.repeat(spans / np.maximum(counts, 1), counts),
        pen_changes=at_mark[np.searchsorted(times, changes)],
    )
