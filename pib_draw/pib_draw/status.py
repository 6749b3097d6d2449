"""Telling everyone where the job stands: status, feedback, markers and speech."""

import threading
from collections.abc import Callable

from control_msgs.msg import JointTrajectoryControllerState
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from pib_core.ros.messages import plan_to_msg
from pib_core.ros.topics import LATCHED, Latest
from pib_core.trajectory import Trajectory
from pib_draw.announcer import Announcer
from pib_draw.markers import DrawingMarkers
from pib_interfaces.msg import JobStatus, Plan

HEARTBEAT_PERIOD = 0.2  # s; the executor lifts the pen when the status stops coming


class Reporter:
    """The job's thread sets the state; a timer repeats it for as long as the job runs."""

    def __init__(self, node: Node, frame_prefix: str) -> None:
        self.plan_time = 0.0
        self.announcer = Announcer(node)
        self._status, self._lock = JobStatus(speed=1.0), threading.RLock()
        self._listener: Callable[[JobStatus], None] | None = None
        self._status_publisher = node.create_publisher(JobStatus, "job_status", LATCHED)
        self._plan_publisher = node.create_publisher(Plan, "job_plan", LATCHED)
        self._markers = DrawingMarkers(node, frame_prefix)
        self._controller = Latest(node, JointTrajectoryControllerState, "executor/controller_state")
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(HEARTBEAT_PERIOD, self._publish, clock=steady)
        self._timer.cancel()
        self.enter(JobStatus.IDLE)

    def begin(self, name: str, listener: Callable[[JobStatus], None]) -> None:
        with self._lock:
            self._status, self.plan_time = JobStatus(name=name, speed=1.0), 0.0
            self._listener = listener
            self._timer.reset()

    def show_plan(self, name: str, plan: Trajectory, plan_time: float) -> None:
        self._plan_publisher.publish(plan_to_msg(plan))
        with self._lock:
            self._markers.show_plan(plan)
            self._status.name, self._status.duration = name, plan.duration
            self.plan_time = plan_time

    def enter(self, state: str, message: str = "") -> None:
        with self._lock:
            self._status.state, self._status.message = state, message
            self._publish(changed=True)

    def end(self, state: str, message: str) -> None:
        with self._lock:
            self.enter(state, message)
            self._listener = None
            self._timer.cancel()

    def _publish(self, changed: bool = False) -> None:
        with self._lock:
            if not (changed or self._listener):
                return
            status = self._status
            if self._controller.has_message:
                status.speed = self._controller.get().speed_scaling_factor or status.speed
            status.plan_time = float(self.plan_time)
            status.time_left = max(status.duration - status.plan_time, 0.0) / status.speed
            if status.state:
                self._status_publisher.publish(status)
                if self._listener:
                    self._listener(status)
            if status.duration:
                self._markers.show_progress(status.plan_time)
