"""The flags that say which robot a command drives, and the session that they ask for."""

import argparse
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pib_bringup.nodes import SystemSettings
from pib_bringup.target import system_settings
from pib_client.cli.flags import add_settings, given_settings
from pib_core.errors import InputError
from pib_core.profile import Profile

if TYPE_CHECKING:
    from pib_client.session import Session

PRIVATE_SYSTEM_FLAGS = ("robot", "backend", "profile", "params_file", "sim", "flaws", "real_time")


def add_attach(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--attach",
        nargs="?",
        const="",
        metavar="NAMESPACE",
        help="Use the nodes that `pib up` or `ros2 launch` has started",
    )


def add_connection(parser: argparse.ArgumentParser) -> None:
    title = "which robot (by default a private simulated one)"
    add_settings(parser, SystemSettings, title, only=PRIVATE_SYSTEM_FLAGS[:-1])
    parser.add_argument(
        "--real-time", action="store_true", default=None, help="Do not let the simulator run free"
    )
    add_attach(parser)


def load_profile(options: argparse.Namespace) -> Profile:
    """Return the profile of a command that starts no nodes."""
    return Profile.load(options.profile) if options.profile else Profile()


def connect(
    options: argparse.Namespace,
    *nodes: str,
    real_time: bool = False,
    may_create_profile: bool = False,
    parameters: Mapping[str, Mapping[str, Any]] | None = None,
) -> "Session":
    """Attach if asked to; otherwise start the named nodes privately."""
    from pib_client.session import Session

    given = given_settings(options, SystemSettings)
    if options.attach is not None:
        for name in given.keys() & set(PRIVATE_SYSTEM_FLAGS):
            raise InputError(
                f"--{name.replace('_', '-')} cannot change nodes that are running; "
                "give it to `pib up` or `ros2 launch`, or leave out --attach"
            )
        return Session.attach(options.attach)
    settings = system_settings({"real_time": real_time, **given}, may_create_profile)
    return Session.start(settings, nodes, parameters)
