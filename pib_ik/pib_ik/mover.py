"""Plans one motion at a time, and runs it beside the others as soon as they cannot meet."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from control_msgs.action import FollowJointTrajectory
from rclpy.node import Node

from pib_core.errors import UnavailableError, UnreachableError
from pib_core.ros.calling import Action
from pib_core.ros.messages import joint_trajectory_msg, seconds_of
from pib_core.ros.serving import Goal
from pib_core.trajectory import Trajectory
from pib_ik.collision import Hit
from pib_ik.destinations import Destination, Finder
from pib_ik.job_watch import JobWatch
from pib_ik.messages import report_pose
from pib_ik.motions import Pace, hit_ahead, plan_motion, stay_apart
from pib_ik.queues import POLL_PERIOD
from pib_ik.surroundings import Surroundings
from pib_interfaces.action import MoveTo

TRAFFIC_POLL_PERIOD = 0.1  # s
SILENCE_TIMEOUT = 5.0  # s without feedback; DDS takes 20 s to miss a killed executor


def tell(goal: Goal, state: str, progress: float = 0.0) -> None:
    goal.feedback(MoveTo.Feedback(state=state, progress=progress))


class Mover:
    """The caller must hold the turn of every part that it moves."""

    def __init__(self, node: Node, surroundings: Surroundings) -> None:
        self._surroundings, self._job = surroundings, JobWatch(node)
        self._follow = Action(node, FollowJointTrajectory, "executor/follow_joint_trajectory")
        self._clock_may_pause = bool(node.get_parameter("use_sim_time").value)
        self._planning = threading.Lock()
        self._running: list[Trajectory] = []

    def move(self, goal: Goal, find: Finder, pace: Pace) -> None:
        """Go where `find` says, and keep the goal's result up to date however that ends."""
        destination, motion = self._claim_way(goal, find, pace)
        try:
            goal.check_cancelled()
            if motion.duration:
                self._run(goal, motion, destination)
        finally:
            self._running.remove(motion)
        if destination.problem:
            raise UnreachableError(f"{destination.problem}; moved as near as possible")

    def _claim_way(self, goal: Goal, find: Finder, pace: Pace) -> tuple[Destination, Trajectory]:
        """Plan, and again after each change in the traffic, until the motion may start."""
        while True:
            tell(goal, "planning")
            with self._turn_to_plan(goal):
                # Read first: a motion that ends after this shows in the joint state that follows.
                running, drawing = list(self._running), self._job.is_at_the_paper()
                destination = self._destination(goal, find, running)
                motion = plan_motion(destination, pace, goal.check_cancelled)
                others = running + (self._drawing_beside([motion, *running]) if drawing else [])
                if not others or stay_apart(destination.scene, motion, others):
                    self._running.append(motion)
                    return destination, motion
            tell(goal, "queued")
            while set(running) <= set(self._running) and drawing == self._job.is_at_the_paper():
                goal.cancelled.wait(TRAFFIC_POLL_PERIOD)
                goal.check_cancelled()

    @contextmanager
    def _turn_to_plan(self, goal: Goal) -> Iterator[None]:
        while not self._planning.acquire(timeout=POLL_PERIOD):
            goal.check_cancelled()
        try:
            yield
        finally:
            self._planning.release()

    def _destination(self, goal: Goal, find: Finder, running: list[Trajectory]) -> Destination:
        scene = self._surroundings.scene(fresh=True)
        for other in running:
            scene = scene.moved(other.joint_names, other.positions[-1])
        destination = find(scene)
        self._job.check_not_drawing_with(destination.names)
        report_pose(goal.result, destination, destination.positions)
        if destination.problem and not goal.request.move_to_closest:
            raise UnreachableError(destination.problem)
        return destination

    def _drawing_beside(self, motions: list[Trajectory]) -> list[Trajectory]:
        """Return the job's plan, unless one of the motions has its arm during a pause."""
        plan = self._job.plan()
        moved = {name for motion in motions for name in motion.joint_names}
        return [plan] if moved.isdisjoint(plan.joint_names) else []

    def _run(self, goal: Goal, motion: Trajectory, destination: Destination) -> None:
        elapsed, heard_at, scene = 0.0, time.monotonic(), destination.scene
        blocked: Hit | None = None

        def on_feedback(feedback: Any) -> None:
            nonlocal elapsed, heard_at
            elapsed, heard_at = seconds_of(feedback.desired.time_from_start), time.monotonic()
            tell(goal, "moving", min(elapsed / motion.duration, 1.0))

        def must_end() -> bool:
            nonlocal scene, blocked
            if time.monotonic() - heard_at > SILENCE_TIMEOUT and not self._clock_may_pause:
                running.cancel()
                raise UnavailableError("the executor has stopped answering; start it again")
            if not blocked and (boxes := self._surroundings.boxes()) != scene.boxes:
                added = [box for box in boxes if box not in scene.boxes]
                scene, blocked = (
                    replace(scene, boxes=boxes),
                    hit_ahead(scene, motion, elapsed, added),
                )
            return goal.cancelled.is_set() or blocked is not None

        running = self._follow.start(on_feedback, trajectory=joint_trajectory_msg(_moving(motion)))
        heard_at = time.monotonic()
        running.wait(must_end)
        arrived = self._surroundings.scene(fresh=True).positions(destination.names)
        report_pose(goal.result, destination, arrived)
        goal.result.duration += elapsed
        if blocked:
            raise UnreachableError(f"halted, since further on {blocked}; send the motion again")
        running.result()
        goal.result.duration += motion.duration - elapsed  # The last feedback may come too late.


def _moving(motion: Trajectory) -> Trajectory:
    """Leave out the joints that stand still; they may be outside their limits, or have no motor."""
    columns = np.flatnonzero(motion.velocities.any(axis=0)).tolist()
    names = [motion.joint_names[column] for column in columns]
    return Trajectory(
        names, motion.times, motion.positions[:, columns], motion.velocities[:, columns]
    )
