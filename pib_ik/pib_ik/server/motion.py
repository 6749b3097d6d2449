"""The gate's two actions for general motion, and the services for IK and FK without motion."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from pib_core.camera import HEAD_CAMERA, Pixels
from pib_core.errors import InputError, UnreachableError
from pib_core.motors import check_known
from pib_core.ros.host import Goal, Host
from pib_core.ros.images import pixels_of
from pib_core.ros.interfaces import SolveFk, SolveIk
from pib_core.ros.messages import plan_from_msg, pose_to_msg
from pib_core.ros.transport import Transport
from pib_ik.correction.estimator import ServoEstimator
from pib_ik.drawing.pointing import solve_calibrated
from pib_ik.kinematics.ikpy_solver import IkpySolver
from pib_ik.kinematics.solver import Solver
from pib_ik.motion.gate import Gate, Request
from pib_ik.motion.planner import SpeedLimits
from pib_ik.motion.target_solver import TargetSolution, TargetSolver, solve_target
from pib_ik.motion.targets import Target, check_joints, moving_parts, parts_of
from pib_ik.motion.visual import VisualApproach, visual_parts
from pib_ik.server.messages import (
    checks_from_msg,
    link_name,
    report_pose,
    target_from_msg,
    with_joint_state,
)
from pib_ik.server.queued import QueueServer
from pib_ik.server.robot import ServedRobot
from pib_ik.settings import MotionSettings

SOLVERS = {"dls": Solver, "ikpy": IkpySolver}


class MotionServer:
    """Serves `move_to`, `run_trajectory`, `solve_ik` and `solve_fk`."""

    def __init__(self, host: Host, robot: ServedRobot, queues: QueueServer) -> None:
        self._transport, self._robot, self._gate = host.transport, robot, queues.gate
        self._settings, self._queues = host.settings(MotionSettings), queues
        self._servo_errors = ServoEstimator()
        queues.serve_action("move_to", self._move_and_report)
        queues.serve_action("run_trajectory", self._run_trajectory)
        host.serve("solve_ik", self._solve_ik, may_wait=True)
        host.serve("solve_fk", self._solve_fk, may_wait=True)

    def _move_and_report(self, goal: Goal, request: Request) -> None:
        try:
            self._move_to(goal, request)
        finally:
            if request.arrival:
                report_pose(goal.result, *request.arrival)

    def _move_to(self, goal: Goal, request: Request) -> None:
        message, scene = goal.request, self._robot.scene()
        given = {"visual_threshold": message.threshold, "visual_timeout": message.timeout}
        settings = self._settings.current.changed({k: v for k, v in given.items() if v})
        target = target_from_msg(message.target, settings.frame_prefix)
        limits, solver = self._queues.limits(message.speed), SOLVERS[settings.solver]
        request.closest = message.move_to_closest
        parts = (visual_parts if message.visual else moving_parts)(scene, target)
        self._queues.take_turn(goal, request, parts, target)
        if message.visual:
            robot = _SeeingRobot(self._transport, self._gate, goal, request, limits)
            approach = VisualApproach(robot, self._servo_errors, target, solver)
            approach.run(settings.visual_threshold, settings.visual_timeout)
        else:
            self._gate.move(request, lambda scene: solve_calibrated(scene, target, solver), limits)
        goal.result.message = f"arrived after {request.duration:.1f} s"
        if target.mode == "home" and any(
            target.part in ("", scene.model.anatomy.part_of(name)) for name in scene.unknown
        ):
            goal.result.message += "; joints that `pib setup` has not tried stayed where they were"

    def _run_trajectory(self, goal: Goal, request: Request) -> None:
        message, plan = goal.request, plan_from_msg(goal.request.plan)
        request.checks, limits = checks_from_msg(message, plan), self._queues.limits(message.speed)
        scene, names = self._robot.scene(), plan.joint_names
        check_joints(scene.model, names)
        if message.dry_run:
            self._queues.take_turn(goal, request, (), "a check")
            self._gate.check(request.checks, plan)
            goal.result.message = "the way is clear; nothing has moved"
            return
        self._queues.take_turn(
            goal, request, parts_of(scene.model, names), f"a trajectory of {plan.duration:.1f} s"
        )
        if message.approach:
            check_known(names, scene.unknown)
            if len(plan.times) > 1:
                self._gate.check(request.checks, plan)
            start = Target("joints", joint_names=names, positions=plan.positions[0].tolist())
            self._gate.move(request, lambda scene: solve_target(scene, start), limits)
        if plan.duration:
            self._gate.play(request, plan)
        goal.result.message = f"done after {request.duration:.1f} s"

    def _solve_ik(self, request: SolveIk.Request, response: SolveIk.Response) -> None:
        target = target_from_msg(request.target, self._settings.current.frame_prefix)
        scene = with_joint_state(self._robot.scene(), request.start)
        solution = solve_target(scene, target, SOLVERS[self._settings.current.solver])
        report_pose(response, solution, solution.positions)
        if solution.problem:
            raise UnreachableError(solution.problem)

    def _solve_fk(self, request: SolveFk.Request, response: SolveFk.Response) -> None:
        if not request.link:
            raise InputError("name the link whose pose you want, such as palm_left")
        prefix = self._settings.current.frame_prefix
        scene = with_joint_state(self._robot.scene(), request.joints)
        frame, link = (scene.pose(link_name(n, prefix)) for n in (request.frame, request.link))
        response.pose = pose_to_msg(np.linalg.inv(frame) @ link)


class _SeeingRobot:
    """The visual mode's `SeeingRobot` for one goal, which is first in its queues."""

    def __init__(
        self, transport: Transport, gate: Gate, goal: Goal, request: Request, limits: SpeedLimits
    ) -> None:
        self._transport, self._result, self._request = transport, goal.result, request
        self.scene, self.now = partial(gate.robot.scene, fresh=True), time.monotonic
        self.move: Callable[[TargetSolver], None] = partial(gate.move, request, limits=limits)

    def look(self) -> Pixels:
        self._request.check_cancelled()
        self._request.report("looking", 0.0)
        grey = pixels_of(self._transport.latest_frame(HEAD_CAMERA))[..., :3].mean(axis=2)
        return np.asarray(grey * (255 / max(grey.max(), 1)), np.uint8)

    def report(self, solution: TargetSolution, looks: int) -> None:
        self._request.arrival = solution, solution.scene.positions(solution.names)
        self._result.looks = looks
