"""What stands still while an arm draws, and whether a board keeps off the robot at home."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.model import RobotModel
from pib_core.paper import BOARD_THICKNESS, Paper, Tool
from pib_ik.world.boxes import Box, pen_boxes
from pib_ik.world.table import corners_at_home, link_boxes

HOME_GAP, PEN_GAP = 0.015, 0.003  # m between a board and the links, or the pen, at home


def held_joints(model: RobotModel, tool: Tool, joints: Mapping[str, float]) -> dict[str, float]:
    """Return the motors that carry the pen but are no arm's, as in `joints` or else at home.

    Raises InputError if the model lacks the pen's link, or if too few joints are left to draw.
    """
    if tool.link not in model.links:
        raise InputError(
            f"the profile puts the pen on {tool.link}, which {model.name} does not have; "
            "use a profile that was made for this robot"
        )
    anatomy = model.anatomy
    carrying = {joint.motor: 0 for joint in model.chain(tool.link) if joint.kind != "fixed"}
    free = {name for arm in anatomy.arms.values() for name in arm.joints if name in carrying}
    if len(free) < 3:
        raise InputError(
            f"to draw and to lift a pen takes three joints, but {model.name} moves {tool.link} "
            f"with {len(free)}; name the link at the arm's end with --tip"
        )
    return {name: joints.get(name, anatomy.home[name]) for name in carrying if name not in free}


def is_clear_at_home(
    model: RobotModel, tool: Tool, paper: Paper, shifts: ArrayLike = (0.0, 0.0, 0.0)
) -> NDArray[np.bool_]:
    """Whether the paper's board, moved by (..., 3) in its plane, keeps off links, rail and pen."""
    middles = np.subtract(shifts, (0, 0, BOARD_THICKNESS / 2))
    half, clear = paper.board()[1] / 2, np.ones(middles.shape[:-1], bool)
    for boxes, gap in zip(_links_and_pen(model, tool), (HOME_GAP, PEN_GAP), strict=True):
        for corners in paper.from_base(boxes):
            low, high = corners.min(axis=0) - half - gap, corners.max(axis=0) + half + gap
            if low[2] < -half[2] < high[2]:
                clear &= ((middles < low) | (middles > high)).any(axis=-1)
    return clear


@lru_cache(maxsize=8)
def _links_and_pen(model: RobotModel, tool: Tool) -> list[Array]:
    links, pen = (
        corners_at_home(model, b) for b in (link_boxes(model, model.links), pen_boxes(tool))
    )
    return [np.concatenate([np.tile(links, (1, 2, 1)), _track(model, tool)]), pen]


def _track(model: RobotModel, tool: Tool) -> Array:
    """Return (N, 16, 3) corners of a rail's carriage at both ends, as few URDFs show the rail."""
    rail = next(joint for joint in model.chain(tool.link) if joint.kind != "fixed")
    if rail.kind != "prismatic":
        return np.empty((0, 16, 3))
    boxes = link_boxes(model, [rail.child]) or [Box("", np.eye(4), np.zeros(3), rail.child)]
    way = model.pose(rail.child, model.anatomy.home)[:3, :3] @ rail.axis
    corners, home = corners_at_home(model, boxes), model.anatomy.home[rail.motor]
    return np.hstack([corners + (end - home) * way for end in (rail.lower, rail.upper)])
