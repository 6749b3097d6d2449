"""Roughly where a robot's body is: what stands still while an arm draws, and on what it stands."""

from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.model import RobotModel
from pib_core.paper import BOARD_THICKNESS, Paper, Tool
from pib_ik.world.boxes import PEN, Box, bounding_box, pen_boxes

SIGNS = np.array(list(product((-0.5, 0.5), repeat=3)))
LEVEL = 0.01  # m; a base that ends this near the root's height stands at that height
HOME_GAP, PEN_GAP = 0.015, 0.003  # m between a board and the links, or the pen, at home
WRIST_JOINTS = 3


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


def link_boxes(model: RobotModel, links: Iterable[str]) -> list[Box]:
    """Return a box around each collision shape of these links."""
    return [bounding_box(n, n, shape) for n in links for shape in model.links[n].collisions]


def corners_at_home(model: RobotModel, boxes: Iterable[Box]) -> Array:
    """Return the (N, 8, 3) corners of boxes on the robot, in the root link."""
    corners = []
    for box in boxes:
        pose = model.pose(box.link, model.anatomy.home) @ box.pose
        corners.append(SIGNS * box.size @ pose[:3, :3].T + pose[:3, 3])
    return np.reshape(corners, (-1, 8, 3))


def base_corners(model: RobotModel, moving: Collection[str]) -> Array:
    """Return the corners of the boxes of all links that these motors leave still."""
    still = (n for n in model.links if not any(j.motor in moving for j in model.chain(n)))
    return corners_at_home(model, link_boxes(model, still))


def table_height(base: Array) -> float:
    """Return the height (m) of the plane that a base with these corners stands on."""
    lowest = float(base[..., 2].min()) if len(base) else 0.0
    return 0.0 if abs(lowest) < LEVEL else round(lowest, 3)


def is_clear_at_home(
    model: RobotModel, tool: Tool, paper: Paper, shifts: ArrayLike = (0.0, 0.0, 0.0)
) -> NDArray[np.bool_]:
    """Whether the paper's board, moved by (..., 3) in its own plane, keeps off links and pen."""
    middles = np.subtract(shifts, (0, 0, BOARD_THICKNESS / 2))
    half, clear = paper.board()[1] / 2, np.ones(middles.shape[:-1], bool)
    for boxes, gap in zip(_links_and_pen(model, tool), (HOME_GAP, PEN_GAP), strict=True):
        for corners in paper.from_base(boxes):
            low, high = corners.min(axis=0) - half - gap, corners.max(axis=0) + half + gap
            if low[2] < -half[2] < high[2]:
                clear &= ((middles < low) | (middles > high)).any(axis=-1)
    return clear


def pen_contacts(model: RobotModel, tool: Tool) -> list[tuple[str, str]]:
    """Return the links that a pen's barrel may seem to run through, each paired with the pen.

    It is thought to be longer than the part that stands out of a flange. pib's passes no link.
    """
    chain = model.chain(tool.link)
    moving = [index for index, joint in enumerate(chain) if joint.kind != "fixed"]
    return [] if model.is_pib else [(PEN, j.child) for j in chain[moving[-WRIST_JOINTS] :]]


@lru_cache(maxsize=8)
def _links_and_pen(model: RobotModel, tool: Tool) -> list[Array]:
    return [corners_at_home(model, b) for b in (link_boxes(model, model.links), pen_boxes(tool))]
