"""The one list of nodes and of the arguments that select them, for `ros2 launch` and `pib up`."""

import logging
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import unquote

from pib_bridge.settings import BridgeSettings
from pib_core.address import same_robot
from pib_core.claims import check_unclaimed
from pib_core.errors import InputError
from pib_core.files import safe_name, user_folder
from pib_core.model import pib_model
from pib_core.profile import PIB, Profile
from pib_core.ros.discovery import users_environment
from pib_core.settings import same_as, setting
from pib_executor.settings import ExecutorSettings, PropSettings
from pib_ik.settings import MotionSettings, SceneSettings
from pib_view.settings import ClassroomSettings, ViewSettings

OWN_NAMESPACE = "pib"  # beside a robot's own stack, which has the usual names


@dataclass(frozen=True)
class SystemSettings(ClassroomSettings, BridgeSettings, ViewSettings, ExecutorSettings):
    """The launch arguments: those of the executor, view, bridge and classroom, and these."""

    params_file: str = setting("", "A YAML file of node parameters")
    namespace: str = setting("", "Namespace of all nodes")
    use_sim_time: bool = setting(False, "Follow /clock; always so with Webots")
    solver: str = same_as(MotionSettings, "solver")
    planning: bool = setting(True, "Start the sketch, IK and draw nodes on this machine")
    executor: bool = setting(True, "Start the executor on this machine")
    audio: bool = setting(True, "Start the audio node on this machine")
    view: bool = setting(False, "Serve the browser view")
    rviz: bool = setting(False, "Open RViz")
    bridge: bool = setting(False, "Serve the URL for Robot(url=...), --url and rosbridge clients")
    classroom: bool = setting(False, "Serve the classroom page")
    vision: bool = setting(False, "Start the vision node on this machine")
    sitter: str = same_as(PropSettings, "sitter")
    scene: str = same_as(SceneSettings, "scene")
    tasks: bool = setting(False, "Start the tasks node on this machine")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.executor:
            self.check_backend()
        if self.sitter and self.sim != "physics":
            raise InputError("only the physics simulator has a camera; set `sim` to physics")
        if self.scene:
            self.require_pib("a scene file")
        check_namespace(self.namespace)
        if self.controller:
            self.check_apart(self.namespace)


@dataclass(frozen=True)
class NodeSpec:
    """A node, whose executable in `package` has its name."""

    name: str
    package: str
    parameters: Mapping[str, Any]


def home_of(node: str) -> str:
    """Return the Python package whose module `node` has this node."""
    return "pib_view.classroom" if node == "classroom" else f"pib_{node}"


def check_namespace(namespace: str) -> None:
    """Raise InputError unless this is a ROS namespace, or empty."""
    if not re.fullmatch(r"/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*)?/?", namespace, re.ASCII):
        raise InputError(
            f"{namespace!r} is not a namespace; use letters, digits and _, with a letter first"
        )


def frame_prefix(settings: SystemSettings) -> str:
    """Return the prefix of all frames: the one given, or else the namespace and a slash."""
    namespace = settings.namespace.strip("/")
    return settings.frame_prefix or (namespace and f"{namespace}/")


def nodes_for(settings: SystemSettings) -> list[NodeSpec]:
    """Return the nodes to start. They get only changed arguments, so a parameter file can rule."""
    defaults = SystemSettings()
    values = {
        name: value for name, value in vars(settings).items() if value != getattr(defaults, name)
    }
    if prefix := frame_prefix(settings):
        values["frame_prefix"] = prefix
    if settings.backend == "webots":
        values["use_sim_time"] = True

    def node(name: str, *arguments: str, **more: str) -> NodeSpec:
        given = {key: values[key] for key in (*arguments, "use_sim_time") if key in values}
        return NodeSpec(name, home_of(name).partition(".")[0], given | more)

    nodes = []
    if settings.executor:
        nodes.append(node("executor", *vars(ExecutorSettings()), *vars(PropSettings())))
    if settings.planning:
        journal = {"robot": settings.address} if settings.address else {}
        nodes += [
            node("sketch"),
            node("ik", "solver", "frame_prefix", "scene"),
            node("draw", "frame_prefix", **journal),
        ]
    if settings.audio:
        nodes.append(node("audio", "backend", "robot"))
    if settings.vision:
        nodes.append(node("vision", "frame_prefix"))
    if settings.tasks:
        nodes.append(node("tasks"))
    if settings.view:
        nodes.append(node("view", "robot", *vars(ViewSettings())))
    if settings.bridge or values.keys() & vars(BridgeSettings()):
        nodes.append(node("bridge", *vars(BridgeSettings())))
    if settings.classroom:
        nodes.append(node("classroom", *vars(ClassroomSettings())))
    return nodes


def system_settings(given: Mapping[str, Any], may_create_profile: bool = False) -> SystemSettings:
    """An address means rosbridge and that robot's own profile, unless more is given.

    A controller means ros2_control, and a namespace of our own.
    A model, scene or profile that cannot be used raises InputError, before any node starts.
    """
    defaults = {"backend": "rosbridge"} if given.get("robot") else {}
    if given.get("controller"):
        defaults = {"backend": "ros2_control"}
        given = {**given, "namespace": given.get("namespace") or OWN_NAMESPACE}
    settings = SystemSettings().changed({**defaults, **given})
    if settings.controller and settings.executor:
        check_unclaimed(settings.address)
    model = None  # pib's is known to be good, and loading it would only cost time.
    if not settings.is_pib:
        from pib_core.catalogue import check_usable, load_model

        for warning in check_usable(model := load_model(settings.model, settings.tip)):
            logging.getLogger(__name__).warning("pib: warning: %s", warning)
        if os.path.isfile(path := os.path.expanduser(settings.model)):
            settings = replace(settings, model=os.path.abspath(path))
    if settings.scene:
        from pib_core.scene_file import load_scene

        load_scene(settings.scene, Profile().drawing_setup().paper)
        settings = replace(settings, scene=os.path.abspath(os.path.expanduser(settings.scene)))
    if settings.profile:
        path = os.path.abspath(os.path.expanduser(settings.profile))
        if os.path.exists(path) or not may_create_profile:
            profile = Profile.load(settings.profile)
            if model or profile.model != PIB:
                profile.for_model(model or pib_model())
        return replace(settings, profile=path)
    if settings.robot:
        return replace(settings, profile=default_profile(settings.robot))
    return settings


def default_profile(robot: str) -> str:
    """Return the path of a robot's profile, which may be kept under another name of its host."""
    host, folder = re.sub(r":\d.*$", "", robot), user_folder("config")
    file = folder / f"{safe_name(host)}.json"
    if not file.exists():
        stored = {unquote(each.stem): each for each in sorted(folder.glob("*.json"))}
        file = next((stored[name] for name in same_robot(host, stored)), file)
    return str(file)


def discovery_default() -> dict[str, str]:
    """Stay on this machine unless the user's environment says otherwise."""
    key = "ROS_AUTOMATIC_DISCOVERY_RANGE"
    return {key: users_environment().get(key) or "LOCALHOST"}
