"""The robot as the visual mode reaches it through ROS."""

import time

import numpy as np
from rclpy.node import Node

from pib_core.camera import Pixels
from pib_core.ros.frames import latest_frame
from pib_core.ros.images import pixels_of
from pib_core.ros.serving import Goal
from pib_ik.destinations import Destination, Finder
from pib_ik.messages import report_pose
from pib_ik.motions import Pace
from pib_ik.mover import Mover, tell
from pib_ik.scene import Scene
from pib_ik.surroundings import Surroundings

CAMERA_TOPIC = "camera/image"


class VisualRobot:
    """A `SeeingRobot` for one goal, which holds the turns of its arm and of the head."""

    def __init__(
        self, node: Node, surroundings: Surroundings, mover: Mover, goal: Goal, pace: Pace
    ) -> None:
        self._node, self._surroundings, self._mover = node, surroundings, mover
        self._goal, self._pace = goal, pace

    def scene(self) -> Scene:
        return self._surroundings.scene(fresh=True)

    def move(self, find: Finder) -> None:
        self._mover.move(self._goal, find, self._pace)

    def look(self) -> Pixels:
        self._goal.check_cancelled()
        tell(self._goal, "looking")
        grey = pixels_of(latest_frame(self._node, CAMERA_TOPIC))[..., :3].mean(axis=2)
        return np.asarray(grey * (255 / max(grey.max(), 1)), np.uint8)

    def now(self) -> float:
        return time.monotonic()

    def report(self, destination: Destination, looks: int) -> None:
        report_pose(self._goal.result, destination, destination.scene.positions(destination.names))
        self._goal.result.looks = looks
