"""Where on and above a paper the arm can hold the pen, and why not elsewhere."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array, batches
from pib_core.errors import InputError
from pib_core.joints import PARTS
from pib_core.model import RobotModel, pib_model
from pib_core.paper import Paper
from pib_core.plan_settings import PlanSettings
from pib_core.profile import DrawingSetup
from pib_ik.correction import ArmModel, Calibration
from pib_ik.drawing.clearance import Clearance
from pib_ik.drawing.posture import EXTENT, MAX_CORRECTION, Posture, Solution
from pib_ik.world.boxes import Box

BATCH = 16384  # places between two chances to cancel


class Fault(IntEnum):
    """Why the pen cannot be at a place."""

    NONE = 0
    TOO_FAR = 1
    JOINT_LIMIT = 2
    TILT = 3
    UNSOLVED = 4
    COLLISION = 5


class Margins(NamedTuple):
    """What a posture must keep to. A slide's metres count by `Posture.units`."""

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
        model, arm, tool = self.model, self.setup.arm, self.setup.tool
        if model.is_pib:
            motors = tuple(j.motor for j in model.chain(tool.link) if j.kind != "fixed")
            if motors != PARTS[f"{arm}_arm"]:
                raise InputError(
                    f"the profile puts the {arm} pen on {tool.link}; put it on palm_{arm}"
                )
        return Posture(model, tool, self.setup.paper, self.check_cancelled, self.joints)

    @cached_property
    def true_arm(self) -> tuple[ArmModel, Calibration] | None:
        """The calibrated arm, if the setup's calibration knows its loads and suits this paper."""
        errors = Calibration.usable_for(self.setup)
        return (ArmModel(self.model, self.setup), errors) if errors and errors.version > 1 else None

    @cached_property
    def _clearance(self) -> Clearance:
        return Clearance(
            self.posture, self.setup, self.model, self.boxes, self.joints, self.check_cancelled
        )

    def on(self, paper: Paper) -> "Workspace":
        """Return the same workspace over another paper."""
        return replace(self, setup=replace(self.setup, paper=paper))

    def probe(self, places: Array, margins: Margins = REQUIRED) -> tuple[Array, NDArray[np.int8]]:
        """Return the joints and the Fault for (N, 3) places: right, up and height."""
        solution = self.posture.solve(places, self.settings)
        return solution.joints, self.faults(places, solution, margins)

    def faults(
        self, places: Array, solution: Solution, margins: Margins = REQUIRED
    ) -> NDArray[np.int8]:
        """Return the Fault of each of (N, 3) places with the posture's solution for them."""
        near = np.maximum(np.abs(places[:, 0]), np.abs(places[:, 1])) <= EXTENT
        near &= solution.correction < margins.correction
        near &= solution.sensitivity < margins.sensitivity
        faults = np.zeros(len(places), np.int8)  # A later cause hides an earlier one.
        faults[~(solution.error <= self.settings.tolerance)] = Fault.UNSOLVED
        faults[(solution.upright < math.cos(margins.tilt)) & (places[:, 2] == 0)] = Fault.TILT
        faults[solution.room < margins.joint_limit] = Fault.JOINT_LIMIT
        faults[~near] = Fault.TOO_FAR
        rest = np.flatnonzero(faults == Fault.NONE)
        for some in (rest[batch] for batch in batches(len(rest), self.check_cancelled, BATCH)):
            gaps = self._clearance.at(places.take(some, 0), solution.joints.take(some, 0))
            faults[some[gaps < margins.clearance]] = Fault.COLLISION
        return faults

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
            room = np.minimum(angles - chain.lower, chain.upper - angles) / self.posture.units
            return f"{chain.names[int(room.argmin())]} is at the end of its range"
        if faults[worst] == Fault.TILT:
            return f"the pen would lean over {math.degrees(REQUIRED.tilt):.0f} deg"
        return "the arm does not get there"
