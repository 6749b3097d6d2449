"""Fetching frames from a camera's topic."""

import threading
import time
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.exceptions import NameValidationException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CompressedImage, Image

from pib_core.errors import InputError, TimedOutError, UnavailableError
from pib_core.ros.topics import Latest, helper_node

FRAME_TIMEOUT = 8.0  # s
POLL_PERIOD = 0.02  # s
IDLE_TIME = 5.0  # s after which a feed lets its camera rest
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
                raise _no_frame(topic)
            executor.spin_once(timeout_sec=POLL_PERIOD)
        return frames[0]
    finally:
        executor.shutdown()
        listener.destroy_node()


class FrameFeeds:
    """Keeps listening to a camera for a while, for a node that wants frame after frame."""

    def __init__(self, node: Node) -> None:
        self._node, self._lock = node, threading.Lock()
        self._feeds: dict[str, Latest] = {}
        self._last_use = 0.0
        node.create_timer(1.0, self._close_idle, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def next_frame(self, topic: str) -> Any:
        """Return what `latest_frame` does. This waits, so it is not for the node's own thread."""
        with self._lock:
            if topic not in self._feeds:
                frame_type, qos = _find_camera(self._node, topic, time.monotonic() + FRAME_TIMEOUT)
                self._feeds[topic] = Latest(self._node, frame_type, topic, qos)
            feed = self._feeds[topic]
            is_latched = (
                feed.subscription.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
            )
            try:
                return feed.after(0 if is_latched else feed.fetch(), FRAME_TIMEOUT)
            except UnavailableError:
                raise _no_frame(topic) from None
            finally:
                self._last_use = time.monotonic()

    def _close_idle(self) -> None:
        if self._lock.acquire(blocking=False):
            while self._feeds and time.monotonic() > self._last_use + IDLE_TIME:
                self._node.destroy_subscription(self._feeds.popitem()[1].subscription)
            self._lock.release()


def _no_frame(topic: str) -> TimedOutError:
    return TimedOutError(f"no frame came on {topic} within {FRAME_TIMEOUT:g} s; check the camera")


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
