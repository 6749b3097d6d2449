"""A mobile robot of the fleet under its namespace, with `cmd_vel` and `odom`."""

import math
from collections.abc import Callable

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node

from pib_core.errors import PibError
from pib_core.ros.topics import BEST_EFFORT, Latest
from pib_fleet.fleet import Fleet
from pib_fleet.ros.arms import namespace_of
from pib_fleet.ros.publishing import WORLD_FRAME

QUEUE_DEPTH = 10
COMPLAINT_PERIOD = 5.0  # s


class ExposedBase:
    """The robot `name`, which has the row `index` of the fleet's arrays."""

    def __init__(self, fleet: Fleet, index: int, name: str, node: Node) -> None:
        self._fleet, self._index, self._robot = fleet, index, fleet.robots[name]
        namespace, self._logger = namespace_of(node, name), node.get_logger()
        self._commands = Latest(node, Twist, f"{namespace}/cmd_vel", BEST_EFFORT)
        self._obeyed = 0
        self._publisher = node.create_publisher(Odometry, f"{namespace}/odom", QUEUE_DEPTH)
        self._odometry = Odometry(child_frame_id=f"{namespace[1:]}/base_footprint")
        self._odometry.header.frame_id = WORLD_FRAME

    def exchange(self, now: Callable[[], Time]) -> None:
        """Obey a new command, and tell where the robot is. Only for the stepping thread."""
        if (count := self._commands.fetch()) != self._obeyed:
            self._obeyed = count
            self._obey(self._commands.get())
        if self._publisher.get_subscription_count():
            self._publish(now())

    def _obey(self, command: Twist) -> None:
        try:
            self._robot.steer(command.linear.x, command.linear.y, command.angular.z)
        except PibError as error:
            self._logger.warning(
                f"{self._commands.name} is ignored: {error}", throttle_duration_sec=COMPLAINT_PERIOD
            )

    def _publish(self, stamp: Time) -> None:
        message, pose, twist = self._odometry, self._odometry.pose.pose, self._odometry.twist.twist
        pose.position.x, pose.position.y, heading = self._fleet.poses[self._index].tolist()
        pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
        vx, vy, twist.angular.z = self._fleet.velocities[self._index].tolist()
        cos, sin = math.cos(heading), math.sin(heading)
        twist.linear.x, twist.linear.y = cos * vx + sin * vy, cos * vy - sin * vx
        message.header.stamp = stamp
        self._publisher.publish(message)
