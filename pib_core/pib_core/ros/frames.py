"""Fetching one frame from a camera's topic."""

import time
from typing import Any

from rclpy.exceptions import NameValidationException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CompressedImage, Image

from pib_core.errors import InputError, TimedOutError, UnavailableError
from pib_core.ros.topics import helper_node

FRAME_TIMEOUT = 8.0  # s
POLL_PERIOD = 0.02  # s
FRAME_TYPES = {"sensor_msgs/msg/Image": Image, "sensor_msgs/msg/CompressedImage": CompressedImage}


def latest_frame(node: Node, topic: str) -> Any:
    """Return the next Image or CompressedImage, or the one that a latched topic holds.

    A node of its own does the listening, because `node` is busy with the request.
    """
    deadline = time.monotonic() + FRAME_TIMEOUT
    frame_type, qos = _find_camera(node, topic, deadline)
    listener = helper_node(node, "camera")
    executor = SingleThreadedExecutor(context=node.context)
    frames: list[Any] = []
    try:
        listener.create_subscription(frame_type, node.resolve_topic_name(topic), frames.append, qos)
        executor.add_node(listener)
        while not frames:
            if time.monotonic() > deadline:
                raise TimedOutError(
                    f"no frame came on {topic} within {FRAME_TIMEOUT:g} s; check the camera"
                )
            executor.spin_once(timeout_sec=POLL_PERIOD)
        return frames[0]
    finally:
        executor.shutdown()
        listener.destroy_node()


def _find_camera(node: Node, topic: str, deadline: float) -> tuple[Any, QoSProfile]:
    """Return the topic's message type, and the best QoS that its publishers offer."""
    try:
        name = node.resolve_topic_name(topic)
    except (NameValidationException, RuntimeError, ValueError):
        raise InputError(f"{topic!r} is not a topic name; give one such as camera/image") from None
    while not (publishers := node.get_publishers_info_by_topic(name)):
        if time.monotonic() > deadline:
            raise UnavailableError(f"nothing publishes {name}; start the camera or check the name")
        time.sleep(POLL_PERIOD)
    if publishers[0].topic_type not in FRAME_TYPES:
        raise InputError(
            f"{name} carries {publishers[0].topic_type}; give a topic of {' or '.join(FRAME_TYPES)}"
        )
    offers = [publisher.qos_profile for publisher in publishers]
    qos = QoSProfile(depth=1)
    if any(offer.reliability != ReliabilityPolicy.RELIABLE for offer in offers):
        qos.reliability = ReliabilityPolicy.BEST_EFFORT
    if all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers):
        qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
    return FRAME_TYPES[publishers[0].topic_type], qos
