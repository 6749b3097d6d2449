"""pib's start pose and the drawing board, which may claim the same space."""

import math
from collections.abc import Mapping
from dataclasses import replace

from pib_core.joints import ARMS, PARTS
from pib_ik.collision import BOARD
from pib_ik.scene import Scene

NEAR_START = math.radians(15)  # of both shoulder joints; a drawing arm is 35 deg or more away


def meets_board(scene: Scene, arm: str, margin: float = 0.0) -> bool:
    """Whether that arm or its hand, the pen aside, is nearer to the board than `margin` (m)."""
    names = PARTS[f"{arm}_arm"]
    checker = replace(scene, tool=None).checker(names)
    gaps = zip(checker.pairs, checker.gaps(scene.positions(names))[0], strict=True)
    return any(BOARD in pair and gap < margin for pair, gap in gaps)


def arms_parked_in_board(scene: Scene, start_pose: Mapping[str, float]) -> list[str]:
    """Return the arms that stand in the start pose where the board would be, so it is not there.

    Any other overlap may be a real arm that presses on a real board.
    """

    def is_parked(arm: str) -> bool:
        shoulder = PARTS[f"{arm}_arm"][:2]
        if not all(name in start_pose and name in scene.model.joints for name in shoulder):
            return False
        here, start = (
            scene.model.clipped({name: angles.get(name, 0.0) for name in shoulder})
            for angles in (scene.joints, start_pose)
        )
        return all(abs(here[name] - start[name]) < NEAR_START for name in shoulder)

    return [arm for arm in ARMS if is_parked(arm) and meets_board(scene, arm)]
