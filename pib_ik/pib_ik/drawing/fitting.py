"""What becomes of a drawing that is not all in reach: refused, shrunk, cut or bridged."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError, UnreachableError
from pib_core.plan_settings import PlanSettings
from pib_core.strokes import arc_lengths, runs_of
from pib_ik.drawing.placing import in_mm, middle, regrouped
from pib_ik.drawing.posture import EXTENT
from pib_ik.drawing.reach import ReachMap, largest_sheet_here
from pib_ik.drawing.workspace import Fault, Workspace

SAMPLE_SPACING = 0.001  # m along the strokes
REGIONS = (
    ("bottom left", "left", "top left"),
    ("bottom", "middle", "top"),
    ("bottom right", "right", "top right"),
)


class OutOfReachError(UnreachableError):
    """A refused drawing, with the share of it that is in reach."""

    def __init__(self, message: str, success_rate: float) -> None:
        super().__init__(message)
        self.success_rate = success_rate


@dataclass(frozen=True, eq=False)
class Layout:
    """Strokes on the paper, with the sketch's stroke that each comes from and what was changed."""

    strokes: Sequence[Array]
    sources: Sequence[int]
    success_rate: float = 1.0
    warnings: Sequence[str] = ()


def fitted(layout: Layout, blocked: Array, workspace: Workspace) -> Layout:
    """Change a layout that is `blocked` at some place as the settings ask, or refuse it."""
    mode = workspace.settings.out_of_reach
    survey = _Survey(layout, blocked, workspace)
    if mode == "shrink":
        changed = _shrunk(layout, workspace)
    else:
        changed = None if mode == "refuse" else survey.cut(bridge=mode == "interpolate")
    if changed is None:
        raise survey.refusal()
    return changed


def refusal(layout: Layout, blocked: Array, workspace: Workspace) -> OutOfReachError:
    """Return the error that says where a layout is out of reach, and what would fit."""
    return _Survey(layout, blocked, workspace).refusal()


