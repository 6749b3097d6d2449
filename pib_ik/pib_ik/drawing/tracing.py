"""From strokes on the paper to timed joint angles."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.errors import UnreachableError
from pib_ik.drawing.detours import Detours
from pib_ik.drawing.path import Path, pen_path, simplified
from pib_ik.drawing.posture import EXTENT, Solution
from pib_ik.drawing.workspace import Fault, Workspace
from pib_ik.timing.optimal import JointPath, Timing, fastest_timing

ProgressCallback = Callable[[int, int, bool], object]
TIME_STEP = 0.03  # s between knots where the speed changes
MAX_PARTS = 8  # into which a piece is cut for that
CRUISING = 0.98  # of the pen speed
DOT_TIME = 0.05  # s that the pen stays on a dot


class Progress:
    """Reports (current, total, success), counted in points of the sketch."""

    def __init__(self, callback: ProgressCallback | None, total: int) -> None:
        self._callback, self._total = callback, total
        self._current, self._success = 0, True

    def reach(self, share: float) -> None:
        """Report that a share of the work is done. The count never falls."""
        self._current = max(self._current, int(share * self._total))
        self._report()

    def fail(self) -> None:
        """Report that some points cannot be reached."""
        self._success = False
        self._report()

    def _report(self) -> None:
        if self._callback is not None:
            self._callback(self._current, self._total, self._success)


class BlockedError(UnreachableError):
    """The pen cannot get to `place`, which the drawing needs."""

    def __init__(self, place: Array) -> None:
        super().__init__("a part of the drawing is out of reach")
        self.place = place


class Traced(NamedTuple):
    """Timed joint angles in s and rad, with the times of the rests that were asked for."""

    times: Array
    positions: Array
    velocities: Array
    pen_down: NDArray[np.bool_]
    pause_times: list[float]


def traced(
    strokes: Sequence[Array], pauses: Collection[int], workspace: Workspace, progress: Progress
) -> Traced:
    """Follow strokes as fast as the limits allow, resting above the start of those in `pauses`.

    A rough timing shows where the speed changes; there the path gets more knots, and is timed anew.
    Raises BlockedError if a stroke is out of reach, or if no hop leads to it.
    """
    points, owners = simplified(strokes, workspace.check_cancelled)
    if (far := np.maximum(*np.abs(points).T) > EXTENT).any():  # before a huge path fills the memory
        raise BlockedError(np.r_[points[far][0], 0.0])
    detours, lift = Detours(strokes, workspace), workspace.settings.lift
    posture = workspace.posture

    def exactly(places: Array, directions: Array) -> Solution:
        return posture.solve(places, workspace.settings, directions)

    while True:
        path = pen_path(points, owners, lift, pauses, detours.turns, workspace.check_cancelled)
        progress.reach(0.2)
        rough = _joint_path(path, posture.roughly, workspace)[0]
        path = _refined(path, _timed(rough, workspace, exact=False), workspace)
        del rough  # For a large drawing, each of these takes much memory.
        progress.reach(0.4)
        joint_path, solution = _joint_path(path, exactly, workspace)
        faults = workspace.faults(path.knots, solution)
        del solution
        if not faults.any():
            progress.reach(0.6)
            timing = _timed(joint_path, workspace, exact=True)
            return _with_pen_flags(path, joint_path.positions, timing, pauses)
        _go_around(path, faults != Fault.NONE, detours)


def _go_around(path: Path, blocked: NDArray[np.bool_], detours: Detours) -> None:
    """Find detours for the hops with blocked knots, or raise BlockedError."""
    places, hops = path.knots[blocked], np.r_[0, path.strokes][blocked]
    if (on_paper := places[:, 2] == 0).any():
        raise BlockedError(places[on_paper][0])
    for hop, first in zip(*np.unique(hops, return_index=True), strict=True):
        if not detours.add(int(hop)):
            raise BlockedError(places[first])


def _joint_path(
    path: Path, solve: Callable[[Array, Array], Solution], workspace: Workspace
) -> tuple[JointPath, Solution]:
    """Return the joints along a path, with the pen's top speeds, and the solution at its knots."""
    (directions, rates), rests = path.tangents, np.flatnonzero(path.rests)
    solution = solve(path.knots, np.vstack([directions[:, 0], directions[-1, 1]]))
    slopes = np.stack([solution.slopes[:-1], solution.slopes[1:]], axis=1)
    slopes[rests, 1] = solve(path.knots[rests + 1], directions[rests, 1]).slopes
    speeds = np.where(path.rests, 0.0, np.where(path.inks, workspace.settings.pen_speed, np.inf))
    return JointPath(solution.joints, slopes, rates, np.append(0.0, speeds)), solution


def _timed(path: JointPath, workspace: Workspace, exact: bool) -> Timing:
    settings = workspace.settings
    return fastest_timing(
        path,
        np.minimum(workspace.posture.chain.velocity, settings.joint_speed),
        settings.joint_acceleration,
        workspace.check_cancelled,
        exact,
    )


def _refined(path: Path, timing: Timing, workspace: Workspace) -> Path:
    speeds = np.c_[timing.speeds[:-1], timing.speeds[1:]]
    cruises = path.inks & (np.minimum(*speeds.T) > CRUISING * workspace.settings.pen_speed)
    counts = np.where(cruises, 1, np.ceil(timing.durations / TIME_STEP).clip(max=MAX_PARTS))
    first, last = (speeds / path.tangents[1]).T
    return path.split(
        counts.astype(np.intp), (first - last) / (first + last), workspace.check_cancelled
    )


def _with_pen_flags(
    path: Path, positions: Array, timing: Timing, pauses: Collection[int]
) -> Traced:
    down = path.knots[:, 2] == 0
    dots = down & ~np.r_[False, path.inks] & ~np.r_[path.inks, False]
    knots = np.repeat(np.arange(len(down)), 1 + dots)
    steps = np.insert(timing.durations, np.flatnonzero(dots), DOT_TIME)
    times = np.r_[0.0, np.cumsum(steps)]
    pen_down = down[knots]
    landings = np.flatnonzero(pen_down[1:] & ~pen_down[:-1])
    rests = np.flatnonzero(timing.speeds[knots] == 0)
    above = rests[np.searchsorted(rests, landings[list(pauses)], "right") - 1]
    return Traced(
        times,
        positions.take(knots, 0),
        timing.velocities.take(knots, 0),
        pen_down,
        times[above].tolist(),
    )
