"""What a job or a calibration asks of the gate."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from pib_core.gearing import Gearing, geared_model
from pib_core.joints import HOME, PARTS
from pib_core.model import RobotModel
from pib_core.paper import Paper, Tool
from pib_core.ros.client import Checks, Client
from pib_core.trajectory import Trajectory, single_point
from pib_ik.world import Scene, arms_parked_in_board


class Arm:
    """A `board` is the height (m) over the paper at which the gate takes the board to be."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self._gearing: Gearing = {}
        client.connect("joint_states", "executor/motors", "robot_description", "profile")
        client.connect("run_trajectory", "move_to", "executor/set_pen", "ik/set_pen")
        client.connect("set_objects", "pick", "place")

    def geared(self, gearing: Gearing) -> "Arm":
        """Return the same arm, whose commands the gate is to judge by this gearing."""
        arm = copy.copy(self)
        arm._gearing = gearing
        return arm

    def model(self) -> RobotModel:
        """Return the model as the gate has it for this arm's commands."""
        return geared_model(self.client.model(), self._gearing)

    def wait_until_ready(self) -> None:
        """Raise UnavailableError unless the gate, the executor and the robot are there."""
        self.client.action("run_trajectory").wait()
        self.client.service("executor/set_pen").wait()
        self.client.commanded_joints()

    def take_pen(self, tool: Tool, paper: Paper, cancel_when: Callable[[], bool]) -> bool:
        """Put pen and paper in the scene. Raise each arm that is parked there; say if any was."""
        client = self.client
        client.set_pen("executor", tool, paper)  # A robot that is not set up refuses here.
        client.set_pen("ik", tool, paper)
        model, profile, joints = client.model(), client.profile(), client.commanded_joints()
        start_pose = client.motors().start_angles(profile)
        raised = {
            name: HOME[name]
            for sheet in (paper, profile.drawing_setup().paper)
            for arm in arms_parked_in_board(Scene(model, joints, paper=sheet), start_pose)
            for name in PARTS[f"{arm}_arm"] + PARTS[f"{arm}_hand"]
        }
        self.move(raised, cancel_when, checks=Checks.NO_BOARD)
        return bool(raised)

    def move(
        self,
        angles: Mapping[str, float],
        cancel_when: Callable[[], bool],
        board: float = 0.0,
        checks: str = Checks.ALL,
    ) -> float:
        """Go to these joint angles (rad) around whatever is in the way; return the seconds taken.

        Joints of unknown direction stay, and the others keep inside their limits: a real pib may
        start up outside them, and its fingers may not close as far as the model's.
        """
        unknown = self.client.unknown_joints()
        known = self.client.model().clipped({n: a for n, a in angles.items() if n not in unknown})
        if not known:
            return 0.0
        goal = {"approach": True, "checks": checks, "board_offset": board}
        return self._run(single_point(known), cancel_when=cancel_when, **goal)

    def follow(self, motion: Trajectory, board: float, **options: Any) -> None:
        """Run a motion in which the pen may touch the paper. `options` are the client's."""
        goal = {"checks": Checks.PEN_ON_BOARD, "board_offset": board}
        self._run(motion, **goal | options)

    def _run(self, motion: Trajectory, **options: Any) -> float:
        motion = replace(motion, metadata={**motion.metadata, "gearing": self._gearing})
        return float(self.client.run_trajectory(motion, **options).duration)
