"""Plans for a calibration of version 1.

It knows nothing of load and friction, and holds for the slow motion that it was fitted to: the
pen is pressed at rest, and the whole arm waits while a motor crosses its play.
"""

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.strokes import runs_of
from pib_core.trajectory import Trajectory
from pib_ik.correction.arm import ArmModel
from pib_ik.correction.calibration import Calibration
from pib_ik.correction.servo import commands_for, pushing_sides, smoothed, with_backlash
from pib_ik.timing import retime, smooth_trajectory

SPACING = 0.04  # s of the ideal plan between two corrected points, at most
PRESS_TIME = 0.24  # s for pressing the pen down, or for letting it up
TAKE_UP_TIME = 0.32  # s at the start, in which the motors cross their play
HEADROOM = 0.002  # m by which a lifted pen flies higher than planned, as heights are uncertain
ACCELERATION_SHARE = 0.85  # of the plan's; with all of it, the ink strays 5 % more
REFINEMENTS = 4
REFINEMENT_BLUR = 4  # passes of smoothing, which keep a refinement gentle


def corrected_as_fitted(
    plan: Trajectory, arm: ArmModel, errors: Calibration, speed: Array, acceleration: float
) -> tuple[Trajectory, NDArray[np.bool_], NDArray[np.intp]]:
    """Return the commands, where the pen is down, and the points at which pens change."""
    assert plan.drawing is not None
    times, pressed, steps, rests = _schedule(plan, plan.drawing.pen_down)
    postures = plan.sample(times)[0]
    places = plan.drawing.paper.from_base(arm.chain.forward(postures)[0])
    places[:, 2] += HEADROOM - (HEADROOM + errors.depth) * pressed
    joints = arm.joints_for(errors, arm.at_rest(errors, postures), places)
    shafts = commands_for(errors, joints, arm.torques(errors, joints))
    lead_in = round(TAKE_UP_TIME / SPACING)
    commands = shafts + errors.play * pushing_sides(shafts, lead_in)
    # A motor that turns back early cuts its shaft's turn short; push on by what is missing.
    for _ in range(REFINEMENTS):
        missing = shafts - with_backlash(commands, errors.play)
        missing[:lead_in] = 0
        commands += smoothed(missing, REFINEMENT_BLUR)
    commands = commands.clip(arm.chain.lower, arm.chain.upper)
    motion = smooth_trajectory(arm.chain.names, steps, commands, rests)
    return retime(motion, speed, ACCELERATION_SHARE * acceleration), pressed == 1, rests


def _schedule(
    plan: Trajectory, pen_down: NDArray[np.bool_]
) -> tuple[Array, Array, Array, NDArray[np.intp]]:
    """Return times in the plan, how far the pen is pressed, the steps (s), and the pen changes."""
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
    return (
        np.interp(points, at_mark, times),
        share * share * (3 - 2 * share),
        np.repeat(spans / np.maximum(counts, 1), counts),
        at_mark[np.searchsorted(times, changes)],
    )
