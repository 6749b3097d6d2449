"""A collision check that shares no code with the planner's, and free poses to try it on.

Two boxes meet if an edge of one runs through the other. Motions are simply sampled densely.
"""

from itertools import product

import numpy as np

from pib_core.joints import HOME, PARTS, grip_pose
from pib_core.model import pib_model
from pib_core.profile import Profile
from pib_ik.world.scene import Scene

SAMPLE_PERIOD = 0.004  # s, in which a joint turns 0.4 deg at most
CORNERS = np.array(list(product((-1.0, 1.0), repeat=3)))
EDGES = np.array(
    [(a, b) for a, b in product(range(8), repeat=2) if b - a in (1, 2, 4) and a & b == a]
)
AT_THE_BOARD = (0.3, 0.25, 0.2)  # m that the pen's tip is from the paper's centre, below it too


def drawing_scene(arm="left", grip="fist", boxes=()):
    setup = Profile().drawing_setup(arm, grip)
    return Scene(pib_model(), HOME | grip_pose(arm, grip), setup.tool, setup.paper, boxes)


def free_poses(scene, arm, count, seed):
    """Return random poses of the arm around the board, however narrowly they are free."""
    names, random, poses = PARTS[f"{arm}_arm"], np.random.default_rng(seed), []
    while len(poses) < count:
        tries = random.uniform(*scene.model.limits(names), (4000, len(names)))
        tips = scene.paper.from_base(scene.tool.tip_in_base(dict(zip(names, tries.T, strict=True))))
        tries = tries[(np.abs(tips) < AT_THE_BOARD).all(axis=1)]
        poses += list(tries[~collides(scene, arm, dict(zip(names, tries.T, strict=True)))])
    return np.array(poses[:count])


def motion_collides(scene, arm, motion):
    positions = motion.sample(np.arange(0, motion.duration + SAMPLE_PERIOD, SAMPLE_PERIOD))[0]
    return collides(scene, arm, motion.named(positions)).any()


def collides(scene, arm, angles):
    """Return for each of N values of `angles` whether the arm or its pen hits anything."""
    count = len(next(iter(angles.values())))
    own, others = [], [(*scene.paper.board(), "")] + [(b.pose, b.size, "") for b in scene.boxes]
    for link in scene.model.links.values():
        pose = scene.model.pose(link.name, {**scene.joints, **angles})
        shapes = [
            (pose @ shape.origin, np.array(shape.size), link.name) for shape in link.collisions
        ]
        (own if link.name.endswith(arm) else others).extend(shapes)
    hit = np.zeros(count, bool)
    palm = scene.model.pose(scene.tool.link, {**scene.joints, **angles})
    pen = [
        palm @ np.r_[scene.tool.tip - np.multiply(scene.tool.axis, back), 1] for back in (0, 0.15)
    ]
    for other, other_size, other_name in others:
        other = np.broadcast_to(other, (count, 4, 4))
        inverse = np.linalg.inv(other)
        hit |= _lines_cross(*(inverse[:, :3] @ end[..., None] for end in pen), other_size)
        for pose, size, name in own:
            if other_name == "base_link" and name.startswith(("shoulder", "upper_arm")):
                continue  # Their bounding boxes overlap the torso's even when the robot draws.
            relative = inverse @ pose
            near = (np.abs(relative[:, :3, 3]) < (other_size + np.linalg.norm(size)) / 2).all(
                axis=1
            )
            if near.any():
                hit[near] |= _edges_cross(relative[near], size, other_size)
                hit[near] |= _edges_cross(np.linalg.inv(relative[near]), other_size, size)
    return hit


def _edges_cross(poses, size, fixed_size):
    corners = poses[:, :3] @ np.c_[CORNERS * size / 2, np.ones(8)].T
    return _lines_cross(corners[..., EDGES[:, 0]], corners[..., EDGES[:, 1]], fixed_size)


def _lines_cross(starts, ends, size):
    """Whether any of (N, 3, K) line segments has a point in a box around the origin."""
    step = np.where(ends == starts, 1e-300, ends - starts)
    first, second = ((side * size[:, None] / 2 - starts) / step for side in (-1, 1))
    enters = np.minimum(first, second).max(axis=1, initial=0)
    return (enters <= np.maximum(first, second).min(axis=1, initial=1)).any(axis=1)
