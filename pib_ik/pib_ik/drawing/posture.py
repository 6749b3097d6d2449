"""One smooth posture for the whole paper: the joints as a function of the pen's place."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from pib_core.arrays import BATCH, Array
from pib_core.kinematics import damped_least_squares, inverse_gram
from pib_core.model import RobotModel
from pib_core.paper import Paper, Tool
from pib_core.plan_settings import PlanSettings
from pib_ik.drawing.preference import Preference

SPACING = 0.025  # m between the nodes of the lattice
RINGS = 19  # of nodes around the centre, enough for the largest sheet in reach
EXTENT = (RINGS - 2) * SPACING  # m from the centre that the spline covers
UPPER_LAYER = 0.02  # m above the paper
STEPS_PER_NODE = 5
MAX_CORRECTION = 0.05  # rad; a place that needs more is not on the smooth posture
NUDGE = 1e-6  # m over which slopes are measured
DAMPING_LENGTH = 0.1  # m that a damping of 1 stands for
MIN_DAMPING = 1e-5  # m
# Rows: the powers 0 to 3 of the way through a cell. Columns: the four nodes around it.
B_SPLINE = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


class Solution(NamedTuple):
    """The joints for N places, and how good each is."""

    joints: Array  # (N, M) rad
    error: Array  # m between the tip and its place
    tilt: Array  # rad between the pen and the paper's normal
    correction: Array  # rad, the most that a joint had to leave the smooth posture
    sensitivity: Array  # rad of the joints per m of the tip, which soars towards full stretch


class Posture:
    """Gives each place (right of, up from and above the paper's centre, in m) its joint angles.

    The best postures are found once on a lattice. A spline through them is then polished by damped
    least squares, so a place always gets the same joints, whatever the sketch or the sheet's size.
    """

    def __init__(
        self,
        model: RobotModel,
        tool: Tool,
        paper: Paper,
        check_cancelled: Callable[[], None] = lambda: None,
    ) -> None:
        """`check_cancelled` is called often during long work, and may raise to stop it."""
        lattice = _lattice(model, tool, paper.center, paper.right, paper.up)
        if lattice.patches is None:
            lattice.patches = _patches(_solve_lattice(lattice.preference, check_cancelled))
        self.chain, self._patches = lattice.preference.chain, lattice.patches
        self._paper, self._pen, self._check_cancelled = paper, np.array(tool.axis), check_cancelled

    def solve(self, places: ArrayLike, settings: PlanSettings | None = None) -> Solution:
        """Solve (N, 3) places. Whether the arm may draw there is for `Workspace` to say."""
        rows, settings = np.asarray(places, dtype=float).reshape(-1, 3), settings or PlanSettings()
        parts = np.split(rows, range(BATCH, len(rows), BATCH))
        solved = [self._polish(part, settings) for part in parts]
        return Solution(*map(np.concatenate, zip(*solved, strict=True)))

    def slopes(self, places: Array, directions: Array, settings: PlanSettings) -> Array:
        """Return the (N, M) change of the joints per metre along unit directions."""
        both = np.vstack([places - NUDGE * directions, places + NUDGE * directions])
        behind, ahead = np.split(self._polish(both, settings).joints, 2)
        return np.asarray((ahead - behind) / (2 * NUDGE))

    def _smooth(self, places: Array) -> Array:
        cells = len(self._patches)
        at = (places[:, :2].T / SPACING + cells / 2).clip(0, cells - 1e-9)
        cell = at.astype(int)
        part = at - cell
        across, along = np.stack([np.ones_like(part), part, part**2, part**3], axis=-1) @ B_SPLINE
        weights = (across[:, :, None] * along[:, None]).reshape(-1, 1, 16)
        flat, rise = np.split((weights @ self._patches[cell[0], cell[1]])[:, 0], 2, axis=1)
        return np.asarray(flat + places[:, 2:] * rise)

    def _polish(self, places: Array, settings: PlanSettings) -> Solution:
        """All places take the same number of steps, so that neighbours stay smooth together."""
        targets = self._paper.to_base(places)
        joints = smooth = self._smooth(places)
        damping = settings.damping * DAMPING_LENGTH
        for _ in range(settings.iterations):
            self._check_cancelled()
            state = self.chain.state(joints)
            jacobian = state.jacobian[:, :3]
            step = damped_least_squares(jacobian, targets - state.position, damping**2)
            joints = joints + settings.step_size * step
            position, rotation = self.chain.forward(joints)
            error = np.sqrt(np.einsum("ij,ij->i", position - targets, position - targets))
            correction = np.abs(joints + (1 - settings.step_size) * step - smooth).T.max(axis=0)
            if not (error[correction < MAX_CORRECTION] > settings.tolerance).any():
                break
        upright = -np.einsum("nij,ij->n", rotation, np.outer(self._paper.axes[2], self._pen))
        sensitivity = np.sqrt(np.abs(np.trace(inverse_gram(jacobian, MIN_DAMPING**2))))
        return Solution(joints, error, np.arccos(upright.clip(-1, 1)), correction, sensitivity)


@dataclass
class _Lattice:
    """What is kept for each pen and pose of the paper. A solve that is stopped keeps nothing."""

    preference: Preference
    patches: Array | None = None


@lru_cache(maxsize=16)
def _lattice(model: RobotModel, tool: Tool, *pose: tuple[float, ...]) -> _Lattice:
    center, right, up = pose
    return _Lattice(Preference(model, tool, Paper(center, right, up, size=(1, 1))))


def _solve_lattice(preference: Preference, check_cancelled: Callable[[], None]) -> Array:
    """Return each node's posture and its change per metre of height, as (side, side, 2 M).

    Each ring of nodes starts from the ring inside it, so that all lie on one branch.
    """
    anchor, side = preference.best_at_centre(check_cancelled), 2 * RINGS + 1
    offsets = np.moveaxis(np.indices((side, side)), 0, -1) - RINGS
    rings = np.abs(offsets).max(axis=2)
    nodes = np.tile(anchor, (side, side, 2, 1))
    for ring in range(RINGS + 1):
        check_cancelled()
        here = offsets[rings == ring]
        inner = here.clip(1 - ring, ring - 1) * (ring > 0) + RINGS
        postures = nodes[inner[:, 0], inner[:, 1]].reshape(-1, len(anchor))
        places = np.c_[np.repeat(here * SPACING, 2, axis=0), np.tile([0, UPPER_LAYER], len(here))]
        for _ in range(STEPS_PER_NODE):
            postures = preference.improved(postures, places, anchor)
        nodes[rings == ring] = postures.reshape(len(here), 2, -1)
    return np.dstack([nodes[:, :, 0], (nodes[:, :, 1] - nodes[:, :, 0]) / UPPER_LAYER])


def _patches(nodes: Array) -> Array:
    """Return the 16 B-spline coefficients around each cell, as (cells, cells, 16, channels)."""
    for _ in range(2):  # Sharpening along each axis undoes the B-spline's smoothing.
        nodes = ((8 * nodes[1:-1] - nodes[:-2] - nodes[2:]) / 6).swapaxes(0, 1)
    windows = np.moveaxis(sliding_window_view(nodes, (4, 4), axis=(0, 1)), 2, -1)
    return np.ascontiguousarray(windows).reshape(*windows.shape[:2], 16, -1)
