"""Topics that several nodes follow."""

import threading
import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from control_msgs.msg import JointTrajectoryControllerState
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from pib_core.errors import UnavailableError
from pib_core.joints import HOME
from pib_core.model import RobotModel, pib_model
from pib_core.motors import Motors
from pib_core.profile import Profile
from pib_core.ros.messages import motors_from_msg
from pib_interfaces import msg

# The last message also reaches subscribers that start late.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
DISCOVERY_TIME = 5.0  # s after a node's start in which a publisher may still be unknown to it
CONNECTION_TIME = 20.0  # s that an executor may take to reach its robot
POLL_PERIOD = 0.005  # s
USUAL_WAIT = 0.5  # s within which a joint state comes when all is well

_parsed_model = lru_cache(maxsize=1)(RobotModel)


class _NeverRun(CallbackGroup):
    """Keeps a subscription out of its executor's sight."""

    def can_execute(self, entity: Any) -> bool:
        return False


class Latest:
    """The newest message of a topic.

    It stays in the middleware until it is asked for, since waking rclpy's executor for each joint
    state would cost a tenth of a core.
    """

    def __init__(
        self, node: Node, message_type: Any, topic: str, qos: QoSProfile | int = 1
    ) -> None:
        self._type, self._lock = message_type, threading.Lock()
        self._data, self._count = b"", 0
        self._group = _NeverRun()
        self._subscription = node.create_subscription(
            message_type, topic, lambda _: None, qos, callback_group=self._group, raw=True
        )

    @property
    def has_publisher(self) -> bool:
        return bool(self._subscription.get_publisher_count())

    @property
    def has_message(self) -> bool:
        return self.fetch() > 0

    def get(self, timeout: float = 5.0, fresh: bool = False) -> Any:
        """Return the newest message, or with `fresh` the next."""
        return self._after(self.fetch() if fresh else 0, timeout)

    def fetch(self) -> int:
        """Fetch what has arrived, and return how many messages have been fetched in all."""
        with self._lock, self._subscription.handle:
            if taken := self._subscription.handle.take_message(self._type, True):
                self._data, self._count = taken[0], self._count + 1
            return self._count

    def _after(self, count: int, timeout: float, check: Callable[[], None] = lambda: None) -> Any:
        deadline = time.monotonic() + timeout
        while self.fetch() <= count:
            check()
            if time.monotonic() > deadline:
                raise UnavailableError(
                    f"nothing is published on {self._subscription.topic_name}; "
                    "check that the nodes are running and the robot is connected"
                )
            time.sleep(POLL_PERIOD)
        return deserialize_message(self._data, self._type)


class JointStates(Latest):
    """The robot's joints. When none come, the executor's diagnostics say why."""

    def __init__(self, node: Node) -> None:
        super().__init__(node, JointState, "joint_states")
        self._node, self._fault = node, ""
        self._diagnostics: Any = None
        self._controller: Latest | None = None

    def angles(self, timeout: float = CONNECTION_TIME, fresh: bool = False) -> dict[str, float]:
        state = self._state(timeout, fresh)
        return dict(zip(state.name, state.position, strict=True))

    def commanded(self, fresh: bool = False) -> dict[str, float]:
        """Return the angles from which a motion starts. Measured ones lag and sag behind them."""
        state = self._state(CONNECTION_TIME, fresh)
        if state.header.frame_id != "measured":
            return dict(zip(state.name, state.position, strict=True))
        with self._lock:
            self._controller = self._controller or Latest(
                self._node, JointTrajectoryControllerState, "executor/controller_state"
            )
        state = self._controller.get(CONNECTION_TIME, fresh)
        return dict(zip(state.joint_names, state.reference.positions, strict=True))

    def _state(self, timeout: float, fresh: bool) -> JointState:
        count = self.fetch() if fresh else 0
        try:
            return self._after(count, min(timeout, USUAL_WAIT))
        except UnavailableError:
            self._listen_for_faults()
            return self._after(count, timeout - USUAL_WAIT, self._raise_fault)

    def _listen_for_faults(self) -> None:
        self._fault = ""
        self._diagnostics = self._diagnostics or self._node.create_subscription(
            DiagnosticArray, "/diagnostics", self._note_fault, 10
        )

    def _raise_fault(self) -> None:
        if self._fault:
            raise UnavailableError(self._fault) from None

    def _note_fault(self, diagnostics: DiagnosticArray) -> None:
        executor = f"{self._node.get_namespace()}/executor".lstrip("/")
        for status in diagnostics.status:
            if status.name == executor and status.level == status.ERROR:
                self._fault = status.message


class RobotFacts:
    """What the executor publishes about the robot. Not for the spinning thread, as it may wait.

    Without an executor, the answers are those of an ideal pib at home.
    """

    def __init__(self, node: Node) -> None:
        self._discovered_at = time.monotonic() + DISCOVERY_TIME
        self._profile = Latest(node, String, "profile", LATCHED)
        self._description = Latest(node, String, "robot_description", LATCHED)
        self._motors = Latest(node, msg.Motors, "executor/motors", LATCHED)
        self._joints = JointStates(node)

    def profile(self) -> Profile:
        if not self._is_published(self._profile):
            return Profile()
        return Profile.from_json(self._profile.get(CONNECTION_TIME).data)

    def model(self) -> RobotModel:
        """Return the model, its limits narrowed to what the robot's motors allow."""
        if not self._is_published(self._description):
            return pib_model()
        return _parsed_model(self._description.get(CONNECTION_TIME).data)

    def motors(self) -> Motors:
        if not self._is_published(self._motors):
            return Motors()
        return motors_from_msg(self._motors.get(CONNECTION_TIME))

    def joints(self, fresh: bool = False) -> dict[str, float]:
        """Return the commanded angles (rad); with `fresh`, those of the next joint state."""
        return self._joints.commanded(fresh) if self._is_published(self._joints) else dict(HOME)

    def _is_published(self, topic: Latest) -> bool:
        while not topic.has_publisher and time.monotonic() < self._discovered_at:
            time.sleep(0.01)
        return topic.has_publisher
