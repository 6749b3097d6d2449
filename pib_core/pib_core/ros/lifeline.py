"""How the executor learns that a node has been killed, long before DDS discovery would tell.

DDS itself asserts a publisher's liveliness, from a thread of its own, so a busy node stays alive.
"""

from collections.abc import Callable
from typing import Any

from rclpy.duration import Duration
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, LivelinessPolicy, QoSProfile
from std_msgs.msg import Empty

TOPIC = "executor/lifeline"
LEASE = 2.0  # s
QOS = QoSProfile(
    depth=1,
    durability=DurabilityPolicy.TRANSIENT_LOCAL,
    liveliness=LivelinessPolicy.AUTOMATIC,
    liveliness_lease_duration=Duration(seconds=LEASE),
)


def hold_lifeline(node: Node) -> None:
    """Have the executor stop the robot should this process die or lose its network."""
    # The message counts as a first sign of life; without one, an early death would go unseen.
    node.create_publisher(Empty, TOPIC, QOS).publish(Empty())


def watch_lifelines(node: Node, on_loss: Callable[[], None]) -> None:
    """Call `on_loss` when a node that holds a lifeline has been silent for LEASE."""

    def on_change(status: Any) -> None:
        if status.not_alive_count_change > 0:  # A node that leaves in good order is not counted.
            on_loss()

    events = SubscriptionEventCallbacks(liveliness=on_change)
    node.create_subscription(Empty, TOPIC, lambda _: None, QOS, event_callbacks=events)
