"""One smooth posture for the whole paper: the joints as a function of the pen's place."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array, batches
from pib_core.model import RobotModel
from pib_core.paper import Paper, Tool
from pib_core.plan_settings import PlanSettings
from pib_ik.drawing.body import held_joints
from pib_ik.drawing.preference import Preference

SPACING = 0.025  # m between the nodes of the lattice
RINGS = 19  # of nodes around the centre, enough for the largest sheet in reach
EXTENT = (RINGS - 2) * SPACING  # m from the centre that the spline covers
UPPER_LAYER = 0.02  # m above the paper
STEPS_PER_NODE = 5
MAX_CORRECTION = 0.05  # rad; a place that needs more is not on the smooth posture
DAMPING_LENGTH = 0.1  # m that a damping of 1 stands for
WORK = 200_000  # solver steps, at most, between two chances to cancel
DEFAULTS = PlanSettings()


class Solution(NamedTuple):
    """The joints for N places, and how good each is."""

    joints: Array  # (N, M) rad or m
    slopes: Array  # (N, M) of the joints per metre along the directions, if any were given
    error: Array  # m between the tip and its place, at most
    upright: Array  # cosine of the angle between the pen and the paper's normal
    correction: Array  # rad, the most that a joint had to leave the smooth posture
    sensitivity: Array  # rad of the joints per m of the tip, which soars towards full stretch
    room: Array  # the least by which a joint is inside its limits, in `Posture.units`


class Posture:
    """Gives each place (right of, up from and above the paper's centre, in m) its joint angles.

    The best postures are found once on a lattice. A spline through them is then polished by damped
    least squares, so a place always gets the same joints, whatever the sketch or the sheet's size.
    `units` has for each joint what counts as a radian towards its limits.
    """

    def __init__(
        self,
        model: RobotModel,
        tool: Tool,
        paper: Paper,
        check_cancelled: Callable[[], None] = lambda: None,
        joints: Mapping[str, float] | None = None,
    ) -> None:
        """Joints that carry the arm, such as a torso's, stay as in `joints` or else at home.

        `check_cancelled` is called often during long work, and may raise to stop it.
        """
        held = tuple((n, round(at, 6)) for n, at in held_joints(model, tool, joints or {}).items())
        self._lattice = _lattice(model, tool, held, paper.center, paper.right, paper.up)
        preference = self._lattice.preference
        self.chain = chain = preference.chain
        # Margins are to leave most of a short slide, such as a plotter's lift, for use.
        short = np.minimum(preference.units, chain.upper - chain.lower).clip(min=1e-6)
        self.units = np.where(preference.units < 1, short, 1.0)
        ranges = np.array([chain.lower, chain.upper, preference.units, self.units])
        self._arm = preference.table, preference.pen, ranges
        self._check_cancelled = check_cancelled

    def solve(
        self, places: ArrayLike, settings: PlanSettings = DEFAULTS, directions: Array | None = None
    ) -> Solution:
        """Solve (N, 3) places. Whether the arm may draw there is for `Workspace` to say."""
        return self._solve(places, directions, settings, settings.iterations)

    def roughly(self, places: Array, directions: Array) -> Solution:
        """Return only joints and slopes, those of the spline. They miss by a fraction of a mm."""
        return self._solve(places, directions, DEFAULTS, iterations=0)

    def _solve(
        self, places: ArrayLike, directions: Array | None, settings: PlanSettings, iterations: int
    ) -> Solution:
        from pib_ik.drawing.posture_kernels import solve_places

        rows = np.require(places, float, ["C", "W"]).reshape(-1, 3)
        along = rows[:0] if directions is None else np.require(directions, float, ["C", "W"])
        joints, slopes = (np.empty((len(each), len(self.units))) for each in (rows, along))
        qualities, damping = np.zeros((len(rows), 5)), (settings.damping * DAMPING_LENGTH) ** 2
        steps = iterations, float(settings.tolerance), damping, float(settings.step_size)
        solver = SPACING, *steps, MAX_CORRECTION
        spline = self._lattice.spline(np.abs(rows).max(initial=0.0), self._check_cancelled)
        for some in batches(len(rows), self._check_cancelled, WORK // settings.iterations):
            results = joints[some], slopes[some], qualities[some]
            solve_places(*self._arm, spline, solver, rows[some], along[some], *results)
        return Solution(joints, slopes, *qualities.T)


class _Lattice:
    """The best postures for one pen and pose of the paper, as far out as they were needed."""

    def __init__(self, preference: Preference) -> None:
        self.preference = preference
        # Rings, anchor, nodes and spline change as one, so a solve that is stopped spoils nothing.
        self._solved: tuple[int, Array, Array, Array] | None = None

    def spline(self, extent: float, check_cancelled: Callable[[], None]) -> Array:
        """Return (side, side, 2, M) coefficients of the posture and its change per m of height.

        They hold up to `extent` (m) from the centre. Each ring of nodes starts from the ring inside
        it, so that all lie on one branch.
        """
        needed = min(int(min(EXTENT, extent) / SPACING) + 3, RINGS)
        if self._solved:
            done, anchor, nodes, spline = self._solved
            if done >= needed:
                return spline
            nodes = nodes.copy()
        else:
            done, anchor = -1, self.preference.best_at_centre(check_cancelled)
            nodes = np.tile(anchor, (2 * RINGS + 1, 2 * RINGS + 1, 2, 1))
        offsets = np.moveaxis(np.indices(nodes.shape[:2]), 0, -1) - RINGS
        rings, steps = np.abs(offsets).max(axis=2), np.ones(STEPS_PER_NODE)
        for ring in range(done + 1, needed + 1):
            check_cancelled()
            here = offsets[rings == ring]
            inner = here.clip(1 - ring, ring - 1) * (ring > 0) + RINGS
            starts = nodes[inner[:, 0], inner[:, 1]].reshape(-1, len(anchor))
            places = np.c_[here.repeat(2, axis=0) * SPACING, np.tile([0, UPPER_LAYER], len(here))]
            postures = self.preference.improved(starts, places, steps, anchor)[0]
            nodes[rings == ring] = postures.reshape(len(here), 2, -1)
        spline = np.stack([nodes[:, :, 0], np.diff(nodes, axis=2)[:, :, 0] / UPPER_LAYER], axis=2)
        for _ in range(2):  # Sharpening along each axis undoes the B-spline's smoothing.
            spline = ((8 * spline[1:-1] - spline[:-2] - spline[2:]) / 6).swapaxes(0, 1).copy()
        self._solved = needed, anchor, nodes, spline
        return spline


@lru_cache(maxsize=16)
def _lattice(
    model: RobotModel, tool: Tool, held: tuple[tuple[str, float], ...], *pose: tuple[float, ...]
) -> _Lattice:
    center, right, up = pose
    return _Lattice(Preference(model, tool, Paper(center, right, up, size=(1, 1)), dict(held)))
