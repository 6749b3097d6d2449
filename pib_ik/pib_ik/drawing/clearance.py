"""The narrowest gap between a drawing arm and anything else, for many places at little cost."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array, batches
from pib_core.model import RobotModel
from pib_core.paper import Paper, Tool
from pib_core.pen_rack import fingers_for
from pib_core.profile import DrawingSetup
from pib_ik.drawing.posture import EXTENT, MAX_CORRECTION, Posture
from pib_ik.world.boxes import Box
from pib_ik.world.collision import CollisionChecker

CELL = 0.01  # m between the places whose clearance is remembered
LAYERS = 7  # of such places, from the paper up past the highest lift
SAFE_GAP = 0.012  # m of clearance at all corners of a cell that guarantee its inside
SPARSE = 4  # corners to measure for each place, from which the places are checked instead
CHECK_BATCH = 256
HALF_SIDE = int(EXTENT / CELL) + 1
SHAPE = (2 * HALF_SIDE + 2, 2 * HALF_SIDE + 2, LAYERS)
CORNERS = np.ravel_multi_index(tuple(np.array(list(product((0, 1), repeat=3))).T), SHAPE)


class Clearance:
    """The gaps around one posture.

    They are measured once at the corners of small cells, and kept for later drawings in the same
    surroundings. Only the postures in a cell with a narrow gap are checked one by one.
    """

    def __init__(
        self,
        posture: Posture,
        setup: DrawingSetup,
        model: RobotModel,
        boxes: Sequence[Box],
        joints: Mapping[str, float],
        check_cancelled: Callable[[], None],
    ) -> None:
        fingers = fingers_for(setup.tool, setup.grip) if model.is_pib else {}
        others = {**model.anatomy.home, **joints, **fingers}
        still = tuple((n, round(at, 3)) for n, at in others.items() if n not in posture.chain.names)
        self._checker, self._at_nodes, self._in_cells = _surroundings(
            model, posture.chain.names, still, tuple(boxes), setup.tool, setup.paper
        )
        self._posture, self._check_cancelled = posture, check_cancelled

    def at(self, places: Array, joints: Array) -> Array:
        """Return the gaps (m) for (N, 3) places and their joints. Only narrow ones are exact."""
        steps = (places.T / CELL + [[HALF_SIDE], [HALF_SIDE], [0]] - 1e-6).astype(int)
        cells = np.ravel_multi_index(tuple(steps), SHAPE, mode="clip")
        if (is_new := np.isnan(self._in_cells[cells])).any():
            new = np.unique(cells[is_new])
            corners = (CORNERS[:, None] + new).clip(max=len(self._at_nodes) - 1)
            nodes = np.unique(corners[np.isnan(self._at_nodes[corners])])
            if len(nodes) < SPARSE * is_new.sum():
                self._measure(nodes)
                around = self._at_nodes[corners]
                is_blocked = (around < 0).all(axis=0)
                self._in_cells[new] = np.where(is_blocked, -np.inf, around.min(axis=0).clip(min=0))
        gaps: Array = self._in_cells[cells]
        narrow = np.flatnonzero(~(np.abs(gaps) >= SAFE_GAP))
        gaps[narrow] = self._exact(joints[narrow])
        return gaps

    def worst_hit(self, joints: Array) -> str:
        """Say which parts come nearest in one posture."""
        part, obstacle = self._checker.pairs[int(self._checker.gaps(joints).argmin())]
        return f"{part} would hit {obstacle}"

    def _measure(self, nodes: NDArray[np.intp]) -> None:
        places = (np.transpose(np.unravel_index(nodes, SHAPE)) - (HALF_SIDE, HALF_SIDE, 0)) * CELL
        solution = self._posture.solve(places)
        solved, gaps = solution.correction < MAX_CORRECTION, np.zeros(len(nodes))
        gaps[solved] = self._exact(solution.joints[solved])
        self._at_nodes[nodes] = gaps

    def _exact(self, joints: Array) -> Array:
        gaps = np.empty(len(joints))
        for batch in batches(len(joints), self._check_cancelled, CHECK_BATCH):
            gaps[batch] = self._checker.clearance(joints[batch], SAFE_GAP)
        return gaps


@lru_cache(maxsize=8)
def _surroundings(
    model: RobotModel,
    names: tuple[str, ...],
    still: tuple[tuple[str, float], ...],
    boxes: tuple[Box, ...],
    tool: Tool,
    paper: Paper,
) -> tuple[CollisionChecker, Array, Array]:
    """Return a checker, and the gaps that it has measured so far at the nodes and in the cells."""
    checker = CollisionChecker(model, names, dict(still), boxes, tool, paper, drawing=True)
    at_nodes, in_cells = np.full((2, np.prod(SHAPE)), np.nan)
    return checker, at_nodes, in_cells
