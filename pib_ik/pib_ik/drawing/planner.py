"""A sketch in, a drawing plan out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pib_core.catalogue import load_model
from pib_core.files import PathLike
from pib_core.model import RobotModel, pib_model
from pib_core.motors import offline_model
from pib_core.plan_settings import setup_for
from pib_core.profile import Profile
from pib_core.sketch import Sketch
from pib_core.trajectory import Drawing, Trajectory
from pib_ik.correction import OutOfTrueReachError, correct
from pib_ik.drawing.directions import directed
from pib_ik.drawing.fitting import Layout, fitted, refusal
from pib_ik.drawing.placing import placed
from pib_ik.drawing.posture import DEFAULTS
from pib_ik.drawing.siting import paper_notes, profile_for
from pib_ik.drawing.tracing import BlockedError, Progress, ProgressCallback, traced
from pib_ik.drawing.workspace import Workspace


class _FallsShort(BlockedError):
    """An ideal arm would get there, but the calibrated one does not."""


def sketch_to_trajectory(
    sketch: Sketch,
    profile: Profile | None = None,
    *,
    model: RobotModel | PathLike = "pib",
    progress: ProgressCallback | None = None,
    **settings: Any,
) -> Trajectory:
    """Plan the arm's motion for a sketch: placed on the paper, timed and checked for collisions.

    `model` is a robot, or its name or file; its paper is placed unless the profile has one.
    `settings` are those of `PlanSettings`, in metres, radians and seconds. `progress` is called
    with (current, total, success). Raises InputError for a bad value or an empty sketch, and
    UnreachableError, saying where and what would fit, if the arm cannot draw all of it.
    """
    chosen = DEFAULTS.changed(settings) if settings else DEFAULTS
    robot = model if isinstance(model, RobotModel) else load_model(model)
    profile = profile_for(robot, profile or Profile(), chosen)
    if robot is pib_model():
        robot = offline_model(profile)
    return plan_drawing(sketch, Workspace(setup_for(profile, chosen), chosen, robot), progress)


def plan_drawing(
    sketch: Sketch, workspace: Workspace, report: ProgressCallback | None = None
) -> Trajectory:
    """Plan in a workspace, and correct by its calibration. Raises as the function above."""
    strokes = placed(sketch, workspace.setup.paper, workspace.settings)
    layout = Layout(strokes, sources=range(len(strokes)))
    progress = Progress(report, total=sum(map(len, strokes)))
    progress.reach(0.0)
    try:
        plan = _plan(layout, sketch, workspace, progress)
    except BlockedError as blocked:
        settings = workspace.settings
        # A drawing that is to fill the sheet fills what this arm has turned out to reach of it.
        if (
            isinstance(blocked, _FallsShort)
            and settings.out_of_reach == "refuse"
            and not settings.true_size
        ):
            workspace = replace(workspace, settings=replace(settings, out_of_reach="shrink"))
        if workspace.settings.out_of_reach != "shrink":
            progress.fail()
        layout = fitted(layout, blocked.place, workspace)
        try:
            plan = _plan(layout, sketch, workspace, progress)
        except BlockedError as still_blocked:
            raise refusal(layout, still_blocked.place, workspace) from None
    progress.reach(1.0)
    return plan


def _plan(layout: Layout, sketch: Sketch, workspace: Workspace, progress: Progress) -> Trajectory:
    setup = workspace.setup
    pens = _pen_changes(sketch, layout.sources)
    strokes = directed(layout.strokes, workspace)
    motion = traced(strokes, pens, workspace, progress)
    model = workspace.model
    metadata: dict[str, Any] = {
        **({"arm": setup.arm, "grip": setup.grip} if model.is_pib else {"model": model.name}),
        "lift": workspace.settings.lift,
        "success_rate": layout.success_rate,
        "warnings": [*paper_notes(workspace), *layout.warnings],
    }
    if len(pens) > 1:
        metadata["pens"] = [
            {"name": name, "time": time}
            for name, time in zip(pens.values(), motion.pause_times, strict=True)
        ]
    ideal = Trajectory(
        workspace.posture.chain.names,
        motion.times,
        motion.positions,
        motion.velocities,
        metadata,
        Drawing(motion.pen_down, tuple(strokes), setup.tool, setup.paper),
    )
    try:
        return correct(ideal, setup, workspace.model)
    except OutOfTrueReachError as short:
        if workspace.true_arm is None:
            raise
        raise _FallsShort(short.place) from None


def _pen_changes(sketch: Sketch, sources: Sequence[int]) -> dict[int, str]:
    """Map each stroke that starts with another pen, the first one included, to that pen."""
    if not sketch.stroke_pens:
        return {}
    pens = np.array(sketch.stroke_pens)[list(sources)]
    return {int(at): sketch.pens[pens[at]] for at in np.flatnonzero(np.diff(pens, prepend=-1))}
