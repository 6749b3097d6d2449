"""The steps of a calibration, the same for any robot and any user."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pib_core.errors import InputError
from pib_core.model import RobotModel
from pib_core.profile import DrawingSetup
from pib_draw.calibration.belief import Belief
from pib_draw.calibration.dialogue import Kind, Prompt, User
from pib_draw.calibration.evidence import Evidence
from pib_draw.calibration.layout import Layout
from pib_draw.calibration.outcome import Outcome, Verdict, Verdicts
from pib_draw.calibration.patterns import Patterns
from pib_draw.calibration.pen_mover import PenMover, Robot
from pib_draw.calibration.photos import EndedByUser, Photos
from pib_draw.calibration.printing import Page
from pib_draw.calibration.prior import SHIFTS, Prior, moved_paper, unknown_arm
from pib_draw.calibration.run import Run
from pib_draw.calibration.touches import Touches
from pib_draw.settings import CalibrationSettings
from pib_ik.correction import Calibration

LEARNING_PATTERNS = 3  # before the first check
MAX_CHECKS, MAX_PATTERNS = 2, 9
CHECK_DOUBT = 0.35  # of the pen's travel; if the height is surer, the pen may go to one depth
SHEET = (
    "Print the sheet at 100 % and check its scale bar. Put the board in, tape the sheet flat where "
    "drawings will lie, and mark its corners. The arm moves next and closes its hand."
)


class Procedure:
    """The profile is not stored here; a refusal is an InputError with advice.

    With `notes`, a full calibration keeps its evidence in that file, and offers to continue from
    what it finds there. Whoever stores the outcome removes the file.
    """

    def __init__(
        self,
        robot: Robot,
        user: User,
        model: RobotModel,
        setup: DrawingSetup,
        settings: CalibrationSettings,
        notes: Path | None = None,
    ) -> None:
        self._robot, self._user, self._setup, self._notes = robot, user, setup, notes
        self._layout, self._pen = Layout(setup.paper.size), PenMover(robot, model, setup)
        self._patterns = Patterns(self._pen, model, setup, self._layout, settings.pen_travel)
        self._photos = Photos(robot, user, setup.paper)
        self._verdicts = Verdicts(self._patterns, setup)

    def full(self) -> Outcome:
        """Learn the errors of arm, pen and paper from nothing."""
        with suppress(EndedByUser):
            self._begin(unknown_arm(self._setup), is_quick=False)
            while not self._is_done():
                self._touches.gather()
                self._draw()
                self._photograph()
        self._pen.leave(self._run.belief)
        return self._verdicts.outcome(self._run.belief, self._touches.count, self._photos.count)

    def quick(self) -> Outcome:
        """Keep what is known of arm and pen, and find the paper from a few touches."""
        if self._setup.calibration is None:
            raise InputError("this arm has no calibration yet; make a full one first")
        known = Calibration.from_dict(self._setup.calibration)
        known.check_pen(self._setup)
        self._begin(moved_paper(known, self._setup), is_quick=True)
        self._touches.gather()
        self._pen.leave(self._run.belief)
        return self._verdicts.outcome_of_touches(self._run.belief, self._touches.count)

    def _begin(self, priors: Sequence[Prior], is_quick: bool) -> None:
        belief, crosses = Belief.before_evidence(self._pen.arm, priors), self._layout.crosses
        self._run = Run(belief, self._setup, None if is_quick else self._notes)
        self._touches = Touches(self._run, self._pen, self._user, self._patterns, crosses, is_quick)
        try:
            earlier = self._run.earlier()
        except InputError as error:
            earlier = None
            self._user.tell(f"Starting anew, past {error}")
        if (choice := self._lay_sheet(earlier)) != Kind.READY:
            assert earlier is not None
            self._recall(earlier, choice)

    def _lay_sheet(self, earlier: Evidence | None) -> str:
        """Have the sheet laid down, and return the kind of the user's answer."""
        page, advice = Page(self._layout), ""
        self._robot.prepare(self._setup, b"" if earlier else page.png())
        if earlier:
            advice = (
                f"an earlier run was not finished (touches: {len(earlier.touches)}, photos: "
                f"{len(earlier.inks)}); with its sheet and its pen in place, you can continue it"
            )
        while True:
            kind = self._user.ask(Prompt(Kind.SHEET, SHEET, advice, sheet_pdf=page.pdf())).kind
            if earlier and kind == Kind.READY:
                self._robot.prepare(self._setup, page.png())
            if earlier or kind == Kind.READY:
                return kind
            advice = "there is no earlier run for this pen and paper"

    def _recall(self, earlier: Evidence, choice: str) -> None:
        self._user.tell("Going over the earlier run")
        belief = self._run.belief.given(replace(earlier, traces=()))
        for count in range(1, len(earlier.inks) + 1):
            belief = self._learned(belief, replace(earlier, traces=earlier.traces[:count]))
        self._run.note(replace(belief, evidence=earlier))
        if choice == Kind.KEEP and self._verdicts.all:
            raise EndedByUser
        if len(earlier.traces) > len(earlier.inks):
            self._photograph()
        if not self._is_done():
            self._run.allow_for_shift()  # Nobody knows what has happened since.

    def _is_done(self) -> bool:
        checks = [verdict.is_good for verdict in self._verdicts.valid if verdict.is_check]
        patterns = len(self._run.evidence.traces)
        return any(checks) or len(checks) >= MAX_CHECKS or patterns >= MAX_PATTERNS

    def _draw(self) -> None:
        belief, traces = self._run.belief, self._run.evidence.traces
        doubt = self._patterns.height_doubt(belief).max() / self._patterns.pen_travel
        is_check = len(traces) >= LEARNING_PATTERNS and bool(doubt < CHECK_DOUBT)
        self._user.tell("Drawing a check" if is_check else f"Drawing pattern {len(traces) + 1}")
        evidence = replace(belief.evidence, traces=(*traces, self._patterns.draw(belief, is_check)))
        self._run.note(replace(belief, evidence=evidence))
        self._pen.leave(belief)

    def _photograph(self) -> None:
        """Learn from a photo of the last pattern. If that has left no ink, measure again."""
        belief, evidence = self._run.belief, self._run.evidence
        *earlier, trace = evidence.traces
        if ink := self._photos.new_ink(evidence.inks, may_end=bool(self._verdicts.all)):
            traces = (*earlier, replace(trace, ink=ink))
            self._run.note(
                self._learned(belief, self._with_shift(replace(evidence, traces=traces)))
            )
        else:
            self._run.note(replace(belief, evidence=replace(evidence, traces=tuple(earlier))))
            self._touches.start_over()

    def _with_shift(self, evidence: Evidence) -> Evidence:
        """Return the evidence, with a shift before its last pattern if that lies to one side."""
        *earlier, trace = evidence.traces
        is_settled = sum(other.shifts == trace.shifts for other in earlier) >= LEARNING_PATTERNS - 1
        if not (
            is_settled and evidence.shifts < SHIFTS and (verdict := Verdict.of(trace)).has_shifted
        ):
            return evidence
        self._user.tell(
            f"This pattern lies {verdict.shift * 1000:.1f} mm to one side of what the earlier ones "
            "led to expect. Sheet, board or pen may have shifted, so pib goes by the new one"
        )
        shifts = evidence.shifts + 1
        return replace(evidence, traces=(*earlier, replace(trace, shifts=shifts)), shifts=shifts)

    def _learned(self, belief: Belief, evidence: Evidence) -> Belief:
        """Measure the calibration that drew the last pattern, and only then learn from that."""
        if len(evidence.traces) == 1:
            return belief.given(evidence, is_far=True)
        self._verdicts.all.append(verdict := Verdict.of(evidence.traces[-1]))
        if verdict.is_check and verdict.is_good:
            return replace(belief, evidence=evidence)
        return belief.given(evidence, verdict.is_far)
