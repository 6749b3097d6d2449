"""What a robot stands on, judged by the boxes around its base."""

from collections.abc import Collection, Iterable
from itertools import product

import numpy as np

from pib_core.arrays import Array
from pib_core.model import RobotModel
from pib_ik.world.boxes import Box, bounding_box

TABLE = "the table"
SIZE = np.array([20.0, 20.0, 1.0])  # m
SIGNS = np.array(list(product((-0.5, 0.5), repeat=3)))
LEVEL = 0.01  # m; a base that ends this near the root's height stands at that height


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


def table_at(height: float) -> Box:
    """Return a table that no arm reaches round, with its top at this height (m)."""
    pose = np.eye(4)
    pose[2, 3] = height - SIZE[2] / 2
    return Box(TABLE, pose, SIZE)