class _Survey:
    """Which parts of a layout's strokes the pen can draw."""

    def __init__(self, layout: Layout, blocked: Array, workspace: Workspace) -> None:
        self._layout, self._blocked, self._workspace = layout, blocked, workspace
        self._samples = []
        for stroke in layout.strokes:
            workspace.check_cancelled()
            self._samples.append(_sampled(stroke))
        self._points = np.concatenate(self._samples)
        self._faults = workspace.drawing_faults(self._points)
        self._success_rate = float(np.mean(self._faults == Fault.NONE))
        _check_solver(self._points[self._faults == Fault.UNSOLVED], workspace)

    def refusal(self) -> OutOfReachError:
        workspace, cures = self._workspace, []
        if self._success_rate < 1:
            problem = f"{self._missing()} is out of reach, {self._where()}"
            sheet = largest_sheet_here(workspace)
            if sheet is not None and sheet.size != workspace.setup.paper.size:
                cures.append(f"a sheet of up to {in_mm(sheet.size)} would fit here")
        else:
            problem = f"the pen cannot get from stroke to stroke, {self._where()}"
        if self._success_rate > 0 and workspace.settings.out_of_reach == "refuse":
            cures.append("--out-of-reach shrink, skip or interpolate draws what fits")
        cures.append("`pib reach` shows where to put the paper")
        return OutOfReachError("; ".join([problem, *cures]), self._success_rate)

    def cut(self, bridge: bool) -> Layout | None:
        """Leave out what is out of reach. With `bridge`, close the gaps by straight lines."""
        strokes: list[Array] = []
        sources: list[int] = []
        bridges = 0
        drawable = regrouped(self._faults == Fault.NONE, self._samples)
        for index, source in enumerate(self._layout.sources):
            self._workspace.check_cancelled()
            runs = [self._samples[index][run] for run in runs_of(drawable[index])]
            for part in [self._layout.strokes[index]] if drawable[index].all() else runs:
                if bridge and sources[-1:] == [source] and self._joins(strokes[-1][-1], part[0]):
                    strokes[-1] = np.vstack([strokes[-1], part])
                    bridges += 1
                else:
                    strokes.append(part)
                    sources.append(source)
        if not strokes:
            return None
        warning = f"left out {self._missing()}, {self._where()}"
        if bridge:
            warning += f"; gaps closed with a straight line: {bridges}"
        return replace(
            self._layout,
            strokes=strokes,
            sources=sources,
            success_rate=self._success_rate,
            warnings=[warning] if self._success_rate < 1 else [],
        )

    def _joins(self, start: Array, end: Array) -> bool:
        return not self._workspace.drawing_faults(_sampled(np.array([start, end]))).any()

    def _missing(self) -> str:
        percent = 100 * (1 - self._success_rate)
        if not self._success_rate:
            return "all of the drawing"
        return f"{'under 1' if percent < 1 else min(round(percent), 99)} % of the drawing"

    def _where(self) -> str:
        """Name the parts of the sheet with the most faults, and the cause in the worst."""
        missed = self._points[self._faults != Fault.NONE]
        size = np.array(self._workspace.setup.paper.size)
        points = missed if len(missed) else self._blocked[None, :2]
        regions = (3 * points / size + 1.5).astype(int).clip(0, 2) @ (3, 1)
        counts = np.bincount(regions, minlength=9)
        worst = [int(at) for at in np.argsort(-counts, kind="stable") if counts[at]]
        there = points[regions == worst[0]]
        point = there[np.hypot(*(there - there.mean(axis=0)).T).argmin()]
        cause = self._workspace.explain(np.r_[point, 0.0] if len(missed) else self._blocked)
        names = " and ".join(REGIONS[at // 3][at % 3] for at in worst[:2])
        left, top = 1000 * (size / 2 + point * (1, -1))
        return (
            f"{'mostly ' if len(worst) > 2 else ''}at the {names} of the sheet "
            f"({left:.0f} mm from its left edge and {top:.0f} mm from its top, {cause})"
        )


def _check_solver(unsolved: Array, workspace: Workspace) -> None:
    """Blame the solver's settings, not the arm, for points that the default ones solve."""
    errors = workspace.posture.solve(np.c_[unsolved, np.zeros(len(unsolved))]).error
    if (errors <= PlanSettings.tolerance).any():
        settings = workspace.settings
        raise InputError(
            f"the solver misses the tolerance of {settings.tolerance * 1000:g} mm with iterations "
            f"at {settings.iterations}; raise either, raise the step size or lower the damping"
        )


def _sampled(stroke: Array) -> Array:
    """Return the stroke's own points and more between them. Far from the arm, few will do."""
    along = arc_lengths(stroke)
    spacing = SAMPLE_SPACING * max(1.0, np.abs(stroke).max() / (2 * EXTENT))
    at = np.union1d(along, np.arange(0, along[-1], spacing))
    return np.column_stack([np.interp(at, along, axis) for axis in stroke.T])


def _shrunk(layout: Layout, workspace: Workspace) -> Layout | None:
    """Fit the drawing into the largest part of the sheet that is in reach, or return None."""
    points = np.concatenate(layout.strokes)
    extent = np.ptp(points, axis=0).clip(min=1e-6)
    half = np.maximum(np.divide(workspace.setup.paper.size, 2) - workspace.settings.margin, 1e-3)
    found = ReachMap.survey(workspace, half).largest(extent)
    if found is None:
        return None
    centre, scale = found[0], min(found[1], 1.0)
    right, up = 1000 * (centre - middle(points))
    return replace(
        layout,
        strokes=regrouped((points - middle(points)) * scale + centre, layout.strokes),
        warnings=[
            f"to stay in reach, the drawing was shrunk to {100 * scale:.0f} % "
            f"({in_mm(extent * scale)}) and moved {abs(right):.0f} mm "
            f"{'left' if right < 0 else 'right'} and {abs(up):.0f} mm {'down' if up < 0 else 'up'}"
        ],
    )
