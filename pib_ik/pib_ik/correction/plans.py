"""Correcting a whole drawing plan."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.kinematics import damped_least_squares
from pib_core.model import RobotModel, pib_model
from pib_core.profile import DrawingSetup
from pib_core.strokes import runs_of
from pib_core.trajectory import Trajectory
from pib_ik.correction.arm import SOLVER_DAMPING, ArmModel, pen_torques
from pib_ik.correction.calibration import Calibration
from pib_ik.correction.servo import commands_for, pushing_sides, smoothed
from pib_ik.correction.tracking import PERIOD, Course, spline, tracking_commands
from pib_ik.correction.version_1 import corrected_as_fitted
from pib_ik.timing import retime

PACE = 1.23  # times as long as the ideal plan, unless its hops and rests need most of that
TAKE_UP = 10  # points at the start, in which the motors cross their play
REST = 6  # points at the end and at each change of pen
FINE_STEP = 0.02  # s between the points of the ideal plan at which time is shared out
SLOWING_BLUR = 12  # passes of smoothing
SLOWING = 0.2, 3.0  # the least and the most, of a crossing's time at the acceleration limit
LEAST_SPARE = 1.0  # s for crossings; a few small shapes are mostly hops, yet have many corners
LONG_LEVER = 0.4  # m from a joint to the tip, at which its play gets all that time
# How much a miss counts: across the line, along it, and in height.
ON_PAPER, IN_AIR = np.array([1.0, 0.3, 0.25]), np.array([0.25, 0.25, 0.15])
NEAR_PAPER = 0.003  # m


class Corrected(NamedTuple):
    """A corrected plan, and at each of its points the pen's direction along the paper, or zero."""

    motion: Trajectory
    headings: Array


def correct(
    trajectory: Trajectory, setup: DrawingSetup, model: RobotModel | None = None
) -> Trajectory:
    """Return the commands with which the arm of `setup.calibration` draws an ideal plan.

    They keep to `model`'s limits and to the plan's own top speed and acceleration, so they take
    longer. Raises InputError if the calibration is for another pen or paper, or UnreachableError.
    """
    if setup.calibration is None or trajectory.drawing is None:
        return trajectory
    errors = Calibration.from_dict(setup.calibration)
    errors.check_pen(setup)
    errors.check_paper(setup)
    return corrected(trajectory, ArmModel(model or pib_model(), setup), errors).motion


def corrected(
    plan: Trajectory, arm: ArmModel, errors: Calibration, depths: Array | None = None
) -> Corrected:
    """Correct a drawing. `depths` (m) for each of its points take the place of the usual one."""
    assert plan.drawing is not None
    fastest, hardest = (rates.max() for rates in plan.peak_rates())
    speed = np.minimum(fastest, arm.chain.velocity)
    if errors.version == 1:
        motion, pen_down, rests = corrected_as_fitted(plan, arm, errors, speed, hardest)
        headings = np.zeros((len(pen_down), 2))
    else:
        way = _Way(plan, arm, errors, depths)
        times, rests = _schedule(way, hardest)
        course, headings, pen_down = way.course(times)
        held = np.arange(len(times)) < TAKE_UP
        commands = tracking_commands(errors, course, held, rests, hardest, arm.chain)
        motion = retime(spline(arm.chain.names, commands, rests), speed, hardest)

    metadata = {**plan.metadata, "calibrated": True}
    if errors.version > 1:
        metadata["gearing"] = arm.gearing(errors, motion.positions)
    if "pens" in metadata:
        changes = zip(metadata["pens"], motion.times[rests].tolist(), strict=True)
        metadata["pens"] = [{**pen, "time": time} for pen, time in changes]
    drawing = replace(plan.drawing, pen_down=pen_down)
    return Corrected(replace(motion, metadata=metadata, drawing=drawing), headings)


