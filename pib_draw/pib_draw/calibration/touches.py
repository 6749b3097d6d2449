"""Which crosses the user is asked to touch, and what is learned from that."""

from dataclasses import replace

import numpy as np

from pib_core.arrays import Array
from pib_draw.calibration.dialogue import RefusedAnswer, User
from pib_draw.calibration.evidence import Touch
from pib_draw.calibration.jogging import jog_until_touch
from pib_draw.calibration.patterns import Patterns
from pib_draw.calibration.pen_mover import PenMover
from pib_draw.calibration.run import Run

# A wide triangle. An arm that falls short of the near corners gets the sides in their place.
FIRST_CROSSES = ((3,), (6, 5), (8, 1))
MORE_CROSSES = ((4,), (2, 0))  # where no photo follows
LADDER_DOUBT = 1.3  # of the pen's travel; if the height is less sure, a ladder would find nothing
ROUGH, EXACT, SHORT = 0.005, 0.0012, 0.02  # m of deviation along the sheet, by kind of touch
SEEN_CONTACT = 0.0006  # m of deviation in height, beside that of the last step
DOUBTFUL = 4.0  # standard deviations between a touch and all other evidence
ROUGHLY = (
    "Bring the pen's tip over cross {}, to within a finger's width. "
    "Then lower it until it touches the paper."
)
EXACTLY = (
    "Bring the pen's tip into the ring of cross {}. "
    "Then lower it in the finest steps until it just touches the paper."
)


class Touches:
    """Takes touches for a run. They need to be `exact` only where no photo follows."""

    def __init__(
        self, run: Run, pen: PenMover, user: User, patterns: Patterns, crosses: Array, exact: bool
    ) -> None:
        self._run, self._pen, self._user, self._patterns = run, pen, user, patterns
        self._crosses, self._exact = crosses, exact
        self._repeated: set[int] = set()
        self._has_started_over = False
        self.count = 0

    def gather(self) -> None:
        """Have crosses touched until they agree, and the pen can come down safely by itself."""
        while True:
            if (cross := self._doubted()) is not None:
                self._repeated.add(cross)
                advice = (
                    f"the touch on cross {cross + 1} does not fit what is known of the arm so "
                    "far; please touch it once more, and pib will go by that"
                )
                self._take(cross, advice)
            elif (cross := self._wanted()) is not None:
                self._take(cross)
            else:
                return

    def start_over(self) -> None:
        """Find the paper again, as the pen left no ink. The second time, raise RefusedAnswer."""
        if self._has_started_over:
            raise RefusedAnswer(
                "the pen left no ink where it was twice seen to touch the paper; check that it "
                "writes and springs freely"
            )
        self._has_started_over = True
        self._run.allow_for_shift()
        for touch in self._run.evidence.touches[: len(FIRST_CROSSES)]:
            self._take(touch.cross, "the pen left no ink where the paper should be; touch again")

    def _wanted(self) -> int | None:
        belief, evidence = self._run.belief, self._run.evidence
        touched = [touch.cross for touch in evidence.touches]
        for options in FIRST_CROSSES + MORE_CROSSES * self._exact:
            if not set(options) & set(touched):
                return next((c for c in options if self._patterns.reaches(belief, c)), options[-1])
        doubts = self._patterns.height_doubt(belief) / self._patterns.pen_travel
        doubts[touched] = 0
        is_stale = all(item.shifts < evidence.shifts for item in evidence.touches + evidence.traces)
        return int(doubts.argmax()) if is_stale or doubts.max() > LADDER_DOUBT else None

    def _doubted(self) -> int | None:
        """Once there is ink, it overrules a touch. Before, the last fit is that of an odd arm."""
        belief, touches = self._run.belief, self._run.evidence.touches
        if len(belief.fits) == 1:
            return None
        residuals = min(belief.fits[:-1], key=lambda fit: fit.surprise).residuals
        # Of touches that disagree alike, the latest is nearest to hand.
        order = np.argsort(-(residuals + 0.01 * np.arange(len(residuals))))
        doubted = (touches[at].cross for at in order if residuals[at] > DOUBTFUL)
        return next((cross for cross in doubted if cross not in self._repeated), None)

    def _take(self, cross: int, advice: str = "") -> None:
        """Add a touch on this cross, in the place of any earlier one there."""
        belief, evidence, point = self._run.belief, self._run.evidence, self._crosses[cross]
        self._user.tell(f"Moving to cross {cross + 1}")
        self._pen.travel(belief, point)
        text = (EXACTLY if self._exact else ROUGHLY).format(cross + 1)
        step, falls_short = jog_until_touch(self._pen, self._user, belief, point, text, advice)
        self.count += 1
        along = SHORT if falls_short else EXACT if self._exact else ROUGH
        # The paper was met somewhere in the last step.
        deviation = np.array([along, along, np.hypot(SEEN_CONTACT, step / 12**0.5)])
        place = np.append(point, -step / 2)
        touch = Touch(cross, self._pen.commands, place, deviation, evidence.shifts)
        others = [other for other in evidence.touches if other.cross != cross]
        self._run.note(belief.given(replace(evidence, touches=(*others, touch))))
