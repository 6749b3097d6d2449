"""What a job asks of the executor and the IK node."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from control_msgs.action import FollowJointTrajectory
from rclpy.node import Node

from pib_core.errors import UnavailableError
from pib_core.joints import HOME, PARTS
from pib_core.paper import Paper, Tool
from pib_core.ros.calling import Action, Service
from pib_core.ros.messages import joint_trajectory_msg, paper_to_msg, seconds_of, tool_to_msg
from pib_core.ros.topics import RobotFacts
from pib_core.trajectory import Trajectory
from pib_ik.scene import Scene
from pib_ik.start_pose import arms_parked_in_board
from pib_interfaces.action import MoveTo
from pib_interfaces.msg import Target
from pib_interfaces.srv import SetPen

# DDS takes 20 s to miss a killed process; the executor's silence shows it sooner.
SILENCE_TIMEOUT = 5.0  # s


class Arm:
    def __init__(self, node: Node) -> None:
        self.facts = RobotFacts(node)
        self._follow = Action(node, FollowJointTrajectory, "executor/follow_joint_trajectory")
        self._move = Action(node, MoveTo, "move_to")
        self._move_without_board = Action(node, MoveTo, "ik/move_without_board")
        self._executor_pen = Service(node, SetPen, "executor/set_pen")
        self._ik_pen = Service(node, SetPen, "ik/set_pen")
        # Someone may pause a simulator that owns the clock.
        self._may_fall_silent = bool(node.get_parameter("use_sim_time").value)

    def wait_until_ready(self) -> None:
        self._follow.wait()
        self._move.wait()
        self.joints()

    def joints(self) -> dict[str, float]:
        return self.facts.joints(fresh=True)

    def hold_pen(
        self, tool: Tool, paper: Paper, lift: float = 0.0, new_sheet: bool = False
    ) -> None:
        """With a `lift`, the executor raises the pen by itself should this node die."""
        self._executor_pen.call(
            SILENCE_TIMEOUT,
            tool=tool_to_msg(tool),
            paper=paper_to_msg(paper),
            lift=lift,
            new_sheet=new_sheet,
        )

    def avoid(self, tool: Tool, paper: Paper) -> None:
        self._ik_pen.call(tool=tool_to_msg(tool), paper=paper_to_msg(paper))

    def unknown_joints(self) -> frozenset[str]:
        return self.facts.motors().unknown_joints(self.facts.profile())

    def target(self, angles: Mapping[str, float]) -> Target:
        """Leave out the joints of unknown direction, and keep the others inside their limits.

        A real pib may start up outside them, and its fingers may not close as far as the model's.
        """
        unknown = self.unknown_joints()
        known = self.facts.model().clipped({n: a for n, a in angles.items() if n not in unknown})
        return Target(mode=Target.JOINTS, joint_names=list(known), positions=list(known.values()))

    def move(self, angles: Mapping[str, float], cancel_when: Callable[[], bool]) -> None:
        """Go to these joint angles, around whatever is in the way."""
        if (target := self.target(angles)).joint_names:
            self._move.start(target=target).result(cancel_when)

    def make_room_for_board(self, paper: Paper, cancel_when: Callable[[], bool]) -> bool:
        """Raise each arm whose start pose is where the board belongs; return whether any was."""
        model, profile, joints = self.facts.model(), self.facts.profile(), self.joints()
        start_pose = self.facts.motors().start_angles(profile)
        raised = {
            name: HOME[name]
            for sheet in (paper, profile.drawing_setup().paper)
            for arm in arms_parked_in_board(Scene(model, joints, paper=sheet), start_pose)
            for name in PARTS[f"{arm}_arm"] + PARTS[f"{arm}_hand"]
        }
        if raised:
            self._move_without_board.start(target=self.target(raised)).result(cancel_when)
        return bool(raised)

    def follow(
        self, motion: Trajectory, cancel_when: Callable[[float], bool] = lambda elapsed: False
    ) -> None:
        """Run a motion as it is. `cancel_when` is asked often, with the seconds that have run."""
        elapsed, heard_at = 0.0, time.monotonic()

        def on_feedback(feedback: Any) -> None:
            nonlocal elapsed, heard_at
            elapsed, heard_at = seconds_of(feedback.desired.time_from_start), time.monotonic()

        def poll() -> bool:
            if time.monotonic() - heard_at > SILENCE_TIMEOUT and not self._may_fall_silent:
                goal.cancel()
                raise UnavailableError("the executor has stopped answering; start it again")
            return cancel_when(elapsed)

        goal = self._follow.start(on_feedback, trajectory=joint_trajectory_msg(motion))
        heard_at = time.monotonic()
        goal.result(poll)
