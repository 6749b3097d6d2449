"""Starts the nodes of pib, for any backend. Add -s to `ros2 launch` to see the arguments."""

import json
import os
import tempfile
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ament_index_python import get_package_share_path, get_packages_with_prefixes
from launch.action import Action
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
)
from launch.events.process import ProcessExited
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.logging import launch_config
from launch_ros.actions import Node

from pib_bringup.nodes import (
    NodeSpec,
    SystemSettings,
    discovery_default,
    frame_prefix,
    nodes_for,
    system_settings,
)
from pib_bringup.rviz import rviz_config
from pib_core.catalogue import load_model
from pib_core.errors import InputError, UnavailableError
from pib_core.files import read_bytes
from pib_core.ros import NODE_VARIABLES, PARENT_VARIABLE
from pib_core.settings import Setting

# A drawing goes on without them.
DISPENSABLE_NODES = ("audio", "vision", "tasks", "view", "bridge", "classroom")
TRUTH = {"true": True, "false": False, "True": True, "False": False}
TRANSFORM_RATE = 50.0  # Hz, that of the joint states


def declaration(declared: Setting) -> DeclareLaunchArgument:
    is_switch = isinstance(declared.default, bool)
    return DeclareLaunchArgument(
        declared.name,
        default_value=str(declared.default).lower() if is_switch else str(declared.default),
        description=declared.help,
        choices=list(TRUTH if is_switch else declared.choices) or None,
    )


def value_of(declared: Setting, text: str) -> Any:
    kind = type(declared.default)
    try:
        return TRUTH[text] if kind is bool else kind(text)
    except ValueError:
        raise InputError(f"{declared.name} must be of type {kind.__name__}, not {text!r}") from None


def write_temporary(name: str, content: str) -> str:
    """The file lies in this launch's log folder, where it also helps to find a fault."""
    file = Path(tempfile.mkdtemp(dir=launch_config.log_dir), name)
    file.write_text(content, encoding="utf-8")
    return str(file)


def parameter_files(name: str, values: Mapping[str, Any], settings: SystemSettings) -> list[str]:
    """Return the user's file, then one with the launch arguments, which overrule it."""
    files = []
    if settings.params_file and read_bytes(settings.params_file).strip():
        files.append(os.path.expanduser(settings.params_file))
    if values:
        # JSON quotes every text; launch_ros would leave `n` or `1e3` for rcl to take as no text.
        document = {f"/**/{name}": {"ros__parameters": dict(values)}}
        files.append(write_temporary(f"{name}.yaml", json.dumps(document, ensure_ascii=False)))
    return files


def end_launch(event: ProcessExited, context: LaunchContext) -> list[Action]:
    """As the other nodes shut down, the executor lifts the pen and holds the arm."""
    if context.is_shutdown:
        return []
    if event.returncode:  # Only an exception gives `ros2 launch` a status other than 0.
        raise UnavailableError(f"{event.process_name} has died, so pib stops; see the lines above")
    return [Shutdown(reason=f"{event.process_name} has ended")]


def pib_node(node: NodeSpec, settings: SystemSettings, context: LaunchContext) -> Node:
    variables = {name: context.environment.get(name, ours) for name, ours in NODE_VARIABLES.items()}
    if "launch-prefix" not in context.launch_configurations:  # A debugger would be the parent.
        variables[PARENT_VARIABLE] = str(os.getpid())  # The node ends even if the launch is killed.
    return Node(
        package=node.package,
        executable=node.name,
        namespace=namespace_of(settings),
        parameters=parameter_files(node.name, node.parameters, settings),
        additional_env=variables,
        output="screen",
        on_exit=None if node.name in DISPENSABLE_NODES else end_launch,
    )


def namespace_of(settings: SystemSettings) -> str | None:
    return settings.namespace.strip("/") or None


def tool_node(name: str, settings: SystemSettings, values: dict[str, Any], **more: Any) -> Action:
    """Return one of ROS's own tools. pib draws without them."""
    if name not in get_packages_with_prefixes():
        cure = f"sudo apt install ros-jazzy-{name.replace('_', '-')}"
        return LogInfo(msg=f"Going on without {name}, which is not installed; run: {cure}")
    clock = {"use_sim_time": settings.use_sim_time or settings.backend == "webots"}
    return Node(
        package=name,
        executable=name,
        namespace=namespace_of(settings),
        parameters=parameter_files(name, {**values, **clock}, settings),
        **more,
    )


def state_publisher(settings: SystemSettings) -> Action:
    values = {
        "robot_description": load_model(settings.model, settings.tip).urdf,
        "frame_prefix": frame_prefix(settings),
        "publish_frequency": TRANSFORM_RATE,
    }
    # The executor's description is the one to follow: it has the limits of this very robot.
    remappings = [("robot_description", "~/robot_description")]
    return tool_node("robot_state_publisher", settings, values, remappings=remappings)


def rviz(settings: SystemSettings) -> Action:
    model = load_model(settings.model, settings.tip)
    config = write_temporary("pib.rviz", rviz_config(frame_prefix(settings), model))
    return tool_node("rviz2", settings, {}, arguments=["--display-config", config])


def webots(settings: SystemSettings) -> Action:
    if find_spec("webots_ros2_driver") is None:
        raise UnavailableError(
            "the webots backend needs Webots and its driver; "
            "run: sudo apt install ros-jazzy-webots-ros2-driver"
        )
    file = get_package_share_path("pib_webots") / "webots.launch.py"
    arguments = {"namespace": settings.namespace, "frame_prefix": frame_prefix(settings)}
    return IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(file)), launch_arguments=arguments.items()
    )


def start_pib(context: LaunchContext) -> list[Action]:
    given = {
        declared.name: value_of(declared, context.launch_configurations[declared.name])
        for declared in SystemSettings.declarations()
    }
    settings = system_settings(given, may_create_profile=True)
    actions: list[Action] = []
    for name, value in discovery_default().items():
        actions += [SetEnvironmentVariable(name, value), LogInfo(msg=f"{name} is {value}")]
    if settings.executor and settings.backend == "webots":
        actions.append(webots(settings))
    actions += [pib_node(node, settings, context) for node in nodes_for(settings)]
    if settings.executor:
        actions.append(state_publisher(settings))
    if settings.rviz:
        actions.append(rviz(settings))
    return actions


def generate_launch_description() -> LaunchDescription:
    arguments = map(declaration, SystemSettings.declarations())
    return LaunchDescription([*arguments, OpaqueFunction(function=start_pib)])
