"""What the page asks of the running nodes. Every call blocks, and raises PibError if refused."""

from collections.abc import Callable, Mapping
from typing import Any

from action_msgs.srv import CancelGoal
from control_msgs.action import FollowJointTrajectory
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python
from std_srvs.srv import Trigger

from pib_core.profile import Profile
from pib_core.ros.calling import Action, RunningGoal, Service
from pib_core.ros.messages import joint_trajectory_msg
from pib_core.trajectory import Trajectory
from pib_interfaces.action import Calibrate, Draw, MoveTo, PlanDrawing
from pib_interfaces.msg import PlanOptions, SketchOptions, Target
from pib_interfaces.srv import AnswerCalibration, FileToSketch, SetSpeed, SolveIk, TextToSketch
from pib_sketch.settings import drawing_settings

SKETCH_TIMEOUT = 120.0  # s, for a large photograph on a Raspberry Pi
MOVE_SPEED = 0.5  # of the joints' limit, since a slider or a drag may be a slip of the hand

Condition = Callable[[], bool]


class Remote:
    def __init__(self, node: Node) -> None:
        self.stop, self.release, self.pause, self.resume = (
            Service(node, Trigger, name) for name in ("stop", "release", "pause", "resume")
        )
        self.set_speed = Service(node, SetSpeed, "executor/set_speed")
        self.answer_calibration = Service(node, AnswerCalibration, "answer_calibration")
        # A request that names no goal cancels all, whoever has sent them.
        self.cancel_job = Service(node, CancelGoal, "draw/_action/cancel_goal")
        self._sketch_file = Service(node, FileToSketch, "file_to_sketch")
        self._sketch_text = Service(node, TextToSketch, "text_to_sketch")
        self._plan_parameters = Service(node, GetParameters, "ik/get_parameters")
        self._solve = Service(node, SolveIk, "solve_ik")
        self._plan = Action(node, PlanDrawing, "plan_drawing")
        self._draw = Action(node, Draw, "draw")
        self._move = Action(node, MoveTo, "move_to")
        self._follow = Action(node, FollowJointTrajectory, "executor/follow_joint_trajectory")
        self._calibrate = Action(node, Calibrate, "calibrate")
        self._goals: set[RunningGoal] = set()
        self._closing = False

    @property
    def busy(self) -> bool:
        return bool(self._goals)

    def close(self) -> None:
        """Cancel what the page has started, as it will no longer be there to stop it."""
        self._closing = True

    def placing(self, profile: Profile, options: PlanOptions) -> dict[str, Any]:
        """Return the sketch's settings that follow from how these options will have it drawn."""
        names = ["arm", "grip", "paper", "margin", "pen_speed", "true_size"]
        values = map(parameter_value_to_python, self._plan_parameters.call(names=names).values)
        arm, grip, size, margin, pen_speed, true_size = values
        paper = profile.drawing_setup(options.arm or arm, grip, options.paper or size).paper
        return drawing_settings(paper.size, float(margin), float(pen_speed), true_size)

    def sketch(self, source: Mapping[str, Any], options: SketchOptions) -> Any:
        """Return the response for a source, which is a `text`, or a `path` with its `data`."""
        service = self._sketch_text if "text" in source else self._sketch_file
        return service.call(SKETCH_TIMEOUT, **source, options=options)

    def plan(self, sketch: Any, options: PlanOptions, cancel_when: Condition) -> Any:
        return self._finish(self._plan.start(sketch=sketch, options=options), cancel_when)

    def draw(self, **goal: Any) -> Any:
        return self._finish(self._draw.start(**goal), lambda: False)

    def solve(self, target: Target) -> dict[str, float]:
        """Return the angles (rad) that reach a target without a collision."""
        solution = self._solve.call(target=target)
        return dict(zip(solution.joint_names, solution.positions, strict=True))

    def move(self, target: Target, cancel_when: Condition) -> None:
        self._finish(self._move.start(target=target, speed=MOVE_SPEED), cancel_when)

    def follow(self, motion: Trajectory, cancel_when: Condition) -> None:
        self._finish(self._follow.start(trajectory=joint_trajectory_msg(motion)), cancel_when)

    def calibrate(
        self, on_prompt: Callable[[Any], None], cancel_when: Condition, **goal: Any
    ) -> Any:
        running = self._calibrate.start(lambda feedback: on_prompt(feedback.prompt), **goal)
        return self._finish(running, cancel_when)

    def _finish(self, goal: RunningGoal, cancel_when: Condition) -> Any:
        self._goals.add(goal)
        try:
            return goal.result(lambda: self._closing or cancel_when())
        finally:
            self._goals.remove(goal)


def joint_target(angles: Mapping[str, float]) -> Target:
    return Target(mode=Target.JOINTS, joint_names=list(angles), positions=list(angles.values()))
