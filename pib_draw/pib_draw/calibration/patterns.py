"""Drawing the test patterns, and learning from photos of them."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pib_core.arrays import Array
from pib_core.camera import Pixels
from pib_core.errors import InputError, TimedOutError, UnavailableError
from pib_core.model import RobotModel
from pib_core.paper import Paper
from pib_core.plan_settings import PlanSettings
from pib_core.profile import DrawingSetup
from pib_core.render import as_seen
from pib_core.sketch import Sketch
from pib_core.strokes import arc_lengths, runs_of
from pib_core.trajectory import Trajectory
from pib_draw.calibration.dialogue import Kind, Prompt, RefusedAnswer, User, with_retries
from pib_draw.calibration.fit import PERIOD, Moments, Trace, refit, sampled
from pib_draw.calibration.layout import PATTERNS, Layout
from pib_draw.calibration.pen_mover import PenMover, Robot
from pib_draw.calibration.photo import Ink, find_ink
from pib_draw.calibration.report import rms_distance
from pib_draw.calibration.touches import Touches
from pib_ik.correction import Calibration, correct, shaft_angles
from pib_ik.drawing import Workspace, plan_drawing
from pib_sketch.raster import read_picture

TRIES = 6  # for one photo
MATCH_SPACING = 0.002  # m between the points of a figure that are matched to the ink
SAME_LINE = 0.002  # m from the model's pen within which ink counts as its own
MIN_FOUND = 0.5  # share of a pattern that a photo must show
NOT_FOUND = (
    "the pattern that was just drawn is not in the photo; take a new one of this sheet, "
    "and check that the pen writes"
)


@dataclass(frozen=True, eq=False)
class Result:
    """What a photo shows of one pattern."""

    number: int
    ink: Ink
    error: float  # m RMS from the ink to the intended lines
    inked: float  # share of the pattern that left ink
    misfit: float  # m RMS of the error that the fit does not explain


class Patterns:
    """The test patterns of one sheet. Raises UnreachableError if it is out of reach."""

    def __init__(
        self,
        pen: PenMover,
        robot: Robot,
        user: User,
        model: RobotModel,
        setup: DrawingSetup,
        layout: Layout,
    ) -> None:
        self._pen, self._robot, self._user = pen, robot, user
        self._model, self._setup, self._layout = model, setup, layout
        self.photos = 0
        # Planning now refuses a sheet that is out of reach before the user has done any work.
        workspace = Workspace(replace(setup, calibration=None), PlanSettings(true_size=True), model)
        self._ideal_plans = [
            plan_drawing(_sketch_of(layout.pattern(number), setup.paper), workspace)
            for number in range(PATTERNS)
        ]

    def draw_and_fit(self, number: int, touches: Touches, depth: float) -> Result:
        """Draw with what is known so far, then add a photo of it to `touches`' evidence and fit."""
        self._user.tell(f"Drawing test pattern {number + 1} of at most {PATTERNS}")
        errors = replace(touches.fit.errors, depth=np.array(depth))
        plan = self._plan(number, replace(self._setup, calibration=errors.to_dict()))
        height = touches.safe_height(self._layout.crosses)
        self._pen.go_to(errors, plan.positions[0], height)
        start = len(self._pen.commands)
        self._pen.follow(plan)
        self._pen.leave(errors, height)
        figures = [start + moments[_evenly(ink)] for moments, ink in self._inking(plan, errors)]
        return with_retries(partial(self._fit_photo, number, figures, touches), TRIES)

    def predict(
        self, number: int, setup: DrawingSetup, errors: Calibration
    ) -> tuple[float, list[Array]]:
        """Return the RMS error (m) and the ink of a setup's plan, on an arm with these errors."""
        inks = [ink for _, ink in self._inking(self._plan(number, setup), errors)]
        pairs = zip(inks, self._layout.pattern(number), strict=True)
        misses = [rms_distance(ink, [figure]) for ink, figure in pairs]
        return float(np.sqrt(np.mean(np.square(misses)))), inks

    def _plan(self, number: int, setup: DrawingSetup) -> Trajectory:
        return correct(self._ideal_plans[number], setup, self._model)

    def _inking(self, plan: Trajectory, errors: Calibration) -> list[tuple[Moments, Array]]:
        """Return for each figure the moments with the pen down, and where the pen then points."""
        assert plan.drawing is not None
        shafts = shaft_angles(sampled(plan), PERIOD, errors.play, float(errors.lag))
        ink = self._pen.arm.pen(errors, shafts, self._pen.arm.torques(shafts)).ink
        down = np.interp(np.arange(len(ink)) * PERIOD, plan.times, plan.drawing.pen_down) == 1
        return [(np.arange(run.start, run.stop), ink[run]) for run in runs_of(down)]

    def _fit_photo(
        self, number: int, figures: list[Moments], touches: Touches, advice: str
    ) -> Result:
        ink = find_ink(self._photo(advice), self._layout, self._layout.pattern_cells(number))
        if not len(ink.points):
            raise RefusedAnswer(NOT_FOUND)
        seen = [moments for moments, shown in zip(figures, ink.seen, strict=True) if shown]
        traces = (*touches.evidence.traces, Trace(np.concatenate(seen), ink))
        evidence = replace(touches.evidence, commands=self._pen.commands, traces=traces)
        fit = refit(self._pen.arm, touches.fit, evidence)
        found = fit.ink_misses[-1] < SAME_LINE
        if found.mean() < MIN_FOUND:
            raise RefusedAnswer(NOT_FOUND)
        touches.fit, touches.evidence = fit, evidence
        misfit = float(np.sqrt(np.mean(fit.ink_misses[-1][found] ** 2)))
        error = rms_distance(ink.points, self._layout.pattern(number))
        return Result(number, ink, error, float(found.mean()), misfit)

    def _photo(self, advice: str) -> Pixels:
        text = "Take a photo of the whole sheet without moving it, or use pib's head camera."
        answer = self._user.ask(Prompt(Kind.PHOTO, text, advice))
        self.photos += 1
        self._user.tell("Looking for the ink")
        try:
            if answer.kind == Kind.CAMERA:
                return self._robot.look_at(self._setup.paper)
            return read_picture(answer.photo)
        except (InputError, UnavailableError, TimedOutError) as error:
            cause = str(error).split(";")[0]
            raise RefusedAnswer(f"{cause}; give a phone's photo, as JPEG, HEIC or PNG") from None


def _sketch_of(strokes: list[Array], paper: Paper) -> Sketch:
    side = max(paper.size)
    shrunk = [stroke / side for stroke in as_seen(strokes, paper)]
    return Sketch([length / side for length in paper.size], shrunk, true_size=side)


def _evenly(line: Array) -> Moments:
    along = arc_lengths(line)
    return np.unique(np.searchsorted(along, np.arange(0, along[-1], MATCH_SPACING)))
