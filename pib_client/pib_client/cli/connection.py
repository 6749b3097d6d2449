"""Flags from declared settings, those that say which robot is meant, and its session."""

import argparse
import shlex
from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

from pib_bringup import SystemSettings, system_settings
from pib_core.claims import robot_executors
from pib_core.errors import InputError
from pib_core.profile import Profile
from pib_core.settings import Setting, Settings
from pib_executor.settings import ExecutorSettings

if TYPE_CHECKING:
    from pib_client.session import Session
    from pib_core.model import RobotModel

PRIVATE_SYSTEM_FLAGS = (
    "robot",
    "backend",
    "model",
    "tip",
    "controller",
    "joint_states",
    "profile",
    "params_file",
    "sim",
    "flaws",
    "harder",
    "sitter",
    "scene",
    "real_time",
)


def add_settings(
    parser: argparse.ArgumentParser,
    settings: type[Settings],
    title: str,
    only: Collection[str] = (),
    without: Collection[str] = (),
) -> None:
    """Add a flag for each setting. It takes the unit that people type."""
    group = parser.add_argument_group(title)
    for declared in settings.declarations():
        if declared.name not in without and (not only or declared.name in only):
            group.add_argument(f"--{declared.flag}", dest=declared.name, **_argument(declared))


def given_settings(options: argparse.Namespace, settings: type[Settings]) -> dict[str, Any]:
    """Return the SI values of those flags that were given."""
    values = {}
    for declared in settings.declarations():
        if (value := getattr(options, declared.name, None)) is not None:
            scaled = isinstance(declared.default, float)
            values[declared.name] = value * declared.to_si if scaled else value
    return values


def _argument(declared: Setting) -> dict[str, Any]:
    text = declared.help.replace("%", "%%")
    if isinstance(declared.default, bool):
        action = argparse.BooleanOptionalAction if declared.default else "store_true"
        return {"action": action, "default": None, "help": text}
    if declared.default != "":
        text += f" (default: {declared.shown(declared.default)})"
    return {
        "type": type(declared.default),
        "choices": declared.choices or None,
        "metavar": declared.unit.upper() or None,
        "help": text,
    }


def add_attach(parser: argparse.ArgumentParser) -> None:
    """Add --attach, whose value is a namespace or empty, and --url."""
    either = parser.add_mutually_exclusive_group()
    purpose = "Use the nodes that `pib up` or `ros2 launch` has started"
    either.add_argument("--attach", nargs="?", const="", metavar="NAMESPACE", help=purpose)
    either.add_argument("--url", help="Use the nodes behind this URL, which `pib links` prints")


def is_attaching(options: argparse.Namespace) -> bool:
    """Whether the flags name nodes that are running."""
    return options.attach is not None or options.url is not None


def attach(options: argparse.Namespace) -> "Session":
    """Join the nodes that --url or --attach names, or else those without a namespace."""
    from pib_client.session import Session

    return Session.attach(options.attach or "") if options.url is None else Session.at(options.url)


def add_connection(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `connect` reads."""
    title = "which robot (by default a private simulated one)"
    add_settings(parser, SystemSettings, title, only=PRIVATE_SYSTEM_FLAGS[:-1])
    parser.add_argument(
        "--real-time", action="store_true", default=None, help="Do not let the simulator run free"
    )
    add_attach(parser)


def chosen_model(options: argparse.Namespace) -> "RobotModel":
    """Return the robot that --model and --tip name."""
    from pib_core.catalogue import load_model

    return load_model(options.model or "pib", options.tip or "")


def load_profile(options: argparse.Namespace) -> Profile:
    """Return the profile of a command that starts no nodes."""
    return Profile.load(options.profile) if options.profile else Profile()


def needs_nodes(options: argparse.Namespace) -> bool:
    """Whether the flags ask for more than an ideal simulator that runs free and unwatched."""
    given = given_settings(options, SystemSettings).items()
    usual = {("backend", "sim"), ("sim", "ideal"), ("view", False)}
    return (
        is_attaching(options)
        or any(name not in ("model", "tip", "profile", "scene") for name, _ in given - usual)
        or any(getattr(options, name, None) for name in ("camera", "speak"))
    )


def connect(
    options: argparse.Namespace,
    *nodes: str,
    real_time: bool = False,
    may_create_profile: bool = False,
    parameters: Mapping[str, Mapping[str, Any]] | None = None,
) -> "Session":
    """Attach if asked to; otherwise start the named nodes privately, or only their servers."""
    from pib_client.session import LocalSession, Session

    given = given_settings(options, SystemSettings)
    if is_attaching(options):
        for name in given.keys() & set(PRIVATE_SYSTEM_FLAGS) - {"scene"}:
            raise InputError(
                f"--{name.replace('_', '-')} cannot change nodes that are running; "
                "give it to `pib up` or `ros2 launch`, or leave out --attach and --url"
            )
        return _with_scene(attach(options), given.get("scene", ""))
    settings = system_settings({"real_time": real_time, **given}, may_create_profile)
    if getattr(options, "without_nodes", False):
        return LocalSession(settings, nodes, parameters or {})
    return Session.start(settings, nodes, parameters)


def _with_scene(session: "Session", scene: str) -> "Session":
    with ExitStack() as failing:
        failing.enter_context(session)
        if scene:
            from pib_client import table

            table.load(session, scene)
        failing.pop_all()
    return session


def add_running(parser: argparse.ArgumentParser) -> None:
    """Add --robot, --attach and --url."""
    title = "which robot (by default the one that runs)"
    add_settings(parser, SystemSettings, title, only=("robot",))
    add_attach(parser)


def running_systems(options: argparse.Namespace) -> list[Callable[[], "Session"]]:
    """Return how to join each system that the flags mean; without any, that of `pib up`."""
    from pib_client.session import Session, require_ros

    if is_attaching(options):
        return [partial(attach, options)]
    require_ros("finding a running pib")
    found = [partial(Session.attach, *each) for each in robot_executors(options.robot or "")]
    return [*found] if found or options.robot else [Session.attach]


def join_running(options: argparse.Namespace) -> "Session":
    """Join the one system that the flags mean, or raise InputError."""
    if not (systems := running_systems(options)):
        raise InputError(not_driven(options.robot))
    if len(systems) > 1:
        raise InputError("several robots are being driven from here; name one with --robot")
    return systems[0]()


def not_driven(robot: str) -> str:
    """Say that no executor here has this robot."""
    return f"nothing on this machine is driving {robot}; for nodes elsewhere, use --attach or --url"


def same_robot_flags(options: argparse.Namespace) -> str:
    """Return the flag that names the robot, to be put behind another command."""
    if options.url is not None:
        return " --url URL"  # A class may be watching the screen, and the URL holds the secret.
    if options.attach is not None:
        return f" --attach {options.attach}".rstrip()
    if controller := getattr(options, "controller", None):
        return f" --robot {ExecutorSettings(controller=controller).address}"
    return f" --robot {shlex.quote(options.robot)}" if options.robot else ""
