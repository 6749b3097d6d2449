"""The drawing job, which moves an arm without going through the queues."""

import time
from collections.abc import Collection

from rclpy.node import Node

from pib_core.errors import RobotError
from pib_core.ros.messages import plan_from_msg
from pib_core.ros.topics import LATCHED, Latest
from pib_core.trajectory import Trajectory
from pib_ik.queues import POLL_PERIOD
from pib_ik.targets import parts_of
from pib_interfaces.msg import JobStatus, Plan

STATES_AT_THE_PAPER = (JobStatus.DRAWING, JobStatus.PAUSED, JobStatus.CHANGING_PEN)
STATUS_LAG = 2.0  # s by which the job's own next goal may overtake its status


class JobWatch:
    def __init__(self, node: Node) -> None:
        self._status = Latest(node, JobStatus, "job_status", LATCHED)
        self._plan = Latest(node, Plan, "job_plan", LATCHED)

    def is_at_the_paper(self) -> bool:
        return self._state() in STATES_AT_THE_PAPER

    def plan(self) -> Trajectory:
        return plan_from_msg(self._plan.get())

    def check_not_drawing_with(self, joints: Collection[str]) -> None:
        """Raise RobotError rather than take the arm or its fingers away in mid-stroke."""
        if self._state() != JobStatus.DRAWING:
            return
        arm = parts_of(self._plan.get().joint_names)[0]
        if {arm, arm.replace("_arm", "_hand")}.isdisjoint(parts_of(joints)):
            return
        deadline = time.monotonic() + STATUS_LAG
        while self._state() == JobStatus.DRAWING:
            if time.monotonic() > deadline:
                raise RobotError(f"{arm} is drawing; pause or cancel the drawing first")
            time.sleep(POLL_PERIOD)

    def _state(self) -> str:
        known = self._status.has_publisher and self._status.has_message
        return str(self._status.get().state if known else JobStatus.IDLE)
