"""Deciding what the stage shows: the running job, or the plan that a person is looking through."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from pib_core.arrays import Array
from pib_core.model import RobotModel
from pib_core.paper import Paper, Tool
from pib_core.ros.interfaces import JobStatus
from pib_view.feeds import Feeds, Snapshot, TrueInk
from pib_view.ink import NO_SEGMENTS, Colors, PlannedInk, is_plan_for
from pib_view.scene.stage import Stage
from pib_view.shown import ShownRobot


@dataclass
class Overlays:
    """What the panels want shown besides the robot as it is."""

    target: Mapping[str, float] = field(default_factory=dict)  # rad, where joints are to go
    preview: PlannedInk | None = None  # in place of the sheet that is there
    preview_time: float = 0.0  # s
    cross: tuple[float, float] | None = None  # m on the sheet, where the pen is to touch
    on_tap: Callable[[Array], None] = lambda place: None  # for the sheet, while it has a cross


@dataclass(frozen=True)
class _SheetContent:
    """The sheet at one moment: the true ink if it is known, and the plan's from there to `time`."""

    paper: Paper
    plan: PlannedInk | None
    time: float
    truth: Snapshot | None
    growing: bool
    guided: bool = True  # whether the planned strokes show

    def ink(self) -> tuple[Array, Colors]:
        parts = [(NO_SEGMENTS, np.empty((0, 3), np.uint8))]
        if self.truth:
            parts.append((self.truth.segments, self.truth.colors))
        if self.plan:
            parts.append(self.plan.between(self.truth.plan_time if self.truth else 0.0, self.time))
        segments, colors = map(np.concatenate, zip(*parts, strict=True))
        return segments, colors


class ScenePresenter:
    """A running job goes before a preview."""

    def __init__(
        self, stage: Stage, feeds: Feeds, robot: ShownRobot, true_ink: TrueInk, overlays: Overlays
    ) -> None:
        self._stage, self._feeds, self._true_ink, self._overlays = stage, feeds, true_ink, overlays
        self._robot = robot
        self._shown: _SheetContent | None = None

    def update(self) -> None:
        """Show the next frame, once it is known what robot there is."""
        if not (look := self._robot.look) or look[0] is not self._feeds.model.value:
            return
        model = look[0]
        self._stage.build(*look)
        if self._feeds.job_runs:
            self._overlays.preview = None
        if (preview := self._overlays.preview) and is_plan_for(preview.plan, model):
            self._show_preview(preview, self._overlays.preview_time)
        else:
            self._show_job(model, self._feeds.job_ink.value, self._true_ink.snapshot)
        self._stage.frame()
        drawing = self._feeds.job_runs or bool(preview or self._overlays.cross)
        self._stage.show_objects(self._feeds.objects.value, drawing)
        self._stage.sheet.show_cross(self._overlays.cross, self._overlays.on_tap)

    def _show_preview(self, preview: PlannedInk, time: float) -> None:
        self._show_robot(preview.tool, preview.pose_at(time) if time else {})
        self._show_sheet(
            _SheetContent(preview.paper, preview, time, None, time < preview.plan.duration)
        )

    def _show_job(self, model: RobotModel, job: PlannedInk | None, truth: Snapshot | None) -> None:
        feeds, state = self._feeds, self._feeds.status.value.state
        time = feeds.plan_time(job) if job else 0.0
        if truth and truth.plan is not job:
            truth = None  # of the sheet before
        if truth and not (job or model.is_pib):
            truth = None  # Only a job tells a simulator where another arm's sheet is.
        ghost = job.pose_at(time) if job and state == JobStatus.APPROACHING else {}
        self._show_robot(job.tool if job else self._robot.tool(model), ghost)
        # While the job runs, its plan fills the time since the simulator was last asked.
        until = time if feeds.job_runs or not truth else 0.0
        source, guided = truth or job, state != JobStatus.DONE
        if paper := source.paper if source else self._robot.paper(model):
            self._show_sheet(_SheetContent(paper, job, until, truth, feeds.job_runs, guided))
        else:
            self._show_sheet(None)

    def _show_robot(self, tool: Tool | None, ghost: Mapping[str, float]) -> None:
        self._stage.show_robot(tool, self._feeds.angles.value, self._overlays.target or ghost)

    def _show_sheet(self, content: _SheetContent | None) -> None:
        if content is None:
            self._stage.sheet.hide()
        elif content != self._shown:
            planned = content.plan.segments if content.plan and content.guided else NO_SEGMENTS
            self._stage.sheet.show(content.paper, planned, *content.ink(), content.growing)
        self._shown = content
