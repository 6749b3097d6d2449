"""Starts Webots with pib, driven through webots_ros2_driver. pib.launch.py includes it."""

import shutil
import tempfile
from pathlib import Path

from launch.actions import DeclareLaunchArgument, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnShutdown
from launch.substitutions import LaunchConfiguration
from webots_ros2_driver.webots_controller import WebotsController
from webots_ros2_driver.webots_launcher import WebotsLauncher

from launch import Action, LaunchContext, LaunchDescription
from pib_webots.proto import ROBOT_NAME
from pib_webots.world import WorldFiles

ARGUMENTS = {
    "namespace": "Namespace of pib's nodes",
    "frame_prefix": "Prefix of the camera's frame name",
}


def _start_webots(context: LaunchContext) -> list[Action]:
    namespace, frame_prefix = (LaunchConfiguration(name).perform(context) for name in ARGUMENTS)
    files = WorldFiles(Path(tempfile.mkdtemp(prefix="pib-")))
    files.write(namespace, frame_prefix)
    clean_up = OnShutdown(on_shutdown=lambda *_: shutil.rmtree(files.folder, ignore_errors=True))
    return [
        RegisterEventHandler(clean_up),
        WebotsLauncher(world=str(files.world), on_exit=Shutdown(reason="Webots was closed")),
        WebotsController(
            robot_name=ROBOT_NAME,
            namespace=namespace.strip("/"),
            parameters=[{"robot_description": str(files.driver_urdf)}],
            respawn=True,  # Resetting the simulation ends the driver.
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    """Declare the ARGUMENTS, and start Webots and its driver with their values."""
    arguments = [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_start_webots)])
