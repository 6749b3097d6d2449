"""Where an arm holds a pen: out of its flange or gripper, whichever way its frames are turned."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import product

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import PibError
from pib_core.link_meshes import triangles_of
from pib_core.model import JointModel, RobotModel, Shape
from pib_core.rotations import rotation_onto

STANDS_OUT = 0.05  # m by which the point is beyond all that the last joint carries
APART = 0.01  # m under which two places give no direction
SNAP = np.cos(np.radians(35))  # An axis of the tip that is this near to the way out is that way.
FINGER_STEPS = 5  # at which the fingers are taken, from stop to stop


def pen_on(
    model: RobotModel,
    tip: str,
    home: Mapping[str, float],
    fingers: Sequence[str] = (),
    point: Array | None = None,
    axis: Array | None = None,
) -> Array:
    """Return the (4, 4) pose in `tip` of a pen's point, with z from the barrel to the point.

    A `point` (m) or unit `axis` that is given is kept. The point stands clear of the `fingers`
    however far they are open. Meshes that cannot be read are left out.
    """
    *inner, last = (joint for joint in model.chain(tip) if joint.kind != "fixed")
    if point is None or axis is None:
        corners = _carried(model, tip, last, home, fingers)
        way_out, start = _way_out(model, tip, inner, last, home, corners)
        axis = way_out if axis is None else axis
        if point is None:
            point = start + axis * (((corners - start) @ axis).max(initial=0.0) + STANDS_OUT)
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = rotation_onto(axis), point
    return pose.round(12) + 0.0


def _way_out(
    model: RobotModel,
    tip: str,
    inner: Sequence[JointModel],
    last: JointModel,
    home: Mapping[str, float],
    corners: Array,
) -> tuple[Array, Array]:
    """Return the pen's direction and a place on its line, both in `tip`."""
    values = {**home, last.motor: 0.0}
    to_tip = np.linalg.inv(model.pose(tip, values))
    frame = to_tip @ model.pose(last.child, values)
    pivot, hinge, start = frame[:3, 3], frame[:3, :3] @ last.axis, np.zeros(3)
    links = [model.root, *(joint.child for joint in inner)]
    befores = [pivot - (to_tip @ model.pose(link, values))[:3, 3] for link in links[::-1]]
    forearm = next((each for each in befores if np.linalg.norm(each) > APART), np.zeros(3))
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2 if len(corners) else pivot

    is_apart = np.linalg.norm(pivot) > APART
    hand = -pivot if is_apart else middle - pivot
    if not is_apart and not len(corners):
        hand = forearm
    along, across = hand @ hinge, hand - (hand @ hinge) * hinge
    is_in_line = not is_apart and abs(forearm @ hinge) > 0.9 * np.linalg.norm(forearm)
    down = -to_tip[:3, 2]
    if last.kind == "prismatic" and not is_apart and abs(hinge @ down) > SNAP:  # as on a gantry
        way = hinge * np.sign(hinge @ down)
    elif np.linalg.norm(across) > max(abs(along), APART) and not is_in_line:  # The last joint nods.
        way = across / np.linalg.norm(across)
        start = start if is_apart else (middle @ hinge) * hinge
    else:  # It rolls. A flange's shapes often lie behind its frame, so the forearm has a say.
        way = hinge if along + (0 if is_apart else forearm @ hinge) >= 0 else -hinge
    nearest = np.eye(3)[np.abs(way).argmax()] * np.sign(way[np.abs(way).argmax()])
    return (nearest if nearest @ way > SNAP else way), start


def _carried(
    model: RobotModel, tip: str, last: JointModel, home: Mapping[str, float], fingers: Sequence[str]
) -> Array:
    """Return (N, 3) places in `tip` whose hull holds all that the last joint carries."""
    lower, upper = np.clip(model.limits(fingers), -np.pi, np.pi)
    swept = dict(zip(fingers, np.linspace(lower, upper, FINGER_STEPS).T, strict=True))
    to_tip, found = np.linalg.inv(model.pose(tip, home)), [np.empty((0, 3))]
    for name, link in model.links.items():
        if last not in model.chain(name):
            continue
        poses = to_tip @ model.pose(name, {**home, **swept}).reshape(-1, 4, 4)
        for shape in link.collisions or link.visuals:
            with suppress(PibError):
                corners = _corners(shape)
                found += [corners @ pose[:3, :3].T + pose[:3, 3] for pose in poses @ shape.origin]
    return np.concatenate(found)


def _corners(shape: Shape) -> Array:
    if shape.kind == "mesh":
        return triangles_of(shape)[0]
    if shape.kind == "box":
        return np.array(list(product((-0.5, 0.5), repeat=3))) * shape.size
    turns = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    ring = shape.size[0] * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    if shape.kind == "sphere":
        return np.concatenate([np.roll(ring, shift, axis=1) for shift in range(3)])
    half = np.array([0, 0, shape.size[1] / 2])
    return np.concatenate([ring - half, ring + half])
