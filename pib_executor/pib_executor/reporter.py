"""Publishes what the controller does: joint states, controller state and diagnostics."""

import threading
from collections.abc import Callable, Mapping

from builtin_interfaces.msg import Time
from control_msgs.msg import JointTrajectoryControllerState
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from pib_core.errors import STOPPED
from pib_core.throttle import Throttle
from pib_executor.controller import Controller, Snapshot
from pib_executor.messages import controller_state_msg, joint_state_msg

STATE_PERIOD = 0.02  # s of wall time, however fast a simulator runs
QUEUE_DEPTH = 10


class Reporter:
    """May be called from any thread. Its stamps are by `now`, or else by the node's clock."""

    def __init__(
        self,
        node: Node,
        controller: Controller,
        hardware_id: str,
        now: Callable[[], Time] | None = None,
    ) -> None:
        self._node, self._controller, self._hardware_id = node, controller, hardware_id
        self.now = now or (lambda: node.get_clock().now().to_msg())
        self._joint_states = node.create_publisher(JointState, "joint_states", QUEUE_DEPTH)
        self._controller_state = node.create_publisher(
            JointTrajectoryControllerState, "executor/controller_state", QUEUE_DEPTH
        )
        self._throttle = Throttle(STATE_PERIOD)
        self._lock = threading.Lock()  # so that an older state cannot overtake a newer one

    @property
    def _source(self) -> str:
        return "measured" if self._controller.backend.measured else "commanded"

    def header(self, frame_id: str = "") -> Header:
        """Return a header with the present time."""
        return Header(stamp=self.now(), frame_id=frame_id)

    def publish_state_if_due(self, then: Callable[[Snapshot], None]) -> None:
        """Call `publish_state` once in each STATE_PERIOD."""
        if self._throttle.is_due():
            self.publish_state(then)

    def publish_state(self, then: Callable[[Snapshot], None] = lambda snapshot: None) -> None:
        """Publish the joints' state, if it is known, and `then` whatever else derives from it."""
        with self._lock:
            snapshot = self._controller.snapshot()
            if snapshot is None:
                return
            # A joint state has no frame, which leaves that field to say where it comes from.
            header = self.header(self._source)
            if self._joint_states.get_subscription_count():
                self._joint_states.publish(joint_state_msg(snapshot, header))
            if self._controller_state.get_subscription_count():
                self._controller_state.publish(controller_state_msg(snapshot, header))
            then(snapshot)

    def status(self, timing: Mapping[str, str]) -> DiagnosticStatus:
        """Return the status for /diagnostics, with the control loop's `timing` among its values."""
        controller = self._controller
        level, message = DiagnosticStatus.OK, "moving" if controller.motions else "ready"
        if fault := controller.fault:
            level, message = DiagnosticStatus.ERROR, fault
        elif controller.stopped:
            level, message = DiagnosticStatus.WARN, STOPPED
        values = {
            "joint states": self._source,
            "running goals": str(len(controller.motions)),
            "speed": f"{controller.speed:g}",
            **timing,
            **controller.backend.diagnostics(),
        }
        return DiagnosticStatus(
            level=level,
            name=self._node.get_fully_qualified_name().lstrip("/"),
            message=message,
            hardware_id=self._hardware_id,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
