"""Finding the running system that stop, release, pause, resume and speed are meant for."""

import argparse
from typing import TYPE_CHECKING

from pib_bringup.nodes import SystemSettings
from pib_client.cli.connection import add_attach
from pib_client.cli.flags import add_settings
from pib_core.claims import robot_executors
from pib_core.errors import InputError

if TYPE_CHECKING:
    from pib_client.session import Session


def add_running(parser: argparse.ArgumentParser) -> None:
    add_settings(
        parser, SystemSettings, "which robot (by default the one that runs)", only=("robot",)
    )
    add_attach(parser)


def running_systems(options: argparse.Namespace) -> list[tuple[str, int | None]]:
    """Return namespaces and domains to join; None is the environment's, where `pib up` runs."""
    if options.attach is not None:
        return [(options.attach, None)]
    found: list[tuple[str, int | None]] = [*robot_executors(options.robot or "")]
    if options.robot and not found:
        raise InputError(
            f"nothing on this machine is driving {options.robot}; for nodes elsewhere, use --attach"
        )
    return found or [("", None)]


def join_running(options: argparse.Namespace) -> "Session":
    from pib_client.session import Session

    system, *others = running_systems(options)
    if others:
        raise InputError("several robots are being driven from here; name one with --robot")
    return Session.attach(*system)
