"""A job that fetches its own pens, and allows for where each one's tip is."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from pib_core.errors import CancelledError, InputError, PibError, RobotError, UnreachableError
from pib_core.joints import HOME
from pib_core.ros.interfaces import JobStatus
from pib_core.trajectory import Trajectory, angles_at
from pib_draw.job import Job
from pib_draw.journal import Journal, Progress, RackProgress
from pib_draw.passes import HOVER, Hover
from pib_draw.pens import Pens
from pib_draw.tips.finder import NoInkError, NotFoundError, TipFinder
from pib_ik.correction import shifted


class RackJob(Job):
    """Takes a `Job`'s arguments. Without sleeved pens in the scene, `has_pens` says to run that."""

    _needs_hands = False

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._unshifted = self._plan
        self._hand = Pens(self._arm, self._hover, self._cancelled.is_set, self._warnings)
        self._rack = self._progress.rack or RackProgress(())
        self._tips = TipFinder(self._arm, self._plan, self._rack.marks, self._draw_mark, self._move)
        self._offsets: dict[str, list[float]] = {}

    def has_pens(self) -> bool:
        """Whether the scene, or else the journal, has pens for this arm."""
        return self._hand.find(self._rack.objects)

    def findings(self) -> dict[str, Any]:
        """Return for the plan's metadata the dashes in the margin, and the tips' offsets (m)."""
        return {"marks": self._tips.dashes, "tip_offsets": self._offsets}

    def run(self, open_journal: Callable[[Progress], Journal | None], new_sheet: bool) -> None:
        if not self._rack.pens:
            pens = self._hand.choose([name for _, name in self._pens])
            self._note(pens=pens, kept=self._hand.in_hand)
        if len(self._rack.pens) != max(len(self._pens), 1):
            raise InputError("the job's journal is damaged; draw again")
        self._use_offset(self._rack.measured, self._rack.offset)
        super().run(open_journal, new_sheet)

    def _wait_for_board(self) -> None:
        self._wait_for(
            "the arm is up; put the board and the rack in, then resume",
            "Please put the board and the rack in.",
        )

    def _approach(self) -> None:
        if self._pen_is_done():
            return
        name = self._rack.pens[self._progress.pen]
        while not (self._hand.holds(name) and self._rack.measured == name):
            if self._hand.in_hand == name:
                self._hand.leave_slot()
                self._measure(name)
            else:
                self._fetch(name)
            self._wait_for_user()
        super()._approach()

    def _go_back(self) -> None:
        if not self._hand.holds(self._rack.kept):
            self._reporter.enter(JobStatus.RETURNING, f"putting {self._hand.in_hand} back")
            self._hand.put_back()
        try:
            super()._go_back()
        except UnreachableError:  # It began at the rack, where a pen now stands.
            self._move({name: HOME[name] for name in self._progress.return_to})

    def _fetch(self, name: str) -> None:
        held = self._hand.in_hand
        if held and held == self._rack.measured and not self._tips.has_reference:
            self._measure(held)  # The mark that it drew before an interruption is forgotten.
        self._reporter.enter(JobStatus.APPROACHING, f"fetching {name}")
        self._use_offset("", (0.0, 0.0, 0.0))
        try:
            self._hand.fetch(name)
        finally:
            self._note()
        if not self._hand.is_grasp_sure:
            self._warn("this pib reports no finger currents, so it cannot feel if it has its pen")

    def _measure(self, name: str) -> None:
        tips, offset = self._tips, np.array(self._rack.offset) * (self._rack.measured == name)
        if not tips.is_needed:
            self._use_offset(name, offset)
            return
        self._reporter.enter(JobStatus.APPROACHING, f"finding the tip of {name}")
        is_alone = (
            self._progress.plan_time and self._rack.measured != name and not tips.has_reference
        )
        coming = groupby([name, *self._rack.pens[self._progress.pen :]])
        try:
            tips.find(offset, later_pens=len(list(coming)) - 1)
            if is_alone:
                raise NotFoundError("no earlier pen has a mark to compare with")
        except NotFoundError as error:
            if isinstance(error, NoInkError) and not self._hand.is_grasp_sure:
                self._use_offset(name, offset)  # so that a resumed job takes the user's word
                raise RobotError(
                    f"{name} leaves no ink; see that it is in the fist and uncapped, and resume"
                ) from None
            self._warn(f"{error}, so the offset of {name}'s tip rests on its sleeve")
        finally:
            self._note(marks=tips.taken)
        self._offsets[name] = tips.offset.round(5).tolist()
        self._use_offset(name, tips.offset)

    def _draw_mark(self, mark: Trajectory) -> None:
        hover, arm = Hover(self._arm.model(), mark), self._arm
        descent = hover.descent(0.0)
        arm.move(
            self._grip | angles_at(descent, 0.0), self._cancelled.is_set, hover.board_in_flight
        )
        self._hold_pen(lift=HOVER)
        try:
            self._reporter.enter(JobStatus.DRAWING, "a mark in the margin")
            if descent.duration:
                arm.follow(descent, hover.board_in_contact)
            arm.follow(mark, hover.board_in_contact, cancel_when=self._cancelled.is_set)
        except PibError as error:
            with suppress(PibError):
                self._leave_paper()
            if isinstance(error, CancelledError):
                raise CancelledError("cancelled, with the pen lifted") from None
            raise
        self._leave_paper()
        self._reporter.enter(JobStatus.APPROACHING, "looking at the mark")

    def _use_offset(self, name: str, offset: Any) -> None:
        plan, model = self._unshifted, self._arm.model()
        self._plan = shifted(plan, model, offset) if np.any(offset) else plan
        self._hover = Hover(model, self._plan)
        self._note(measured=name, offset=list(map(float, offset)))

    def _note(self, **changes: Any) -> None:
        self._rack = replace(self._rack, objects=self._hand.notes(), **changes)
        self._progress = replace(self._progress, rack=self._rack)
        self._advance(self._progress.plan_time, self._progress.exact, now=True)

    def _warn(self, text: str) -> None:
        if text not in self._warnings:
            self._warnings.append(text)
