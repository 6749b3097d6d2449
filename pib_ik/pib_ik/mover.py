"""Plans one motion at a time, and runs it beside the others as soon as they cannot meet."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from control_msgs.action import FollowJointTrajectory
from rclpy.node import Node

from pib_core.errors import UnavailableError, UnreachableError
from pib_core.ros.calling import Action
from pib_core.ros.messages import joint_trajectory_msg, plan_from_msg, seconds_of
from pib_core.ros.serving import Goal
from pib_core.ros.topics import LATCHED, Latest
from pib_core.trajectory import Trajectory
from pib_ik.destinations import Destination
from pib_ik.messages import report_pose
from pib_ik.motions import Pace, plan_motion, stay_apart
from pib_ik.queues import POLL_PERIOD
from pib_ik.scene import Scene
from pib_ik.surroundings import Surroundings
from pib_interfaces.action import MoveTo
from pib_interfaces.msg import JobStatus, Plan

JOB_POLL_PERIOD = 0.1  # s
SILENCE_TIMEOUT = 5.0  # s without feedback; DDS takes 20 s to miss a killed executor
STATES_ON_THE_PAPER = (JobStatus.DRAWING, JobStatus.PAUSED, JobStatus.CHANGING_PEN)


def tell(goal: Goal, state: str, progress: float = 0.0) -> None:
    goal.feedback(MoveTo.Feedback(state=state, progress=progress))


class Mover:
    """The caller must hold the turn of every part that it moves."""

    def __init__(self, node: Node, surroundings: Surroundings) -> None:
        self._surroundings = surroundings
        self._follow = Action(node, FollowJointTrajectory, "executor/follow_joint_trajectory")
        self._job_status = Latest(node, JobStatus, "job_status", LATCHED)
        self._job_plan = Latest(node, Plan, "job_plan", LATCHED)
        self._clock_may_pause = bool(node.get_parameter("use_sim_time").value)
        self._planning = threading.Lock()
        self._running: list[Trajectory] = []

    def move(self, goal: Goal, find: Callable[[Scene], Destination], pace: Pace) -> None:
        """Go where `find` says, and keep the goal's result up to date however that ends."""
        while True:
            tell(goal, "planning")
            with self._turn_to_plan(goal):
                # Read first: a motion that ends after this shows in the joint state that follows.
                running, drawing = list(self._running), self._is_drawing()
                scene = self._surroundings.scene(fresh=True)
                for other in running:
                    scene = scene.moved(other.joint_names, other.positions[-1])
                destination = find(scene)
                report_pose(goal.result, destination, destination.positions)
                if destination.problem and not goal.request.move_to_closest:
                    raise UnreachableError(destination.problem)
                motion = plan_motion(destination, pace, goal.check_cancelled)
                others = running + (self._drawing_beside(motion, running) if drawing else [])
                if not others or stay_apart(destination.scene, motion, others):
                    self._running.append(motion)
                    break
            tell(goal, "queued")
            while set(running) <= set(self._running) and drawing == self._is_drawing():
                goal.cancelled.wait(JOB_POLL_PERIOD)
                goal.check_cancelled()
        try:
            self._run(goal, motion, destination)
        finally:
            self._running.remove(motion)
        if destination.problem:
            raise UnreachableError(f"{destination.problem}; moved as near as possible")

    @contextmanager
    def _turn_to_plan(self, goal: Goal) -> Iterator[None]:
        while not self._planning.acquire(timeout=POLL_PERIOD):
            goal.check_cancelled()
        try:
            yield
        finally:
            self._planning.release()

    def _is_drawing(self) -> bool:
        known = self._job_status.has_publisher and self._job_status.has_message
        return known and self._job_status.get().state in STATES_ON_THE_PAPER

    def _drawing_beside(self, motion: Trajectory, running: list[Trajectory]) -> list[Trajectory]:
        """Return the job's plan, unless its arm has been taken over."""
        plan = plan_from_msg(self._job_plan.get())
        moved = {name for each in (motion, *running) for name in each.joint_names}
        return [plan] if moved.isdisjoint(plan.joint_names) else []

    def _run(self, goal: Goal, motion: Trajectory, destination: Destination) -> None:
        before, heard_at = goal.result.duration, time.monotonic()

        def on_feedback(feedback: Any) -> None:
            nonlocal heard_at
            heard_at, elapsed = time.monotonic(), seconds_of(feedback.desired.time_from_start)
            goal.result.duration = before + elapsed
            tell(goal, "moving", min(elapsed / motion.duration, 1.0))

        def is_cancelled() -> bool:
            if time.monotonic() - heard_at > SILENCE_TIMEOUT and not self._clock_may_pause:
                running.cancel()
                raise UnavailableError("the executor has stopped answering; start it again")
            return goal.cancelled.is_set()

        goal.check_cancelled()
        if not motion.duration:
            return
        running = self._follow.start(on_feedback, trajectory=joint_trajectory_msg(_moving(motion)))
        heard_at = time.monotonic()
        running.wait(is_cancelled)
        arrived = self._surroundings.scene(fresh=True).positions(destination.names)
        report_pose(goal.result, destination, arrived)
        running.result()
        goal.result.duration = before + motion.duration


def _moving(motion: Trajectory) -> Trajectory:
    """Leave out the joints that stand still; they may be outside their limits, or have no motor."""
    columns = np.flatnonzero(motion.velocities.any(axis=0)).tolist()
    names = [motion.joint_names[column] for column in columns]
    return Trajectory(
        names, motion.times, motion.positions[:, columns], motion.velocities[:, columns]
    )
