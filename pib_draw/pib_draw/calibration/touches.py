"""Having the user jog the pen onto the sheet's crosses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import UnreachableError
from pib_draw.calibration.dialogue import Kind, Prompt, RefusedAnswer, User, with_retries
from pib_draw.calibration.fit import Evidence, Fit, Touch, refit
from pib_draw.calibration.pen_mover import PenMover

HEIGHT_SIGMAS = 3.5  # standard deviations of the paper's height by which the pen starts above it
PLAY_ALLOWANCE = 0.01  # m above that, for what the play may take away
MAX_JOG_DISTANCE = 0.1  # m from where the cross is expected
MAX_RESIDUAL = 4.0  # standard deviations between a touch and all other evidence
TRIES = 3  # for one touch
MAX_REPEATS = 2  # of touches that were first accepted


class Touches:
    """Gathers touches, keeps the fit up to date, and has those repeated that do not fit in."""

    def __init__(self, pen: PenMover, user: User, crosses: Array, fit: Fit) -> None:
        self.fit, self.evidence, self.count = fit, Evidence(np.empty((0, 6))), 0
        self._pen, self._user, self._crosses = pen, user, crosses
        self._repeats = 0

    def height_deviation(self, places: Array) -> float:
        """Return the largest standard deviation (m) of the paper's height at (N, 2) places."""
        shafts = self._pen.shafts_for(self.fit.errors, np.pad(places, ((0, 0), (0, 1))))
        return self.fit.height_deviation(self._pen.arm, shafts)

    def safe_height(self, places: Array) -> float:
        """Return a height (m) at which the pen is surely off the paper over (N, 2) places."""
        return HEIGHT_SIGMAS * self.height_deviation(places) + PLAY_ALLOWANCE

    def gather(self, indices: Sequence[int]) -> None:
        """Have these crosses touched. Raises RefusedAnswer if the touches disagree."""
        for index in indices:
            self._touch(index, "")
        self.repeat_outliers()

    def repeat_outliers(self) -> bool:
        """Return whether a touch had to be repeated. Raises RefusedAnswer if that does not help."""
        before = self._repeats
        while max(self.fit.residuals.values()) > MAX_RESIDUAL:
            index = max(self.fit.residuals, key=self.fit.residuals.__getitem__)
            if self._repeats == MAX_REPEATS:
                raise RefusedAnswer(
                    f"the touches do not fit together, least of all that on cross {index + 1}; "
                    "check that the sheet lies flat, and that board and pen cannot shift"
                )
            self._repeats += 1
            others = {key: touch for key, touch in self.evidence.touches.items() if key != index}
            self.evidence = replace(self.evidence, touches=others)
            self.fit = refit(self._pen.arm, self.fit, self.evidence)
            self._touch(index, f"the touch on cross {index + 1} does not fit the rest; repeat it")
        return self._repeats > before

    def _touch(self, index: int, advice: str) -> None:
        cross = self._crosses[index]
        self._user.tell(f"Moving to cross {index + 1}")
        hover = np.append(cross, self.safe_height(cross[None]))
        self._pen.travel(self.fit.errors, cross, hover[2])
        place = hover.copy()

        def attempt(advice: str) -> None:
            self._jog_until_touch(index, place, hover, advice)
            self._accept(index, lowered=place[2] < hover[2])

        with_retries(attempt, TRIES, advice)

    def _jog_until_touch(self, index: int, place: Array, hover: Array, advice: str) -> None:
        """Move the pen, and `place` with it, as the user asks."""
        text = (
            f"Jog the pen's tip into the ring of cross {index + 1}, "
            "then lower it in fine steps until it just touches the paper."
        )
        while True:
            answer = self._user.ask(Prompt(Kind.TOUCH, text, advice, tuple(hover[:2].tolist())))
            if answer.kind == Kind.TOUCH:
                return
            target, advice = place + answer.jog, ""
            if np.abs(target - hover)[:2].max() > MAX_JOG_DISTANCE or target[2] < -hover[2]:
                advice = (
                    "the cross cannot be that far off; check its number, and that the sheet lies "
                    "where the profile says (see `pib reach`)"
                )
                continue
            try:
                self._pen.glide(self.fit.errors, target)
                place[:] = target
            except UnreachableError:
                advice = "the arm cannot go farther that way; move the sheet and start again"

    def _accept(self, index: int, lowered: bool) -> None:
        self.count += 1
        if not lowered:
            raise RefusedAnswer("the pen has not been lowered yet; jog it down until it touches")
        commands = self._pen.commands
        touches = {**self.evidence.touches, index: Touch(len(commands) - 1, self._crosses[index])}
        evidence = replace(self.evidence, commands=commands, touches=touches)
        fit = refit(self._pen.arm, self.fit, evidence)
        if not fit.residuals[index] <= MAX_RESIDUAL:
            raise RefusedAnswer(
                f"that is too far from where cross {index + 1} must be; check the cross's number, "
                "and that the tip is on the paper and not pressed in"
            )
        self.fit, self.evidence = fit, evidence
