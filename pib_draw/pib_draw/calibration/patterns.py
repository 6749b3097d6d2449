"""Drawing the test patterns."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import UnreachableError
from pib_core.model import RobotModel
from pib_core.paper import Paper
from pib_core.plan_settings import PlanSettings
from pib_core.profile import DrawingSetup
from pib_core.render import as_seen
from pib_core.sketch import Sketch
from pib_core.strokes import arc_lengths, densify, runs_of
from pib_core.trajectory import Trajectory
from pib_draw.calibration.belief import Belief
from pib_draw.calibration.evidence import PERIOD, Trace, moments_of
from pib_draw.calibration.layout import Layout
from pib_draw.calibration.pen_mover import PenMover
from pib_draw.calibration.report import LINE_SPACING
from pib_ik.correction import Calibration, corrected, followed, pen_give
from pib_ik.drawing import Workspace, plan_drawing

LEARNING_FIGURES, CHECK_FIGURES = 20, 12
LIKELY = 2.0  # standard deviations of height that a ladder covers
MOST_GIVE = 0.15  # of the pen's travel, that is added to the depth for the arm's own give
ABOVE = 0.001  # m by which a ladder starts higher still
LADDER_SHARE = 0.4  # of a later figure; the rest is drawn at the usual depth
DRIFT = 0.005  # m of height that a lifted pen keeps for servos that have drifted
REACH_RESERVE = 0.002  # m beyond a figure that must be in reach as well


class Patterns:
    """The test patterns of one sheet. Raises UnreachableError if even an ideal arm falls short."""

    def __init__(
        self, pen: PenMover, model: RobotModel, setup: DrawingSetup, layout: Layout, travel: float
    ) -> None:
        self._pen, self._layout, self.pen_travel = pen, layout, travel
        ideal = replace(setup, calibration=None)
        self._workspace = Workspace(ideal, PlanSettings(true_size=True), model)
        self._plan(layout.ladders())  # refuses before the user has done any work

    def height_doubt(self, belief: Belief) -> Array:
        """Return at each cross how far (m) the paper may be from where it is expected."""
        return self._doubts(belief, self._layout.crosses)

    def usable(self, belief: Belief) -> Calibration:
        """Return the best calibration, with the depth and the lift that its doubt calls for."""
        clearance = np.array(DRIFT + self.height_doubt(belief).max())
        # The arm gives way too. Where it does so least, the spring is pressed by half its travel.
        errors, arm = belief.errors, self._pen.arm
        commands = self._pen.commands_for(errors, np.pad(self._layout.crosses, ((0, 0), (0, 1))))
        jacobian = arm.jacobian(errors, arm.at_rest(errors, commands))
        force = errors.preload + errors.spring * self.pen_travel / 2
        given = min(force * pen_give(errors, jacobian).min(), MOST_GIVE * self.pen_travel)
        depth = np.array(self.pen_travel / 2 + given)
        return replace(errors, depth=depth, clearance=clearance)

    def draw(self, belief: Belief, is_check: bool) -> Trace:
        """Draw the next pattern. Unless it is a check, each figure starts as a ladder.

        That is a line along which the pen sinks steadily, so its ink begins where the paper is.
        """
        number, errors = len(belief.evidence.traces), self.usable(belief)
        count = CHECK_FIGURES if is_check else LEARNING_FIGURES
        figures = self._layout.pattern(number, count) if number else self._layout.ladders()
        if not (figures := [each for each in figures if self._is_in_reach(errors, each)]):
            raise UnreachableError("the arm reaches too little of the sheet; see `pib reach`")
        plan = self._plan(figures)
        depths = None if is_check else self._ladder_depths(belief, plan, float(errors.depth))
        motion, headings = corrected(plan, self._pen.arm, errors, depths)
        start = motion.positions[0]
        self._pen.travel(belief, self._pen.place(errors, start)[:2], start)
        self._pen.follow(motion)
        times = moments_of(motion)
        late = np.searchsorted(motion.times[:-1], times - errors.lags.mean() - PERIOD / 2)
        lines = densify(figures, LINE_SPACING)
        commands = motion.sample(times)[0]
        return Trace(errors, commands, headings[late], lines, is_check, belief.evidence.shifts)

    def predict(
        self, old: Calibration | None, errors: Calibration
    ) -> tuple[list[Array], list[Array]]:
        """Return some figures, and the (N, 3) pens with which `old` draws them on such an arm."""
        figures = self._layout.pattern(1, CHECK_FIGURES)
        figures = [each for each in figures if self._is_in_reach(errors, each)] or figures
        plan, arm = self._plan(figures), self._pen.arm
        with suppress(UnreachableError):
            plan = corrected(plan, arm, old).motion if old else plan
        assert plan.drawing is not None
        times = moments_of(plan)
        commands = plan.sample(times)[0]
        torques = arm.torques(errors, arm.at_rest(errors, commands))
        pen = arm.pen(errors, followed(errors, commands, PERIOD, torques))
        down = np.interp(times - errors.lags.mean(), plan.times, plan.drawing.pen_down) == 1
        return figures, [np.column_stack([pen.ink, pen.tip[:, 2]])[run] for run in runs_of(down)]

    def reaches(self, belief: Belief, cross: int) -> bool:
        """Whether the arm is expected to get to a cross."""
        return self._is_in_reach(belief.errors, self._layout.crosses[[cross]])

    def reach_advice(self, errors: Calibration) -> str:
        """Return words to add to a message, if the arm cannot draw on all of the sheet."""
        half = np.divide(self._layout.size, 2) - PlanSettings.margin
        frame = half * np.array([[1, 1], [1, -1], [-1, -1], [-1, 1], [1, 1]])
        if self._is_in_reach(errors, frame, reserve=0.0):
            return ""
        return "; this arm falls short of some of the sheet's edge, so the largest drawings shrink"

    def _plan(self, figures: list[Array]) -> Trajectory:
        return plan_drawing(_sketch_of(figures, self._workspace.setup.paper), self._workspace)

    def _is_in_reach(
        self, errors: Calibration, figure: Array, reserve: float = REACH_RESERVE
    ) -> bool:
        points = densify([figure], 2 * REACH_RESERVE)
        points *= 1 + reserve / np.hypot(*points.T).clip(min=REACH_RESERVE)[:, None]
        postures = self._workspace.posture.solve(np.pad(points, ((0, 0), (0, 1)))).joints
        return bool(self._pen.arm.reaches(errors, postures, points).all())

    def _doubts(self, belief: Belief, points: Array) -> Array:
        commands = self._pen.commands_for(belief.errors, np.pad(points, ((0, 0), (0, 1))))
        expected = self._pen.arm.pen(belief.errors, self._pen.arm.at_rest(belief.errors, commands))
        ends = belief.height_range(commands, LIKELY) - expected.tip[:, 2]
        return np.asarray(np.abs(ends).max(axis=0))

    def _ladder_depths(self, belief: Belief, plan: Trajectory, usual: float) -> Array:
        """Return a depth (m) for each point: from above the paper to as deep as is likely safe."""
        assert plan.drawing is not None
        depths, runs = np.zeros(len(plan.times)), runs_of(plan.drawing.pen_down)
        tips = plan.drawing.paper.from_base(self._pen.arm.chain.forward(plan.positions)[0])[:, :2]
        doubts = self._doubts(belief, np.array([tips[run].mean(axis=0) for run in runs]))
        share = LADDER_SHARE if belief.evidence.traces else 1.0
        for run, doubt in zip(runs, doubts, strict=True):
            deepest, along = min(self.pen_travel - doubt, usual), arc_lengths(tips[run])
            ends = min(-doubt - ABOVE, deepest), deepest
            depths[run] = np.interp(along, (0, share * along[-1]), ends)
        down = plan.drawing.pen_down
        return np.asarray(np.interp(plan.times, plan.times[down], depths[down]))


def _sketch_of(strokes: list[Array], paper: Paper) -> Sketch:
    side = max(paper.size)
    shrunk = [stroke / side for stroke in as_seen(strokes, paper)]
    return Sketch([length / side for length in paper.size], shrunk, true_size=side)
