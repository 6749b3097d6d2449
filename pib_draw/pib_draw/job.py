"""Getting a plan onto paper: approach, draw, pause, change pens, and go back."""

import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from time import monotonic
from typing import Any

import numpy as np

from pib_core.errors import CancelledError, InputError, PibError, UnavailableError, UnreachableError
from pib_core.ros.interfaces import JobStatus
from pib_core.trajectory import Trajectory, angles_at, grip_of
from pib_draw.arm import Arm
from pib_draw.journal import Journal, Progress
from pib_draw.passes import HOVER, SAME_TIME, Hover, Pass, next_pass, pens_of, time_at
from pib_draw.status import Reporter

JOURNAL_PERIOD = 0.5  # s
# Commands may have been lost for this long before anyone noticed that the robot was gone.
MAX_UNCONFIRMED = 2.5  # s of the plan
ON_PATH = np.radians(0.03)  # a servo reads back in steps of 0.01 deg
NEAR_PATH = np.radians(0.5)
HANDOVER_TIME = 2.0  # s for the user's hand to leave, after pib's has closed on the pen


class Job:
    """Blocks its thread until the plan is drawn. However it ends, it tries to lift the pen."""

    _needs_hands = True  # to change pens

    def __init__(
        self,
        arm: Arm,
        plan: Trajectory,
        progress: Progress,
        reporter: Reporter,
        cancelled: threading.Event,
        paused: threading.Event,
        warnings: list[str],
    ) -> None:
        self._arm = arm.geared(plan.metadata.get("gearing", {}))
        self._plan, self._progress, self._warnings = plan, progress, warnings
        self._reporter, self._cancelled, self._paused = reporter, cancelled, paused
        self._client, self._hover = arm.client, Hover(self._arm.model(), plan)
        self._grip = grip_of(plan)
        self._pens = [] if progress.single_pen else pens_of(plan)
        self._journal: Journal | None = None
        self._recorded_at = 0.0

    def run(self, open_journal: Callable[[Progress], Journal | None], new_sheet: bool) -> None:
        """Draw the plan. If the gate refuses it, nothing moves and no older journal is lost."""
        tool, paper = self._hover.tool, self._hover.paper
        self._arm.follow(self._plan, self._hover.board_in_contact, dry_run=True)
        was_parked = self._arm.take_pen(tool, paper, self._cancelled.is_set)
        if new_sheet:
            self._choose_return()
        self._journal = open_journal(self._progress)
        try:
            self._find_end_of_ink(ON_PATH)
            if was_parked and self._client.motors().physical:
                self._wait_for_board()
            self._rise()
            self._hold_pen(new_sheet=new_sheet)
            while not self._is_drawn():
                self._approach()
                self._draw_until_interrupted()
                self._wait_for_user()
            if self._journal:
                self._journal.discard()
            self._go_back()
        finally:
            if self._journal:
                self._journal.close()

    def _go_back(self) -> None:
        self._reporter.enter(JobStatus.RETURNING)
        try:
            self._move(self._progress.return_to)
        except UnreachableError as error:
            if self._client.model().is_pib:
                raise
            # Many arms rest folded onto themselves, and the gate leads into no such pose.
            self._warnings.append(f"the arm stays over the paper, as it cannot go back: {error}")

    def _move(self, angles: Mapping[str, float]) -> None:
        self._arm.move(angles, self._cancelled.is_set, self._hover.board_in_flight)

    def _hold_pen(self, **options: Any) -> None:
        """With a `lift`, the executor raises the pen by itself should this node die."""
        self._client.set_pen("executor", self._hover.tool, self._hover.paper, **options)

    def _choose_return(self) -> None:
        """End where the arm is now or, if a stop has left the pen on the paper, above that."""
        joints = self._client.commanded_joints()
        if rise := self._hover.rise(joints):
            joints |= angles_at(rise, rise.duration)
        return_to = {name: joints[name] for name in self._plan.joint_names if name in joints}
        self._progress = replace(self._progress, return_to=return_to)

    def _wait_for_board(self) -> None:
        arm = self._hover.arm
        self._wait_for(
            f"the arm is up; put the board in, hold the pen in the {arm} hand, then resume",
            "Please put the board in and give me the pen.",
        )
        # The arm waits for its hand to close, since someone is holding the pen in it.
        self._arm.move(self._grip, self._cancelled.is_set)
        self._cancelled.wait(HANDOVER_TIME)

    def _wait_for(self, message: str, spoken: str) -> None:
        self._paused.set()
        self._reporter.enter(JobStatus.PAUSED, message)
        self._reporter.announcer.say(spoken)
        self._wait_while_paused()
        self._reporter.enter(JobStatus.APPROACHING)

    def _wait_while_paused(self) -> None:
        while self._paused.is_set():
            if self._cancelled.wait(0.02):
                raise CancelledError("cancelled, with the pen lifted")

    def _is_drawn(self) -> bool:
        return self._progress.plan_time >= self._plan.duration - SAME_TIME

    def _next_pen_time(self) -> float:
        later = self._pens[self._progress.pen + 1 :]
        return later[0][0] if later else self._plan.duration

    def _pen_is_done(self) -> bool:
        return self._progress.plan_time >= self._next_pen_time() - SAME_TIME

    def _is_interrupted(self) -> bool:
        return self._cancelled.is_set() or self._paused.is_set()

    def _approach(self) -> None:
        pen = f"with the pen {self._pens[self._progress.pen][1]}" if len(self._pens) > 1 else ""
        self._reporter.enter(JobStatus.APPROACHING, pen)
        descent = self._hover.descent(self._progress.plan_time)
        self._move(self._grip | angles_at(descent, 0.0))

    def _draw_until_interrupted(self) -> None:
        if self._is_interrupted() or self._pen_is_done():
            return
        self._hold_pen(lift=HOVER)
        try:
            self._reporter.enter(JobStatus.DRAWING)
            descent = self._hover.descent(self._progress.plan_time)
            if descent.duration:
                self._arm.follow(descent, self._hover.board_in_contact)
            while not self._is_interrupted() and not self._pen_is_done():
                self._run_pass(
                    next_pass(self._plan, self._progress.plan_time, self._next_pen_time())
                )
        except UnavailableError:
            raise  # Nobody is there to lift the pen.
        except PibError:
            with suppress(PibError):
                self._hold_pen(lift=HOVER)  # Fails at once if the robot is gone.
                self._find_end_of_ink(ON_PATH)
                self._leave_paper()
            raise
        self._leave_paper()

    def _run_pass(self, piece: Pass) -> None:
        was_interrupted = False  # A pause may be over again before the arm has come to rest.

        def must_halt() -> bool:
            nonlocal was_interrupted
            was_interrupted |= self._is_interrupted()
            return was_interrupted

        def watch(feedback: Any) -> None:
            self._advance(piece.plan_time(feedback.progress * piece.motion.duration), exact=False)

        self._advance(piece.start, exact=False, now=True)
        try:
            board = self._hover.board_in_contact
            self._arm.follow(piece.motion, board, watch=watch, cancel_when=must_halt)
        except PibError as error:
            self._advance(self._progress.plan_time, exact=False, now=True)
            if not isinstance(error, CancelledError):
                raise
            self._find_end_of_ink(NEAR_PATH)
            if not must_halt():
                self._cancelled.set()  # Someone else has cancelled the gate's goal.
        else:
            self._advance(piece.end, exact=True, now=True)

    def _find_end_of_ink(self, tolerance: float) -> None:
        """Settle where the ink stops: where the arm still is, else surely early enough."""
        if self._progress.exact:
            return
        joints, known = self._client.commanded_joints(), self._progress.plan_time
        positions = np.array([joints[name] for name in self._plan.joint_names])
        pen_start = self._pens[self._progress.pen][0] if self._pens else 0.0
        window = max(known - MAX_UNCONFIRMED, pen_start), self._next_pen_time()
        found = time_at(self._plan, positions, window, ON_PATH)
        if found is None and tolerance > ON_PATH:
            found = time_at(self._plan, positions, window, tolerance)
        self._advance(window[0] if found is None else found, exact=True, now=True)

    def _rise(self) -> None:
        if motion := self._hover.rise(self._client.commanded_joints()):
            self._arm.follow(motion, self._hover.board_in_contact)

    def _leave_paper(self) -> None:
        try:
            self._rise()
        except UnavailableError:
            raise  # Without the gate, lifting the pen is left to the executor.
        except PibError:
            self._hold_pen()
            raise
        self._hold_pen()

    def _wait_for_user(self) -> None:
        changing = self._pen_is_done() and not self._is_drawn()
        if self._cancelled.is_set():
            raise CancelledError("cancelled, with the pen lifted")
        if changing and self._needs_hands:
            self._paused.set()
            name = self._pens[self._progress.pen + 1][1]
            self._reporter.enter(JobStatus.CHANGING_PEN, f"put in the pen {name}, then resume")
            self._reporter.announcer.say(f"Please give me the pen {name}.")
        elif self._paused.is_set():
            self._reporter.enter(JobStatus.PAUSED)
        self._wait_while_paused()
        if changing:
            self._progress = replace(self._progress, pen=self._progress.pen + 1)
            self._advance(self._progress.plan_time, exact=True, now=True)

    def _advance(self, plan_time: float, exact: bool, now: bool = False) -> None:
        self._progress = replace(self._progress, plan_time=plan_time, exact=exact)
        self._reporter.plan_time = plan_time
        if self._journal and (now or monotonic() - self._recorded_at > JOURNAL_PERIOD):
            self._recorded_at = monotonic()
            with suppress(InputError):  # A full disk must not spoil the picture.
                self._journal.record(self._progress)
