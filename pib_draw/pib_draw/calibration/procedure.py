"""The steps of a calibration, the same for any robot and any user."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pib_core.errors import InputError
from pib_core.model import RobotModel
from pib_core.profile import DrawingSetup
from pib_draw.calibration.dialogue import Kind, Prompt, RefusedAnswer, User
from pib_draw.calibration.fit import Fit, Prior, moved_paper, unknown_arm
from pib_draw.calibration.layout import PATTERNS, Layout
from pib_draw.calibration.patterns import Patterns, Result
from pib_draw.calibration.pen_mover import PenMover, Robot
from pib_draw.calibration.printing import Page
from pib_draw.calibration.report import comparison_png
from pib_draw.calibration.touches import Touches
from pib_draw.settings import CalibrationSettings
from pib_ik.correction import Calibration

QUICK_CROSSES = (0, 2, 4, 6, 8)  # the centre and the corners
MIN_IMPROVEMENT = 0.8  # A pattern's error must fall below this share of the last one's.
INSIGNIFICANT = 0.0005  # m by which one error may exceed another without being worse
MIN_INKED = 0.9  # share of the last pattern
FIRST_DEPTH = 0.7  # of the usual one, as play that is still unknown may press the pen deeper
MIN_DEPTH = 0.003  # m, for what the model cannot know: steps, wobble, the pen's own push
DEPTH_SIGMAS = 2.5  # standard deviations of the height that are added to it


@dataclass(frozen=True, eq=False)
class Outcome:
    """A calibration, with what the user is told of it."""

    calibration: Calibration
    message: str
    before: float  # m RMS, estimated
    after: float  # m RMS
    picture: bytes
    touches: int
    photos: int


class Procedure:
    """Nothing is stored here; a refusal is an InputError with advice."""

    def __init__(
        self,
        robot: Robot,
        user: User,
        model: RobotModel,
        setup: DrawingSetup,
        settings: CalibrationSettings,
    ) -> None:
        self._robot, self._user, self._setup, self._settings = robot, user, setup, settings
        self._layout, self._pen = Layout(setup.paper.size), PenMover(robot, model, setup)
        self._patterns = Patterns(self._pen, robot, user, model, setup, self._layout)

    def full(self) -> Outcome:
        """Learn the errors of arm, pen and paper from nothing."""
        touches = self._touch(unknown_arm(self._setup), range(len(self._layout.crosses)))
        deepest = self._settings.pen_travel / 2
        results = self._draw_until_no_gain(touches, deepest)
        last = results[-1]
        depth = MIN_DEPTH + DEPTH_SIGMAS * touches.height_deviation(self._layout.crosses)
        errors = replace(touches.fit.errors, depth=np.array(min(depth, deepest)))
        before, old_ink = self._patterns.predict(last.number, self._old_setup(), errors)
        _check_gain(results, float(np.hypot(before, last.misfit)))
        inks = {
            f"Before (estimated): {before * 1000:.1f} mm": old_ink,
            f"After (photographed): {last.error * 1000:.1f} mm": list(last.ink.points[:, None]),
        }
        message = (
            f"the ink was about {before * 1000:.1f} mm off and is now {last.error * 1000:.1f} mm "
            f"off (RMS); the pen presses {errors.depth * 1000:.1f} mm deep"
        )
        picture = comparison_png(self._setup.paper, self._layout.pattern(last.number), inks)
        photos = self._patterns.photos
        return Outcome(
            _storable(errors), message, before, last.error, picture, touches.count, photos
        )

    def quick(self) -> Outcome:
        """Keep what is known of arm and pen, and find the paper from a few touches."""
        if self._setup.calibration is None:
            raise InputError("this arm has no calibration yet; make a full one first")
        known = Calibration.from_dict(self._setup.calibration)
        known.check_pen(self._setup)
        prior = moved_paper(known, self._setup)
        touches = self._touch(prior, QUICK_CROSSES)
        self._leave(touches)
        errors = touches.fit.errors
        before, _ = self._patterns.predict(0, self._old_setup(), errors)
        after = touches.fit.touch_misfit
        message = (
            f"found the paper: the ink would have been about {before * 1000:.1f} mm off, and the "
            f"touches now fit to {after * 1000:.1f} mm (RMS)"
        )
        return Outcome(_storable(errors), message, before, after, b"", touches.count, 0)

    def _touch(self, prior: Prior, crosses: Sequence[int]) -> Touches:
        """Have the sheet laid down and these crosses touched."""
        touches = Touches(self._pen, self._user, self._layout.crosses, Fit.before_evidence(prior))
        self._pen.set_entry(touches.fit.errors, touches.safe_height(np.zeros((1, 2))))
        page = Page(self._layout)
        self._robot.prepare(self._setup, page.png())
        text = (
            "Print the sheet at 100 % and check its scale bar. Put the board in, tape the sheet "
            "flat where drawings will lie, and mark its corners. The arm moves next and closes "
            "its hand."
        )
        self._user.ask(Prompt(Kind.SHEET, text, sheet_pdf=page.pdf()))
        touches.gather(crosses)
        return touches

    def _draw_until_no_gain(self, touches: Touches, depth: float) -> list[Result]:
        results: list[Result] = []
        for number in range(PATTERNS):
            share = 1 if number else FIRST_DEPTH
            results.append(self._patterns.draw_and_fit(number, touches, share * depth))
            if touches.repeat_outliers():
                self._leave(touches)
            elif number and results[-1].error > MIN_IMPROVEMENT * results[-2].error:
                break
        return results

    def _leave(self, touches: Touches) -> None:
        self._pen.leave(touches.fit.errors, touches.safe_height(self._layout.crosses))

    def _old_setup(self) -> DrawingSetup:
        """A calibration that no plan can use counts as none."""
        try:
            old = Calibration.from_dict(self._setup.calibration or {})
            old.check_pen(self._setup)
            old.check_paper(self._setup)
        except InputError:
            return replace(self._setup, calibration=None)
        return self._setup


def _check_gain(results: list[Result], before: float) -> None:
    last, best = results[-1], min(result.error for result in results)
    if last.error > min(best, before) + INSIGNIFICANT:
        raise RefusedAnswer(
            f"the fit would make things worse: the ink is {last.error * 1000:.1f} mm off, against "
            f"{min(best, before) * 1000:.1f} mm earlier; check that sheet, board and pen cannot "
            "shift and that the scale bar has its length"
        )
    if last.inked < MIN_INKED:
        raise RefusedAnswer(
            f"the pen drew only {last.inked:.0%} of the last pattern; check that it writes and "
            "springs freely, and that each touch is really on the paper"
        )


def _storable(errors: Calibration) -> Calibration:
    try:
        return Calibration.from_dict(errors.to_dict())
    except InputError:
        raise RefusedAnswer(
            "the errors found are too large to be true; check the motors with `pib setup`"
        ) from None
