"""pib park"""

import argparse
import sys

from pib_client.cli.connection import add_connection, connect
from pib_client.cli.keys import listening
from pib_core.errors import UnreachableError

SPEED = 0.3  # of the usual speed
CHORES = {"pen": "the pen out of the hand", "board": "the board away"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--cleared", action="store_true", help="Do not ask: the pen is out and the board is away"
    )
    add_connection(parser)


def run(options: argparse.Namespace) -> None:
    from std_srvs.srv import Trigger

    from pib_client.motions import move_joints
    from pib_client.parking import plan_parking

    with connect(options, "executor", "ik") as session:
        parking = plan_parking(session)
        if parking.in_the_way and not options.cleared:
            _wait_until_cleared(parking.in_the_way)
        has_board = not (options.cleared or "board" in parking.in_the_way)
        with listening({" ": session.service(Trigger, "stop").call}, "Space stops at once."):
            move_joints(session, parking.pose, SPEED, has_board=has_board)
    print("pib is in its start pose and can be switched off.")


def _wait_until_cleared(things: list[str]) -> None:
    chores = " and ".join(CHORES[thing] for thing in things)
    print(f"Take {chores}, then press Enter.", flush=True)
    if not (sys.stdin and sys.stdin.buffer.readline()):
        raise UnreachableError(f"nothing has moved; take {chores}, then run `pib park --cleared`")
