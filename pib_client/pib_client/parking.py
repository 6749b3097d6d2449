"""The way back to pib's start pose, from which it can be switched off and on without a jolt."""

import math
from dataclasses import dataclass

from pib_client.motions import known_part_of
from pib_client.session import Session
from pib_core.joints import ARMS, FINGERS, HOME
from pib_ik.scene import Scene
from pib_ik.start_pose import arms_parked_in_board, meets_board

BOARD_MARGIN = 0.03  # m; a real arm sags, and its pose is known to a few degrees
GRIPPING = math.radians(40)  # by which a finger is more curled than in the start pose


@dataclass(frozen=True)
class Parking:
    pose: dict[str, float]  # joint angles (rad)
    in_the_way: list[str]  # "pen", "board", both or neither


def plan_parking(session: Session) -> Parking:
    """Raises RobotError if no joint's direction is known."""
    joints, model, profile = session.joints(), session.model(), session.profile()
    start_pose = session.motors().start_angles(profile)
    pose = model.clipped({name: start_pose[name] for name in known_part_of(session, HOME)})
    in_the_way = []
    fingers = (f"{finger}_{arm}_stretch" for arm in ARMS for finger in FINGERS)
    if any(joints[name] - pose.get(name, joints[name]) > GRIPPING for name in fingers):
        in_the_way.append("pen")
    arms = [arm for arm in ARMS if f"elbow_{arm}" in pose]
    papers = profile.drawing_setup().paper, *profile.papers.values()
    is_away = arms_parked_in_board(Scene(model, joints, paper=papers[0]), start_pose)
    if not is_away and any(
        meets_board(Scene(model, joints | pose, paper=paper), arm, BOARD_MARGIN)
        for paper in papers
        for arm in arms
    ):
        in_the_way.append("board")
    return Parking(pose, in_the_way)
