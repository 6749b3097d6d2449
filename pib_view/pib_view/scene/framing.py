"""Where the floor and the cameras are, for a robot of any size."""

from dataclasses import dataclass

import numpy as np

from pib_core.arrays import Array
from pib_core.model import RobotModel
from pib_core.paper import BOARD_THICKNESS, Paper
from pib_view.scene.skin import Skin

FIELD_OF_VIEW = float(np.radians(42))
SMALLEST_RADIUS = 0.05  # m
FLOOR_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)  # m between its lines


@dataclass(frozen=True, eq=False)
class Framing:
    """All in metres in the root link. A camera is where it stands and what it looks at."""

    overview: Array
    near: Array
    floor_center: Array
    floor_step: float


PIB_OVERVIEW = np.array([[1.8, 0.3, 1.62], [0.1, 0.03, 0.84]])
PIB_NEAR = np.array([[0.88, -0.36, 1.42], [0.17, 0.09, 0.83]])  # for the left arm


def framing_of(model: RobotModel, skin: Skin, paper: Paper | None) -> Framing:
    """Return views of the robot at home and of its sheet, from the side on which that lies."""
    if model.is_pib:
        side = [1, -1 if paper and paper.center[1] < 0 else 1, 1]
        floor = min((it.vertices[:, 2].min() for it in skin.patches.get(model.root, ())), default=0)
        return Framing(PIB_OVERVIEW, PIB_NEAR * side, np.array([0, 0, floor]), 0.1)
    poses = {link: model.pose(link, model.anatomy.home) for link in model.links}
    points = [pose[None, :3, 3] for pose in poses.values()]
    # An arm whose home is flat on the table raises its elbow about this high.
    points.append(np.array([[0, 0, np.linalg.norm(points, axis=2).max() / 2]]))
    points += [it.moved(poses[link]).vertices for link, on in skin.patches.items() for it in on]
    heading = 0.0
    if paper:
        corners = [(x, y, -BOARD_THICKNESS) for x in (-0.5, 0.5) for y in (-0.5, 0.5)]
        points.append(paper.to_base(np.multiply(corners, (*paper.size, 1))))
        heading = np.arctan2(paper.center[1], paper.center[0])
    cloud = np.concatenate(points)
    low, middle = cloud.min(axis=0), (cloud.min(axis=0) + cloud.max(axis=0)) / 2
    radius = max(float(np.linalg.norm(cloud - middle, axis=1).max()), SMALLEST_RADIUS)
    overview = near = _camera(middle, 1.15 * radius, heading - 1.0)
    if paper:
        near = _camera(paper.to_base([0, 0, 0.2 * max(paper.size)]), max(paper.size), heading - 1.3)
    step = next((step for step in FLOOR_STEPS if step >= radius / 7), FLOOR_STEPS[-1])
    center = np.append(np.round(middle[:2] / step) * step, low[2] - 0.002)
    return Framing(overview, near, center, step)


def _camera(aim: Array, radius: float, heading: float) -> Array:
    """Look from a little above at a ball, which fills the view."""
    way = np.array([np.cos(heading), np.sin(heading), 0.55])
    return np.array([aim + way / np.linalg.norm(way) * radius / np.sin(FIELD_OF_VIEW / 2), aim])
