"""Lifting the pen when no one else is left to do it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pib_core.joints import MOTORS
from pib_core.model import RobotModel
from pib_core.paper import Paper, Tool
from pib_core.pen import lift_motion
from pib_executor.controller import Controller
from pib_executor.goal import Goal
from pib_executor.motion import Motion

# On a calibrated arm the model's tip can be this far (m) from the paper that the real tip touches.
NEAR_PAPER = 0.06


@dataclass(frozen=True)
class PenReflex:
    tool: Tool
    paper: Paper
    lift: float  # m

    def lift_pen(self, controller: Controller, model: RobotModel) -> None:
        """Start to lift a pen that may be on the paper. Raises RefusedError if it cannot."""
        snapshot = controller.snapshot()
        if snapshot is None:
            return
        angles = dict(zip(MOTORS, snapshot.desired[0].tolist(), strict=True))
        if self._may_touch(angles):
            trajectory = lift_motion(model, angles, self.tool, self.paper, self.lift)
            controller.start(Motion(Goal.of_trajectory(trajectory), urgent=True))

    def _may_touch(self, angles: Mapping[str, float]) -> bool:
        place = self.paper.from_base(self.tool.tip_in_base(angles))
        return bool((np.abs(place) < np.append(self.paper.size, 0) / 2 + NEAR_PAPER).all())
