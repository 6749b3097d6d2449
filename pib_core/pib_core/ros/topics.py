"""Topics that several nodes follow."""

import threading
import time
from functools import lru_cache
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from pib_core.errors import UnavailableError
from pib_core.joints import HOME
from pib_core.model import RobotModel, pib_model
from pib_core.profile import Profile

# The last message also reaches subscribers that start late.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
DISCOVERY_TIME = 5.0  # s after a node's start in which a publisher may still be unknown to it

_parsed_model = lru_cache(maxsize=1)(RobotModel)


class Latest:
    """The newest message of a topic. It is decoded only on request, which keeps it cheap."""

    def __init__(
        self, node: Node, message_type: Any, topic: str, qos: QoSProfile | int = 1
    ) -> None:
        self._type, self._data, self._arrived = message_type, b"", threading.Event()
        self._subscription = node.create_subscription(
            message_type, topic, self._keep, qos, raw=True
        )

    def _keep(self, data: bytes) -> None:
        self._data = data
        self._arrived.set()

    @property
    def has_publisher(self) -> bool:
        return bool(self._subscription.get_publisher_count())

    @property
    def has_message(self) -> bool:
        return bool(self._data)

    def get(self, timeout: float = 5.0, fresh: bool = False) -> Any:
        """Return the newest message, or with `fresh` the next. Not for the spinning thread."""
        from rclpy.serialization import deserialize_message

        if fresh:
            self._arrived.clear()
        if not self._arrived.wait(timeout):
            raise UnavailableError(
                f"nothing is published on {self._subscription.topic_name}; "
                "check that the nodes are running and the robot is connected"
            )
        return deserialize_message(self._data, self._type)


class RobotFacts:
    """What the executor publishes about the robot. Not for the spinning thread, as it may wait.

    Without an executor, the answers are those of an ideal pib at home.
    """

    def __init__(self, node: Node) -> None:
        self._discovered_at = time.monotonic() + DISCOVERY_TIME
        self._profile = Latest(node, String, "profile", LATCHED)
        self._description = Latest(node, String, "robot_description", LATCHED)
        self._joints = Latest(node, JointState, "joint_states")

    def profile(self) -> Profile:
        message = self._message(self._profile)
        return Profile.from_json(message.data) if message else Profile()

    def model(self) -> RobotModel:
        """Return the model, its limits narrowed to what the robot's motors allow."""
        message = self._message(self._description)
        return _parsed_model(message.data) if message else pib_model()

    def joints(self, fresh: bool = False) -> dict[str, float]:
        state = self._message(self._joints, fresh)
        return dict(zip(state.name, state.position, strict=True)) if state else dict(HOME)

    def _message(self, topic: Latest, fresh: bool = False) -> Any:
        while not topic.has_publisher:
            if time.monotonic() > self._discovered_at:
                return None
            time.sleep(0.01)
        return topic.get(fresh=fresh)
