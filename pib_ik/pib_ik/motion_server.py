"""The move_to action with its queues, and the services for IK and FK without motion."""

from dataclasses import replace
from functools import partial

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Bool

from pib_core.errors import CancelledError, InputError, RobotError, UnreachableError
from pib_core.ros.parameters import Parameters
from pib_core.ros.serving import Goal, ThreadedActionServer
from pib_core.ros.topics import LATCHED
from pib_ik.destinations import Destination, find_destination
from pib_ik.ikpy_solver import IkpySolver
from pib_ik.messages import link_name, pose_to_msg, report_pose, target_from_msg, with_joint_state
from pib_ik.motions import Pace
from pib_ik.mover import Mover, tell
from pib_ik.queues import Queues, Turn
from pib_ik.scene import Scene
from pib_ik.servo_errors import ServoErrors
from pib_ik.settings import MotionSettings
from pib_ik.solver import Solver
from pib_ik.surroundings import Surroundings
from pib_ik.targets import PART_OF_JOINT, moving_parts
from pib_ik.threaded_service import serve_in_threads
from pib_ik.visual import VisualApproach, visual_parts
from pib_ik.visual_robot import VisualRobot
from pib_interfaces.action import MoveTo
from pib_interfaces.srv import PartQueue, SolveFk, SolveIk

SOLVERS = {"dls": Solver, "ikpy": IkpySolver}
SLOWEST = 0.001  # of the speed limit


class MotionServer:
    """Shares `joint_speed` and `joint_acceleration`, which the node must have, with drawings."""

    def __init__(self, node: Node, surroundings: Surroundings) -> None:
        self._node, self._surroundings = node, surroundings
        self._parameters = Parameters(node, MotionSettings)
        self._mover, self._queues = Mover(node, surroundings), Queues()
        self._servo_errors = ServoErrors()
        self._turns: dict[Goal, Turn] = {}
        self.actions = [
            ThreadedActionServer(node, MoveTo, name, partial(self._move_to, board), self._enqueue)
            for name, board in (("move_to", True), ("ik/move_without_board", False))
        ]
        serve_in_threads(node, SolveIk, "solve_ik", self._solve_ik)
        serve_in_threads(node, SolveFk, "solve_fk", self._solve_fk)
        serve_in_threads(node, PartQueue, "get_queue", self._get_queue)
        serve_in_threads(node, PartQueue, "stop_queue", self._stop_queue)
        node.create_subscription(Bool, "stopped", self._on_stopped, LATCHED)

    def _enqueue(self, goal: Goal) -> None:
        self._turns[goal] = Turn(goal.cancelled)
        self._queues.join(self._turns[goal])

    def _move_to(self, has_board: bool, goal: Goal) -> None:
        turn = self._turns.pop(goal)
        try:
            self._move_in_turn(goal, turn, has_board)
        except CancelledError as cancelled:
            raise turn.dropped or cancelled from None
        finally:
            self._queues.leave(turn)

    def _move_in_turn(self, goal: Goal, turn: Turn, has_board: bool) -> None:
        request, scene = goal.request, self._surroundings.scene()
        given = {"visual_threshold": request.threshold, "visual_timeout": request.timeout}
        settings = self._parameters.current.changed({k: v for k, v in given.items() if v})
        target = target_from_msg(request.target, settings.frame_prefix)
        pace, solver = self._pace(request.speed), SOLVERS[settings.solver]
        parts = (visual_parts if request.visual else moving_parts)(scene, target)
        tell(goal, "queued")
        self._queues.wait(turn, parts, f"{', '.join(parts)}: {target}", goal.check_cancelled)

        def find(scene: Scene) -> Destination:
            scene = scene if has_board else replace(scene, tool=None, paper=None)
            return find_destination(scene, target, solver)

        if request.visual:
            robot = VisualRobot(self._node, self._surroundings, self._mover, goal, pace)
            approach = VisualApproach(robot, self._servo_errors, target, solver)
            approach.run(settings.visual_threshold, settings.visual_timeout)
        else:
            self._mover.move(goal, find, pace)
        goal.result.message = f"arrived after {goal.result.duration:.1f} s"
        if target.mode == "home" and any(
            target.part in ("", PART_OF_JOINT[name]) for name in scene.unknown
        ):
            goal.result.message += "; joints that `pib setup` has not tried stayed where they were"

    def _pace(self, fraction: float) -> Pace:
        if fraction != 0 and not SLOWEST <= fraction <= 1:
            raise InputError(f"the speed must be a fraction from {SLOWEST} to 1, not {fraction}")
        speed, acceleration = self._node.get_parameters(["joint_speed", "joint_acceleration"])
        return Pace(speed.value, acceleration.value, fraction or 1.0)

    def _solve_ik(self, request: SolveIk.Request, response: SolveIk.Response) -> None:
        target = target_from_msg(request.target, self._parameters.current.frame_prefix)
        scene = with_joint_state(self._surroundings.scene(), request.start)
        destination = find_destination(scene, target, SOLVERS[self._parameters.current.solver])
        report_pose(response, destination, destination.positions)
        if destination.problem:
            raise UnreachableError(destination.problem)

    def _solve_fk(self, request: SolveFk.Request, response: SolveFk.Response) -> None:
        if not request.link:
            raise InputError("name the link whose pose you want, such as palm_left")
        prefix = self._parameters.current.frame_prefix
        scene = with_joint_state(self._surroundings.scene(), request.joints)
        frame, link = (scene.pose(link_name(n, prefix)) for n in (request.frame, request.link))
        response.pose = pose_to_msg(np.linalg.inv(frame) @ link)

    def _get_queue(self, request: PartQueue.Request, response: PartQueue.Response) -> None:
        response.motions = [turn.description for turn in self._queues.motions(request.part)]

    def _stop_queue(self, request: PartQueue.Request, response: PartQueue.Response) -> None:
        turns = self._queues.motions(request.part)
        response.motions = [turn.description for turn in turns]
        self._queues.drop(CancelledError("cancelled, as its queue was stopped"), turns)
        self._queues.wait_until_gone(turns)

    def _on_stopped(self, stopped: Bool) -> None:
        if stopped.data:
            self._queues.drop(RobotError("pib was stopped; release it, then send the motion again"))
