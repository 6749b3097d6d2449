"""Where on and above a paper the arm can hold the pen, and why not elsewhere."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.joints import PARTS
from pib_core.model import RobotModel, pib_model
from pib_core.paper import Paper
from pib_core.profile import DrawingSetup
from pib_ik.boxes import Box
from pib_ik.chain import Chain
from pib_ik.drawing.clearance import Clearance
from pib_ik.drawing.posture import EXTENT, MAX_CORRECTION, Posture
from pib_ik.drawing.progress import batches
from pib_ik.drawing.settings import PlanSettings


class Fault(IntEnum):
    NONE = 0
    TOO_FAR = 1
    JOINT_LIMIT = 2
    TILT = 3
    UNSOLVED = 4
    COLLISION = 5


class Margins(NamedTuple):
    correction: float  # rad off the smooth posture
    strain: float  # rad per m
    joint_limit: float  # rad
    tilt: float  # rad
    clearance: float  # m


REQUIRED = Margins(MAX_CORRECTION, 25.0, math.radians(0.3), math.radians(29.8), 0.005)
# For choosing where to draw: the places between two that keep these also keep the required ones.
AMPLE = Margins(0.8 * MAX_CORRECTION, 23.0, math.radians(1.0), math.radians(29.0), 0.007)


@dataclass(frozen=True, eq=False)
class Workspace:
    """One arm with its pen over one paper, among `boxes` and the other `joints` (or home).

    `tick` is called often during long work, and may raise to stop it.
    """

    setup: DrawingSetup
    settings: PlanSettings = field(default_factory=PlanSettings)
    model: RobotModel = field(default_factory=pib_model)
    boxes: Sequence[Box] = ()
    joints: Mapping[str, float] = field(default_factory=dict)
    tick: Callable[[], None] = lambda: None

    @cached_property
    def posture(self) -> Posture:
        arm, link = self.setup.arm, self.setup.tool.link
        if Chain(self.model, link).names != PARTS[f"{arm}_arm"]:
            raise InputError(f"the profile puts the {arm} pen on {link}; put it on palm_{arm}")
        return Posture(self.model, self.setup.tool, self.setup.paper, self.tick)

    @cached_property
    def _clearance(self) -> Clearance:
        return Clearance(self.posture, self.setup, self.model, self.boxes, self.joints, self.tick)

    def on(self, paper: Paper) -> "Workspace":
        return replace(self, setup=replace(self.setup, paper=paper))

    def probe(self, places: Array, margins: Margins = REQUIRED) -> tuple[Array, NDArray[np.int8]]:
        """Return the joints and the Fault for (N, 3) places: right, up and height."""
        joints = np.empty((len(places), len(self.posture.chain.names)))
        faults = np.empty(len(places), np.int8)
        for batch in batches(len(places), self.tick):
            joints[batch], faults[batch] = self._probe(places[batch], margins)
        return joints, faults

    def drawing_faults(self, points: Array, margins: Margins = AMPLE) -> NDArray[np.int8]:
        """Return the Fault that keeps the pen from drawing at, or lifting off, (N, 2) points."""
        faults = self.probe(np.c_[points, np.zeros(len(points))], margins)[1]
        fine = faults == Fault.NONE
        above = np.c_[points[fine], np.full(fine.sum(), self.settings.lift)]
        faults[fine] = self.probe(above, margins)[1]
        return faults

    def explain(self, place: Array) -> str:
        """Say why the pen cannot be at a place, or lift off it."""
        places = np.array([place, (*place[:2], self.settings.lift)])
        joints, faults = self.probe(places, AMPLE)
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
        cramped = (joints < chain.lower + margins.joint_limit) | (
            joints > chain.upper - margins.joint_limit
        )
        near = (solution.correction < margins.correction) & (solution.strain < margins.strain)
        near &= (np.abs(places[:, :2]) <= EXTENT).all(axis=1)
        causes = {
            Fault.TOO_FAR: ~near,
            Fault.JOINT_LIMIT: cramped.any(axis=1),
            Fault.TILT: (solution.tilt > margins.tilt) & (places[:, 2] == 0),
            Fault.UNSOLVED: solution.error > self.settings.tolerance,
        }
        faults = np.select(list(causes.values()), list(causes), Fault.NONE).astype(np.int8)
        rest = np.flatnonzero(faults == Fault.NONE)
        gaps = self._clearance.at(places[rest], joints[rest])
        faults[rest[gaps < margins.clearance]] = Fault.COLLISION
        return joints, faults
