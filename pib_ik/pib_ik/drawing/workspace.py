"""Where on and above a paper the arm can hold the pen, and why not elsewhere."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array, batches
from pib_core.errors import InputError
from pib_core.joints import PARTS
from pib_core.model import RobotModel, pib_model
from pib_core.paper import Paper, Tool
from pib_core.pen_rack import fingers_for
from pib_core.plan_settings import PlanSettings
from pib_core.profile import DrawingSetup
from pib_ik.correction import ArmModel, Calibration
from pib_ik.drawing.posture import EXTENT, MAX_CORRECTION, Posture
from pib_ik.kinematics.chain import Chain
from pib_ik.world.boxes import Box
from pib_ik.world.collision import CollisionChecker

CELL = 0.01  # m between the places whose clearance is remembered
LAYERS = 7  # of such places, from the paper up past the highest lift
SAFE_GAP = 0.012  # m of clearance at all corners of a cell that guarantee its inside
CHECK_BATCH = 256
HALF_SIDE = int(EXTENT / CELL) + 1
SHAPE = (2 * HALF_SIDE + 2, 2 * HALF_SIDE + 2, LAYERS)
CORNERS = np.ravel_multi_index(tuple(np.array(list(product((0, 1), repeat=3))).T), SHAPE)


class Fault(IntEnum):
    """Why the pen cannot be at a place."""

    NONE = 0
    TOO_FAR = 1
    JOINT_LIMIT = 2
    TILT = 3
    UNSOLVED = 4
    COLLISION = 5


class Margins(NamedTuple):
    """What a posture must keep to."""

    correction: float  # rad off the smooth posture
    sensitivity: float  # rad per m
    joint_limit: float  # rad
    tilt: float  # rad
    clearance: float  # m


REQUIRED = Margins(MAX_CORRECTION, 25.0, math.radians(0.3), math.radians(29.8), 0.005)
# For choosing where to draw: the places between two that keep these also keep the required ones.
GENEROUS = Margins(0.8 * MAX_CORRECTION, 23.0, math.radians(1.0), math.radians(29.0), 0.007)


@dataclass(frozen=True, eq=False)
class Workspace:
    """One arm with its pen over one paper, among `boxes` and the other `joints` (or home).

    `check_cancelled` is called often during long work, and may raise to stop it.
    """

    setup: DrawingSetup
    settings: PlanSettings = field(default_factory=PlanSettings)
    model: RobotModel = field(default_factory=pib_model)
    boxes: Sequence[Box] = ()
    joints: Mapping[str, float] = field(default_factory=dict)
    check_cancelled: Callable[[], None] = lambda: None

    @cached_property
    def posture(self) -> Posture:
        """The arm's posture over the paper. Raises InputError if no arm has the pen."""
        arm, link = self.setup.arm, self.setup.tool.link
        if self.model.is_pib and Chain(self.model, link).names != PARTS[f"{arm}_arm"]:
            raise InputError(f"the profile puts the {arm} pen on {link}; put it on palm_{arm}")
        return Posture(self.model, self.setup.tool, self.setup.paper, self.check_cancelled)

    @cached_property
    def true_arm(self) -> tuple[ArmModel, Calibration] | None:
        """The calibrated arm, if the setup's calibration knows its loads and suits this paper."""
        errors = Calibration.usable_for(self.setup)
        return (ArmModel(self.model, self.setup), errors) if errors and errors.version > 1 else None

    @cached_property
    def _clearance(self) -> "Clearance":
        return Clearance(
            self.posture, self.setup, self.model, self.boxes, self.joints, self.check_cancelled
        )

    def on(self, paper: Paper) -> "Workspace":
        """Return the same workspace over another paper."""
        return replace(self, setup=replace(self.setup, paper=paper))

    def probe(self, places: Array, margins: Margins = REQUIRED) -> tuple[Array, NDArray[np.int8]]:
        """Return the joints and the Fault for (N, 3) places: right, up and height."""
        joints = np.empty((len(places), len(self.posture.chain.names)))
        faults = np.empty(len(places), np.int8)
        for batch in batches(len(places), self.check_cancelled):
            joints[batch], faults[batch] = self._probe(places[batch], margins)
        return joints, faults

    def drawing_faults(self, points: Array, margins: Margins = GENEROUS) -> NDArray[np.int8]:
        """Return the Fault that keeps the pen from drawing at, or lifting off, (N, 2) points."""
        joints, faults = self.probe(np.c_[points, np.zeros(len(points))], margins)
        fine = faults == Fault.NONE
        above = np.c_[points[fine], np.full(fine.sum(), self.settings.lift)]
        faults[fine] = self.probe(above, margins)[1]
        if self.true_arm:
            arm, errors = self.true_arm
            rest = np.flatnonzero(faults == Fault.NONE)
            for some in (rest[batch] for batch in batches(len(rest), self.check_cancelled)):
                faults[some[~arm.reaches(errors, joints[some], points[some])]] = Fault.JOINT_LIMIT
        return faults

    def explain(self, place: Array) -> str:
        """Say why the pen cannot be at a place, or lift off it."""
        places = np.array([place, (*place[:2], self.settings.lift)])
        joints, faults = self.probe(places, GENEROUS)
        worst = int(np.argmax(faults != Fault.NONE))
        chain, angles = self.posture.chain, joints[worst]
        if faults[worst] == Fault.COLLISION:
            return self._clearance.worst_hit(angles)
        if faults[worst] == Fault.JOINT_LIMIT:
            room = np.minimum(angles - chain.lower, chain.upper - angles)
            return f"{chain.names[int(room.argmin())]} is at the end of its range"
        if faults[worst] == Fault.TILT:
            return f"the pen would lean over {math.degrees(REQUIRED.tilt):.0f} deg"
        return "the arm does not get there"

    def _probe(self, places: Array, margins: Margins) -> tuple[Array, NDArray[np.int8]]:
        solution, chain = self.posture.solve(places, self.settings), self.posture.chain
        joints = solution.joints
        near_limit = (joints < chain.lower + margins.joint_limit) | (
            joints > chain.upper - margins.joint_limit
        )
        near = (solution.correction < margins.correction) & (
            solution.sensitivity < margins.sensitivity
        )
        near &= (np.abs(places[:, :2]) <= EXTENT).all(axis=1)
        causes = {
            Fault.TOO_FAR: ~near,
            Fault.JOINT_LIMIT: near_limit.any(axis=1),
            Fault.TILT: (solution.tilt > margins.tilt) & (places[:, 2] == 0),
            Fault.UNSOLVED: solution.error > self.settings.tolerance,
        }
        faults = np.select(list(causes.values()), list(causes), Fault.NONE).astype(np.int8)
        rest = np.flatnonzero(faults == Fault.NONE)
        gaps = self._clearance.at(places[rest], joints[rest])
        faults[rest[gaps < margins.clearance]] = Fault.COLLISION
        return joints, faults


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
        check_cancelled: Callable[[], None],
    ) -> None:
        fingers = fingers_for(setup.tool, setup.grip) if model.is_pib else {}
        others = {**({} if model.is_pib else model.anatomy.home), **joints, **fingers}
        still = tuple((n, round(at, 3)) for n, at in others.items() if n not in posture.chain.names)
        self._checker, self._known = _surroundings(
            model, posture.chain.names, still, tuple(boxes), setup.tool, setup.paper
        )
        self._posture, self._check_cancelled = posture, check_cancelled

    def at(self, places: Array, joints: Array) -> Array:
        """Return the gaps (m) for (N, 3) places and their joints. Wide ones are estimates."""
        steps = (places / CELL + (HALF_SIDE, HALF_SIDE, 0) - 1e-6).astype(int)
        cells = np.ravel_multi_index(tuple(steps.T), SHAPE, mode="clip")
        corners = (CORNERS[:, None] + cells).clip(max=len(self._known) - 1)
        self._measure(np.unique(corners[np.isnan(self._known[corners])]))
        gaps: Array = self._known[corners].min(axis=0)
        narrow = gaps < SAFE_GAP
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
        for batch in batches(len(joints), self._check_cancelled, CHECK_BATCH):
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
