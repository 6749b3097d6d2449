"""pib setup"""

import argparse

from pib_client.cli.connection import add_connection, connect, is_attaching
from pib_client.session import require_ros
from pib_client.setup.questions import ask
from pib_core.errors import InputError
from pib_core.joints import ARMS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--arm", choices=ARMS, help="Set up only this arm and its hand")
    add_connection(parser)


def run(options: argparse.Namespace) -> None:
    from pib_client.setup.guide import Guide

    if not (is_attaching(options) or options.robot):
        require_ros("setting up a pib from here")
        options.robot = ask("What is pib's address? It is the one at which you open Cerebra:")
        options.robot = options.robot.removeprefix("http://").rstrip("/")
        if not options.robot:
            raise InputError("the set-up needs a physical pib; give its address with --robot")
    print("Connecting to pib ...", flush=True)
    with connect(options, "executor", "ik", may_create_profile=True) as session:
        Guide(session, options.arm or "").run()
    print("Next, put the board in and run `pib calibrate`, then `pib draw`, on the same robot.")
