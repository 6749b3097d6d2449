"""Following a topic without waking the node for each message."""

import threading
import time
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message

from pib_core.errors import UnavailableError

# The last message also reaches subscribers that start late.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
POLL_PERIOD = 0.005  # s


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
        """Whether a publisher is known at this moment."""
        return bool(self._subscription.get_publisher_count())

    @property
    def has_message(self) -> bool:
        """Whether any message has arrived yet."""
        return self.fetch() > 0

    def get(self, timeout: float = 5.0, fresh: bool = False) -> Any:
        """Return the newest message, or with `fresh` the next, or raise UnavailableError."""
        return self.after(self.fetch() if fresh else 0, timeout)

    def fetch(self) -> int:
        """Fetch what has arrived, and return how many messages have been fetched in all."""
        with self._lock, self._subscription.handle:
            if taken := self._subscription.handle.take_message(self._type, True):
                self._data, self._count = taken[0], self._count + 1
            return self._count

    def after(self, count: int, timeout: float, check: Callable[[], None] = lambda: None) -> Any:
        """Return the newest message once more than `count` are fetched. `check` may raise."""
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


def helper_node(owner: Node, purpose: str) -> Node:
    """Return a hidden node beside `owner`, for what must be spun by another thread."""
    quiet = {
        "use_global_arguments": False,
        "enable_rosout": False,
        "start_parameter_services": False,
    }
    name, namespace = f"_{owner.get_name()}_{purpose}", owner.get_namespace()
    return Node(name, namespace=namespace, context=owner.context, **quiet)
