"""Where the paper is for the motor commands, and how the pen gets on and off it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pib_core.errors import InputError
from pib_core.model import RobotModel
from pib_core.paper import BOARD_RIM, Paper
from pib_core.pen import lift_motion
from pib_core.trajectory import Trajectory

HOVER = 0.03  # m above the paper at which free motion begins and ends
SHORTEST_LIFT = 0.002  # m


class Clearance:
    """A calibrated plan commands the pen above or below the ideal paper; this allows for that."""

    def __init__(self, model: RobotModel, plan: Trajectory) -> None:
        if plan.drawing is None or not plan.drawing.pen_down.any():
            raise InputError("this trajectory draws nothing; play it with `pib run`")
        self._model, self._plan = model, plan
        self.tool, self.paper = plan.drawing.tool, plan.drawing.paper
        self.arm = "right" if self.tool.link.endswith("right") else "left"
        self.grip = str(plan.metadata.get("grip", "fist"))
        for joint in model.chain(self.tool.link):
            if joint.kind != "fixed" and joint.motor not in plan.joint_names:
                raise InputError(f"the plan leaves out {joint.motor}, which carries its pen")
        tips = self.tool.tip_in_base(plan.named(plan.positions[plan.drawing.pen_down]))
        heights = self.paper.from_base(tips)[:, 2]
        self.lowest, self.highest = float(heights.min()), float(heights.max())

    def paper_at(self, height: float) -> Paper:
        return replace(self.paper, center=tuple(self.paper.to_base([0, 0, height])))

    def rise(self, angles: Mapping[str, float]) -> Trajectory | None:
        """Return the straight way up to the hover height, if the pen is on or near the paper."""
        *across, height = self.paper.from_base(self.tool.tip_in_base(angles))
        over_board = (np.abs(across) <= np.divide(self.paper.size, 2) + BOARD_RIM + HOVER).all()
        missing = self.highest + HOVER - height
        if not over_board or missing < SHORTEST_LIFT or height < self.lowest - HOVER:
            return None
        return lift_motion(self._model, angles, self.tool, self.paper, missing)

    def descent(self, plan_time: float) -> Trajectory:
        """Return the straight way down from the hover height to the plan at that time."""
        positions = self._plan.sample(plan_time)[0]
        up = self.rise(dict(zip(self._plan.joint_names, positions.tolist(), strict=True)))
        if up is None:
            return Trajectory(
                self._plan.joint_names, np.zeros(1), positions[None], 0 * positions[None]
            )
        times = up.duration - up.times[::-1]
        return Trajectory(up.joint_names, times, up.positions[::-1], -up.velocities[::-1])