class _Way:
    """An ideal plan with the pen pressed into the paper, and lifted clear of it."""

    def __init__(
        self, plan: Trajectory, arm: ArmModel, errors: Calibration, depths: Array | None
    ) -> None:
        assert plan.drawing is not None
        self.plan, self.arm, self.errors, self._drawing = plan, arm, errors, plan.drawing
        self._depths = np.full(len(plan.times), errors.depth) if depths is None else depths
        self._lift = float(self._places(plan.positions)[:, 2].max(initial=1e-6))
        self._top = max(self._lift, float(errors.clearance))
        self.hop_scale = (self._top + self._depths.mean()) / self._lift

    def course(self, times: Array) -> tuple[Course, Array, NDArray[np.bool_]]:
        """Return for times (s) in the plan what the arm is to do, its headings and the pen."""
        arm, errors, postures = self.arm, self.errors, self.plan.sample(times)[0]
        pen_down = np.interp(times, self.plan.times, self._drawing.pen_down) == 1
        places, depths = self._places(postures), np.interp(times, self.plan.times, self._depths)
        steps = np.gradient(places[:, :2], axis=0)
        along = steps / np.hypot(*steps.T).clip(min=1e-9)[:, None]
        headings = along * (pen_down & (np.hypot(*steps.T) > 1e-5))[:, None]
        places[:, 2] = (self._top + depths) * places[:, 2] / self._lift - depths
        joints = arm.joints_for(errors, postures, places)

        # The paper pushes the arm up and aside. The first is let be, the second is undone.
        jacobian = arm.jacobian(errors, joints)
        pushed = pen_torques(errors, jacobian, places[:, 2], headings)
        rise = np.einsum("nj,nj->n", jacobian[:, 2], errors.sag * pushed)
        axis = arm.pen(errors, joints).axis
        along_pen = axis * (rise / axis[:, 2])[:, None]
        joints += damped_least_squares(jacobian, along_pen, SOLVER_DAMPING**2)

        jacobian[:, :2] -= (axis[:, :2] / axis[:, 2:])[..., None] * jacobian[:, 2:]
        near = (1 - places[:, 2:] / NEAR_PAPER).clip(0, 1)
        weights = IN_AIR + near * (ON_PAPER - IN_AIR)
        weights[:, 1] = np.where(headings.any(axis=1), weights[:, 1], weights[:, 0])
        x, y = np.where(headings.any(axis=1), headings.T, [[1], [0]])[..., None]
        right, up, height = jacobian.swapaxes(0, 1)
        misses = np.stack([x * up - y * right, x * right + y * up, height], axis=1)
        torques = arm.torques(errors, joints) + pushed
        return Course(joints, torques, misses * weights[..., None]), headings, pen_down

    def dot_times(self) -> Array:
        """Return the middle (s) of each stroke that is so brief that the points could miss it."""
        spans = np.array([self.plan.times[run][[0, -1]] for run in runs_of(self._drawing.pen_down)])
        return np.asarray(spans[spans[:, 1] - spans[:, 0] < 2 * PERIOD].mean(axis=1))

    def _places(self, postures: Array) -> Array:
        return self._drawing.paper.from_base(self.arm.chain.forward(postures)[0])


def _schedule(way: _Way, acceleration: float) -> tuple[Array, NDArray[np.intp]]:
    """Return the time in the ideal plan for each PERIOD, and the points at which pens change.

    What time the pace allows goes to the hops, and to the places where a joint crosses its play
    on the paper, by how far that would move the pen.
    """
    plan, errors = way.plan, way.errors
    changes = [float(pen["time"]) for pen in plan.metadata.get("pens", ())]
    times = np.linspace(plan.times[0], plan.duration, 3 + round(plan.duration / FINE_STEP))
    course, _, pen_down = way.course(times)
    sides = pushing_sides(course.joints, 0)
    rising, falling = (commands_for(errors, course.joints, course.torques, s) for s in (1, -1))
    crossing_times = np.sqrt(np.abs(rising - falling) / acceleration)
    crossings = np.abs(np.gradient(sides, axis=0)) * crossing_times
    levers = np.linalg.norm(course.misses, axis=1) / LONG_LEVER
    needs = smoothed(np.linalg.norm(crossings * levers, axis=1), SLOWING_BLUR)

    hops = smoothed(np.where(pen_down, 1, np.sqrt(max(way.hop_scale, 1))), SLOWING_BLUR)
    spans = np.gradient(times) * hops
    waits = np.repeat([times[0], *changes, times[-1]], [TAKE_UP, *[REST] * (len(changes) + 1)])
    waits = np.r_[waits, np.repeat(way.dot_times(), 2)]
    spare = max(PACE * plan.duration - spans.sum() - PERIOD * len(waits), LEAST_SPARE)
    spans += needs * np.clip(spare / max(needs.sum(), 1e-9), *SLOWING)
    clock = np.r_[0, np.cumsum(spans[1:] + spans[:-1]) / 2]
    ticks = np.sort(np.r_[np.interp(np.arange(0, clock[-1], PERIOD), clock, times), waits])
    return ticks, np.searchsorted(ticks, changes, "right") - REST // 2
