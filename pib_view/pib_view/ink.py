"""The ink that a plan has left by a given time, as line segments on the paper."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.model import RobotModel
from pib_core.strokes import arc_lengths, runs_of
from pib_core.trajectory import Trajectory, angles_at, grip_of

Colors = NDArray[np.uint8]

DOT_LENGTH = 0.0002  # m; a segment without length would not be seen
DEFAULT_INK = (20, 24, 48)
NO_SEGMENTS: Array = np.empty((0, 2, 2))


def segments_of(strokes: Sequence[Array]) -> Array:
    """Return the (N, 2, 2) segments of all strokes in drawing order."""
    lines = [_with_length(stroke) for stroke in strokes]
    points = np.concatenate([np.empty((0, 2)), *lines])
    joins = np.cumsum([len(line) for line in lines[:-1]], dtype=int) - 1
    return np.delete(np.stack([points[:-1], points[1:]], axis=1), joins, axis=0)


def is_plan_for(plan: Trajectory, model: RobotModel) -> bool:
    """Whether a model has a drawing's joints and pen. The last job may be another robot's."""
    has_joints = set(plan.joint_names) <= set(model.motors)
    return has_joints and plan.drawing is not None and plan.drawing.tool.link in model.links


class PlannedInk:
    """The strokes of a drawing plan, with when the pen passes each place and in which colour."""

    def __init__(self, plan: Trajectory, model: RobotModel | None = None) -> None:
        assert plan.drawing is not None
        self.plan, self.paper, self.tool = plan, plan.drawing.paper, plan.drawing.tool
        runs = runs_of(plan.drawing.pen_down)
        tips = self.paper.from_base(self.tool.tip_in_base(plan.named(plan.positions), model))[:, :2]
        # A calibrated plan aims beside its strokes, so the tips only give the pace.
        strokes = plan.drawing.strokes
        if len(strokes) != len(runs):
            strokes = [tips[run] for run in runs]
        self.strokes, self.segments = strokes, segments_of(strokes)
        self._ends = _ends_of(self.segments)
        self._drawn = np.zeros(len(plan.times))  # m of ink at each point of the plan
        for run, stroke in zip(runs, strokes, strict=True):
            self._drawn[run] = _shares(tips[run]) * arc_lengths(_with_length(stroke))[-1]
        self._drawn = np.cumsum(np.maximum(np.diff(self._drawn, prepend=0), 0))
        pens = plan.metadata.get("pens") or [{"name": "", "time": 0}]
        self._pen_starts = np.interp([pen["time"] for pen in pens], plan.times, self._drawn)
        self._pen_colors = np.array([_color_of(pen["name"]) for pen in pens], np.uint8)
        self._colors = self._colors_at(self._ends)

    def between(self, start: float, end: float) -> tuple[Array, Colors]:
        """Return the segments that are drawn between two times of the plan, and their colours."""
        before, drawn = np.interp([start, end], self.plan.times, self._drawn)
        first = int(np.searchsorted(self._ends, before, "right"))
        last = int(np.searchsorted(self._ends, drawn)) + 1 if drawn > before else first
        segments = self.segments[first:last].copy()
        if len(segments):  # The pen is somewhere along the last one.
            step, missing = segments[-1, 1] - segments[-1, 0], self._ends[:last][-1] - drawn
            segments[-1, 1] -= step * max(missing, 0) / max(float(np.linalg.norm(step)), 1e-12)
        return segments, self._colors[first:last]

    def colors_for(self, segments: Array) -> Colors:
        """Return the pens' colours for ink that was really left by this plan, from its start."""
        return self._colors_at(_ends_of(segments))

    def stroke_colors(self) -> Colors:
        """Return each stroke's RGB colour."""
        counts = [len(_with_length(stroke)) - 1 for stroke in self.strokes]
        return self._colors[np.cumsum(counts, dtype=int) - 1]

    def pose_at(self, time: float) -> dict[str, float]:
        """Return the angles (rad) of the arm, and of the hand that holds the pen."""
        return grip_of(self.plan) | angles_at(self.plan, time)

    def _colors_at(self, ends: Array) -> Colors:
        return self._pen_colors[np.searchsorted(self._pen_starts[1:] + DOT_LENGTH / 2, ends)]


def _with_length(stroke: Array) -> Array:
    if len(stroke) > 1 and (stroke != stroke[0]).any():
        return stroke
    return np.array([stroke[0], stroke[0] + [DOT_LENGTH, 0]])


def _ends_of(segments: Array) -> Array:
    """Return the length of ink up to the end of each segment."""
    return np.cumsum(np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1))


def _shares(path: Array) -> Array:
    """Return the share of the path's length that lies behind each of its points."""
    along = arc_lengths(path)
    return along / along[-1] if along[-1] > 0 else np.ones(len(path))


def _color_of(pen: str) -> tuple[int, ...]:
    from PIL import ImageColor

    try:
        return ImageColor.getrgb(pen.rpartition(" ")[2])[:3]  # as in "green #008000"
    except ValueError:  # a layer's name
        return DEFAULT_INK
