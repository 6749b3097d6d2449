"""The webots_ros2_driver plugin that joins pib in Webots to the executor.

Where that driver is not installed, `python -m pib_webots.driver DRIVER.urdf` runs the plugin as a
plain extern controller.
"""

import signal
import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from xml.etree import ElementTree

import rclpy
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from pib_core.objects import Objects
from pib_core.profile import Profile
from pib_core.ros.interfaces import JobStatus, SceneObjects
from pib_core.ros.messages import set_seconds
from pib_core.ros.object_messages import objects_from_msg
from pib_core.ros.state import JOB_AT_REST
from pib_core.ros.topics import LATCHED, Latest
from pib_core.ros.webots import LAYOUT_TOPIC, Layout
from pib_webots.desk import Desk
from pib_webots.devices import Camera, Motors, Speaker
from pib_webots.things import Things
from pib_webots.world import WorldFiles

SPINS_PER_STEP = 4  # each takes at most one message


class PibDriver:
    """The driver keeps Python's interpreter lock between calls, so there can be no threads."""

    def init(self, webots_node: Any, properties: Mapping[str, str]) -> None:
        """Start the node. `properties` are the plugin's elements in the driver's URDF."""
        self._robot = robot = webots_node.robot
        folder = Path(properties["folder"])
        self._context = Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self._node = node = Node("webots", namespace=properties["namespace"], context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(node)

        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._motors = Motors(robot, node)
        self._camera = Camera(robot, node, properties["camera_frame"])
        self._speaker = Speaker(robot, node, folder)
        self._desk = Desk(robot, WorldFiles(folder).texture)
        setup = Profile().drawing_setup()
        self._desk.lay_out(Layout(setup.tool, setup.paper))
        node.create_subscription(String, LAYOUT_TOPIC, self._lay_out, LATCHED)
        self._things, self._job = Things(robot), Latest(node, JobStatus, "job_status", LATCHED)
        self._objects: Objects = {}
        node.create_subscription(SceneObjects, "objects", self._show_objects, LATCHED)

    def step(self) -> None:
        """Take in messages, serve the devices and publish /clock, once per simulation step."""
        for _ in range(SPINS_PER_STEP):
            self._executor.spin_once(timeout_sec=0)
        now = Clock()
        set_seconds(now.clock, self._robot.getTime())
        self._motors.step(now.clock)
        if self._objects:
            self._things.carry(self._motors.angles)
        drawing = self._objects and self._job.fetch() and self._job.get().state not in JOB_AT_REST
        self._desk.suit(self._objects, bool(drawing))
        self._camera.step(now.clock)
        self._clock.publish(now)

    def stop(self) -> None:
        """Leave the ROS graph, which tells the executor that Webots is gone."""
        self._node.destroy_node()
        self._context.try_shutdown()

    def _lay_out(self, message: String) -> None:
        self._desk.lay_out(Layout.from_json(message.data))

    def _show_objects(self, message: SceneObjects) -> None:
        self._objects = objects_from_msg(message.objects)
        self._things.show(self._objects)


def _main(driver_urdf: str) -> None:
    from controller import Supervisor

    properties = ElementTree.parse(driver_urdf).iterfind("webots/plugin/*")
    robot, driver, asked_to_stop = Supervisor(), PibDriver(), threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: asked_to_stop.set())
    driver.init(SimpleNamespace(robot=robot), {each.tag: each.text or "" for each in properties})
    try:
        while robot.step(int(robot.getBasicTimeStep())) != -1 and not asked_to_stop.is_set():
            driver.step()
    finally:
        driver.stop()


if __name__ == "__main__":
    _main(sys.argv[1])
