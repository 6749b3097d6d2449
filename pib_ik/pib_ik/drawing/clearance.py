"""Collision checks for many postures over a paper, at the price of few."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.joints import PARTS, grip_pose
from pib_core.model import RobotModel
from pib_core.paper import Paper, Tool
from pib_core.profile import DrawingSetup
from pib_ik.boxes import Box
from pib_ik.collision import CollisionChecker
from pib_ik.drawing.posture import EXTENT, MAX_CORRECTION, Posture
from pib_ik.drawing.progress import batches

CELL = 0.01  # m between the places whose clearance is remembered
LAYERS = 7  # of such places, from the paper up past the highest lift
TRUSTED = 0.012  # m of clearance at all corners of a cell that vouch for its inside
CHECKS_PER_TICK = 256
HALF_SIDE = int(EXTENT / CELL) + 1
SHAPE = (2 * HALF_SIDE + 2, 2 * HALF_SIDE + 2, LAYERS)
CORNERS = np.ravel_multi_index(tuple(np.array(list(product((0, 1), repeat=3))).T), SHAPE)


class Clearance:
    """The narrowest gap between the drawing arm and anything else.

    Gaps are measured once at the corners of small cells, and kept for later drawings in the same
    surroundings. Only the postures in a cell with a narrow gap are checked one by one.
    """

    def __init__(
        self,
        posture: Posture,
        setup: DrawingSetup,
        model: RobotModel,
        boxes: Sequence[Box],
        joints: Mapping[str, float],
        tick: Callable[[], None],
    ) -> None:
        own = PARTS[f"{setup.arm}_arm"] + PARTS[f"{setup.arm}_hand"]
        others = {name: round(angle, 3) for name, angle in joints.items() if name not in own}
        still = tuple((others | grip_pose(setup.arm, setup.grip)).items())
        self._checker, self._known = _surroundings(
            model, posture.chain.names, still, tuple(boxes), setup.tool, setup.paper
        )
        self._posture, self._tick = posture, tick

    def at(self, places: Array, joints: Array) -> Array:
        """Return the gaps (m) for (N, 3) places and their joints. Wide ones are estimates."""
        steps = (places / CELL + (HALF_SIDE, HALF_SIDE, 0) - 1e-6).astype(int)
        cells = np.ravel_multi_index(tuple(steps.T), SHAPE, mode="clip")
        corners = (CORNERS[:, None] + cells).clip(max=len(self._known) - 1)
        self._measure(np.unique(corners[np.isnan(self._known[corners])]))
        gaps: Array = self._known[corners].min(axis=0)
        narrow = gaps < TRUSTED
        gaps[narrow] = self._exact(joints[narrow])
        return gaps

    def worst_hit(self, joints: Array) -> str:
        """Say which parts come nearest in one posture."""
        part, obstacle = self._checker.pairs[int(self._checker.gaps(joints).argmin())]
        return f"{part} would hit {obstacle}"

    def _measure(self, nodes: NDArray[np.intp]) -> None:
        if len(nodes):
            places = (
                np.transpose(np.unravel_index(nodes, SHAPE)) - (HALF_SIDE, HALF_SIDE, 0)
            ) * CELL
            solution = self._posture.solve(places)
            solved = solution.correction < MAX_CORRECTION
            self._known[nodes] = np.where(solved, self._exact(solution.joints), 0.0)

    def _exact(self, joints: Array) -> Array:
        gaps = np.empty(len(joints))
        for batch in batches(len(joints), self._tick, CHECKS_PER_TICK):
            gaps[batch] = self._checker.clearance(joints[batch])
        return gaps


@lru_cache(maxsize=8)
def _surroundings(
    model: RobotModel,
    names: tuple[str, ...],
    still: tuple[tuple[str, float], ...],
    boxes: tuple[Box, ...],
    tool: Tool,
    paper: Paper,
) -> tuple[CollisionChecker, Array]:
    """Return a checker, and the table of the gaps that it has measured so far."""
    checker = CollisionChecker(model, names, dict(still), boxes, tool, paper, drawing=True)
    return checker, np.full(np.prod(SHAPE), np.nan)
