"""pib park: back to pib's start pose, from which it can be switched off and on without a jolt."""

import argparse
import math
import sys

from pib_client.cli.connection import add_connection, connect
from pib_client.cli.terminal import stop_key
from pib_client.session import Session
from pib_core.errors import UnreachableError
from pib_core.joints import ARMS, FINGERS, HOME
from pib_core.pib_only import check_pib
from pib_core.poses import known_part_of
from pib_core.ros.client import Checks
from pib_core.trajectory import single_point
from pib_ik.world import Scene, arms_parked_in_board, meets_board

SPEED = 0.3  # of the usual speed
CHORES = {"pen": "the pen and its holder out of the hand", "board": "the board away"}
BOARD_MARGIN = 0.03  # m; a real arm sags, and its pose is known to a few degrees
GRIPPING = math.radians(40)  # by which a finger is more curled than in the start pose


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--cleared",
        action="store_true",
        help="Do not ask: pen and holder are out and the board is away",
    )
    add_connection(parser)


def run(options: argparse.Namespace) -> None:
    with connect(options, "executor", "ik") as session:
        check_pib(session.model(), "parking")
        pose, in_the_way = _plan(session)
        if in_the_way and not options.cleared:
            _wait_until_cleared(in_the_way)
        checks = Checks.NO_BOARD if options.cleared or "board" in in_the_way else Checks.ALL
        with stop_key(session):
            session.run_trajectory(single_point(pose), approach=True, speed=SPEED, checks=checks)
    print("pib is in its start pose and can be switched off.")


def _wait_until_cleared(things: list[str]) -> None:
    chores = " and ".join(CHORES[thing] for thing in things)
    print(f"Take {chores}, then press Enter.", flush=True)
    if not (sys.stdin and sys.stdin.buffer.readline()):
        raise UnreachableError(f"nothing has moved; take {chores}, then run `pib park --cleared`")


def _plan(session: Session) -> tuple[dict[str, float], list[str]]:
    """Return the start pose (rad), and which of "pen" and "board" are in its way."""
    joints, model, profile = session.joints(), session.model(), session.profile()
    start_pose = session.motors().start_angles(profile)
    known = known_part_of(session.unknown_joints(), HOME)
    pose = model.clipped({name: start_pose[name] for name in known})
    fingers = (f"{finger}_{arm}_stretch" for arm in ARMS for finger in FINGERS)
    grips = any(joints[name] - pose.get(name, joints[name]) > GRIPPING for name in fingers)
    in_the_way = ["pen"] if grips else []
    arms = [arm for arm in ARMS if f"elbow_{arm}" in pose]
    papers = profile.drawing_setup().paper, *profile.papers.values()
    is_away = arms_parked_in_board(Scene(model, joints, paper=papers[0]), start_pose)
    if not is_away and any(
        meets_board(Scene(model, joints | pose, paper=paper), arm, BOARD_MARGIN)
        for paper in papers
        for arm in arms
    ):
        in_the_way.append("board")
    return pose, in_the_way
