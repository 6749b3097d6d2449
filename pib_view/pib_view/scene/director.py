"""Deciding what the stage shows: the running job, or the plan that a person is looking through."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pib_core.arrays import Array
from pib_core.paper import Tool
from pib_interfaces.msg import JobStatus
from pib_view.feeds import Feeds
from pib_view.ink import DEFAULT_INK, Colors, PlannedInk
from pib_view.scene.stage import Stage
from pib_view.true_ink import Snapshot, TrueInk


@dataclass
class Intent:
    """What the panels want shown besides the robot as it is."""

    target: Mapping[str, float] = field(default_factory=dict)  # rad, where joints are to go
    preview: PlannedInk | None = None  # in place of the sheet that is there
    preview_time: float = 0.0  # s
    cross: tuple[float, float] | None = None  # m on the sheet, where the pen is to touch


class Director:
    def __init__(self, stage: Stage, feeds: Feeds, true_ink: TrueInk, intent: Intent) -> None:
        self._stage, self._feeds, self._true_ink, self._intent = stage, feeds, true_ink, intent
        self._shown_ink: Any = None

    def update(self) -> None:
        if self._feeds.job_runs:
            self._intent.preview = None
        if preview := self._intent.preview:
            self._show_preview(preview, self._intent.preview_time)
        else:
            self._show_job(self._feeds.job_ink.value, self._true_ink.snapshot)
        self._stage.show_cross(self._intent.cross)

    def _show_preview(self, preview: PlannedInk, time: float) -> None:
        self._show_robot(preview.tool, preview.pose_at(time) if time else {})
        self._stage.show_sheet(preview.paper, preview.segments)
        self._show_ink(preview, time, None)

    def _show_job(self, job: PlannedInk | None, truth: Snapshot | None) -> None:
        setup, state = self._feeds.profile.value.drawing_setup(), self._feeds.status.value.state
        time = self._feeds.plan_time(job) if job else 0.0
        if truth and truth.plan is not job:
            truth = None  # of the sheet before
        approaching = job and state == JobStatus.APPROACHING
        self._show_robot((job or setup).tool, job.pose_at(time) if job and approaching else {})
        unfinished = job and state != JobStatus.DONE
        self._stage.show_sheet(
            (truth or job or setup).paper, job.segments if job and unfinished else None
        )
        # The plan fills the time since the simulator was last asked.
        self._show_ink(job, time if self._feeds.job_runs or not truth else 0.0, truth)

    def _show_robot(self, tool: Tool, ghost: Mapping[str, float]) -> None:
        model, angles = self._feeds.model.value, self._feeds.angles.value
        self._stage.show_robot(model, tool, angles, self._intent.target or ghost)

    def _show_ink(self, plan: PlannedInk | None, time: float, truth: Snapshot | None) -> None:
        if self._shown_ink != (plan, time, truth):
            self._shown_ink = plan, time, truth
            self._stage.show_ink(*_ink_at(plan, time, truth))


def _ink_at(plan: PlannedInk | None, time: float, truth: Snapshot | None) -> tuple[Array, Colors]:
    known = truth.segments if truth else np.empty((0, 2, 2))
    if plan is None:
        return known, np.array(DEFAULT_INK, np.uint8)
    recent, colors = plan.between(truth.plan_time if truth else 0.0, time)
    return np.concatenate([known, recent]), np.concatenate([plan.colors_for(known), colors])
