"""Finding the running system that stop, release, pause, resume and speed are meant for."""

import argparse
from typing import TYPE_CHECKING

from pib_bringup.domains import robot_domains
from pib_bringup.nodes import SystemSettings
from pib_client.cli.connection import add_attach
from pib_client.cli.flags import add_settings
from pib_core.errors import InputError

if TYPE_CHECKING:
    from pib_client.session import Session


def add_running(parser: argparse.ArgumentParser) -> None:
    add_settings(
        parser, SystemSettings, "which robot (by default the one that runs)", only=("robot",)
    )
    add_attach(parser)


def running_domains(options: argparse.Namespace) -> list[int | None]:
    """Return where to look; None is the environment's domain, where `pib up` runs."""
    if options.attach is not None:
        return [None]
    return [*robot_domains(options.robot or "")] or [None]


def join_running(options: argparse.Namespace) -> "Session":
    from pib_client.session import Session

    domain, *others = running_domains(options)
    if others:
        raise InputError("several robots are being driven from here; name one with --robot")
    return Session.attach(options.attach or "", domain)
