"""The whole fleet on a few topics, at rates by the wall clock however fast it runs."""

import json
from dataclasses import asdict

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header, String

from pib_core.ros.messages import packed_bytes, set_seconds
from pib_core.ros.topics import LATCHED
from pib_core.throttle import Throttle
from pib_fleet.collisions import Collision
from pib_fleet.fleet import Fleet

WORLD_FRAME = "map"
CLOCK_PERIOD = 0.01  # s
STATE_PERIOD = 0.1  # s
EVENTS_DEPTH = 100  # messages that a slow subscriber may fall behind
COLUMNS = ("x", "y", "z", "heading", "vx", "vy", "turn")
FIELDS = [
    PointField(name=name, offset=4 * column, datatype=PointField.FLOAT32, count=1)
    for column, name in enumerate(COLUMNS)
]


class FleetPublisher:
    """Only `now` may be called from another thread than the stepping one."""

    def __init__(self, fleet: Fleet, node: Node) -> None:
        self._fleet, self._time = fleet, fleet.time
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._names = node.create_publisher(String, "fleet/names", LATCHED)
        self._poses = node.create_publisher(PointCloud2, "fleet/poses", 1)
        self._collisions = node.create_publisher(String, "fleet/collisions", EVENTS_DEPTH)
        self._clock_rate, self._state_rate = Throttle(CLOCK_PERIOD), Throttle(STATE_PERIOD)
        self._named, self._events_seen = -1, 0
        self._lasting: list[Collision] = []
        self.publish()

    def now(self) -> Time:
        """Return the fleet's time."""
        set_seconds(stamp := Time(), self._time)
        return stamp

    def publish_if_due(self) -> None:
        """Call it between any two steps."""
        self._time = self._fleet.time
        if self._clock_rate.is_due():
            self._publish_clock()
        if self._state_rate.is_due():
            self._publish_state()

    def publish(self) -> None:
        """Publish all that is new."""
        self._time = self._fleet.time
        self._publish_clock()
        self._publish_state()

    def _publish_clock(self) -> None:
        if self._clock.get_subscription_count():
            self._clock.publish(Clock(clock=self.now()))

    def _publish_state(self) -> None:
        if len(robots := self._fleet.robots) != self._named:  # Robots come, but never go.
            self._named = len(robots)
            self._names.publish(String(data="\n".join(robots)))
        if self._poses.get_subscription_count():
            self._poses.publish(self._cloud())
        news = self._collision_news()
        if news and self._collisions.get_subscription_count():
            self._collisions.publish(String(data=json.dumps(list(map(asdict, news)))))

    def _cloud(self) -> PointCloud2:
        poses = self._fleet.poses
        rows = np.zeros((len(poses), len(COLUMNS)), "<f4")
        rows[:, :2], rows[:, 3], rows[:, 4:] = poses[:, :2], poses[:, 2], self._fleet.velocities
        return PointCloud2(
            header=Header(stamp=self.now(), frame_id=WORLD_FRAME),
            height=1,
            width=len(rows),
            fields=FIELDS,
            point_step=4 * len(COLUMNS),
            row_step=rows.nbytes,
            data=packed_bytes(rows.tobytes()),
            is_dense=True,
        )

    def _collision_news(self) -> list[Collision]:
        """Return the collisions that have ended since the last call, and those that have begun."""
        ended = [event for event in self._lasting if event.end is not None]
        begun = self._fleet.collisions[self._events_seen :]
        self._events_seen += len(begun)
        self._lasting = [event for event in (*self._lasting, *begun) if event.end is None]
        return [*ended, *begun]
