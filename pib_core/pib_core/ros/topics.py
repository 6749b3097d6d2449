"""Following a topic without waking the node for each message."""

import threading
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from pib_core.ros.names import LATCHED_TOPICS
from pib_core.ros.transport import Topic

# The last message also reaches subscribers that start late.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
BEST_EFFORT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


def qos_of(name: str, depth: int = 1) -> QoSProfile | int:
    """Return the QoS of one of our topics."""
    return LATCHED if name in LATCHED_TOPICS else depth


def names_known(node: Node) -> int:
    """Return how many DDS topics the node knows, with those under services and actions."""
    return len(node.get_topic_names_and_types(no_demangle=True))


class _NeverRun(CallbackGroup):
    """Keeps a subscription out of its executor's sight."""

    def can_execute(self, entity: Any) -> bool:
        return False


class Latest(Topic):
    """Leaves the newest message in the middleware until it is asked for.

    Waking rclpy's executor for each joint state would cost a tenth of a core.
    """

    def __init__(
        self, node: Node, message_type: Any, topic: str, qos: QoSProfile | int = 1
    ) -> None:
        self._node, self._type, self._lock = node, message_type, threading.Lock()
        self._data, self._count = b"", 0
        self._group = _NeverRun()
        self.subscription = node.create_subscription(
            message_type, topic, lambda _: None, qos, callback_group=self._group, raw=True
        )
        self.name = self.subscription.topic_name

    @property
    def has_publisher(self) -> bool:
        return bool(self.subscription.get_publisher_count())

    def fetch(self) -> int:
        with self._lock, self.subscription.handle:
            if taken := self.subscription.handle.take_message(self._type, True):
                self._data, self._count = taken[0], self._count + 1
            return self._count

    def _newest(self) -> Any:
        return deserialize_message(self._data, self._type)

    def _names_known(self) -> int:
        return names_known(self._node)


def helper_node(owner: Node, purpose: str, kind: Callable[..., Any] = Node) -> Any:
    """Return a hidden node beside `owner`, for what must be spun by another thread."""
    quiet = {
        "use_global_arguments": False,
        "enable_rosout": False,
        "start_parameter_services": False,
    }
    name, namespace = f"_{owner.get_name()}_{purpose}", owner.get_namespace()
    return kind(name, namespace=namespace, context=owner.context, **quiet)
