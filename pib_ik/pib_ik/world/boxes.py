"""Oriented boxes, and the gaps between many pairs of them at once."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pib_core import pen_rack
from pib_core.arrays import Array
from pib_core.kinematics import pose_with_z_along
from pib_core.link_meshes import triangles_of
from pib_core.model import Shape, rotation_by
from pib_core.objects import ROUND_KINDS, SceneObject
from pib_core.paper import Tool

PEN = "the pen"
# Width, and the distances from the tip at which it begins and ends, of the nib and the barrel (m).
PEN_SECTIONS = ((0.001, 0.0, 0.012), (0.010, 0.012, 0.15))
SLABS = 4  # boxes that make up a cylinder, as the octagon around it
PARALLEL = 1e-3  # sine of the angle under which two edges span no separating plane

_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


@dataclass(frozen=True, eq=False)
class Box:
    """A named solid. Its centre's (4, 4) pose is in `link`, or without one in the root link."""

    name: str
    pose: Array
    size: Array  # m
    link: str = ""
    content: Shape | None = None  # a mesh or a round shape, if the box only bounds one


def bounding_box(name: str, link: str, shape: Shape) -> Box:
    """Return the smallest box around a link's shape."""
    if shape.kind == "box":
        return Box(name, shape.origin, np.array(shape.size), link)
    if shape.kind == "mesh":
        vertices, pose = triangles_of(shape)[0], shape.origin.copy()
        low, high = vertices.min(axis=0), vertices.max(axis=0)
        pose[:3, 3] += pose[:3, :3] @ (low + high) / 2
        return Box(name, pose, high - low, link, shape)
    width = 2 * shape.size[0]
    length = shape.size[1] if shape.kind == "cylinder" else width
    return Box(name, shape.origin, np.array([width, width, length]), link, shape)


def pen_boxes(tool: Tool) -> list[Box]:
    """Return the nib and the barrel of a pen, in the link that holds it."""
    boxes = []
    for width, begin, end in PEN_SECTIONS:
        pose = pose_with_z_along(tool.axis).copy()
        pose[:3, 3] = tool.tip - pose[:3, 2] * (begin + end) / 2
        boxes.append(Box(PEN, pose, np.array([width, width, end - begin]), tool.link))
    return boxes


@lru_cache(maxsize=256)  # An object that stays put keeps its boxes, so a new box shows a change.
def boxes_of(thing: SceneObject, is_tool: bool = False) -> list[Box]:
    """Return boxes that cover an object. Of a pen that `is_tool`, they cover only the sleeve."""
    if thing.kind not in ROUND_KINDS:
        return [Box(thing.name, thing.pose, thing.size, thing.link)]
    (width, _, length), middle, boxes = thing.size, 0.0, []
    if thing.kind == "pen":
        barrel = np.array([pen_rack.PEN_DIAMETER, pen_rack.PEN_DIAMETER, length])
        boxes = [] if is_tool else [Box(thing.name, thing.pose, barrel, thing.link)]
        middle = (sum(pen_rack.SLEEVE_SPAN) - length) / 2
        length = pen_rack.SLEEVE_SPAN[1] - pen_rack.SLEEVE_SPAN[0]
    size = np.array([width, width * math.tan(math.pi / 2 / SLABS), length])
    for slab in range(SLABS):
        turn = np.eye(4)
        turn[:3, :3], turn[2, 3] = rotation_by(np.array([0, 0, slab * math.pi / SLABS])), middle
        boxes.append(Box(thing.name, thing.pose @ turn, size, thing.link))
    return boxes


def box_gaps(poses: Array, halves: Array, other_poses: Array, other_halves: Array) -> Array:
    """Return the widest gap along any separating axis, for K pairs of poses and half sizes.

    It never exceeds the true distance, and where boxes overlap it is minus the depth.
    """
    inverse = poses[:, :3, :3].transpose(0, 2, 1)
    offset = other_poses[:, :3, 3] - poses[:, :3, 3]
    # With the pairs on the last axis, every step below runs over contiguous memory.
    turn = np.ascontiguousarray((inverse @ other_poses[:, :3, :3]).transpose(1, 2, 0))
    shift = np.einsum("kij,kj->ik", inverse, offset, order="C")
    own, other, span = halves.T.copy()[:, None], other_halves.T.copy(), np.abs(turn)
    shifts = shift[:, None]

    own_faces = np.abs(shift) - own[:, 0] - (span * other).sum(axis=1)
    other_faces = np.abs((turn * shifts).sum(axis=0)) - other - (span * own).sum(axis=0)
    edges = (
        np.abs(shifts[_LAST] * turn[_NEXT] - shifts[_NEXT] * turn[_LAST])
        - (own[_NEXT] * span[_LAST] + own[_LAST] * span[_NEXT])
        - (other[_NEXT] * span[:, _LAST] + other[_LAST] * span[:, _NEXT])
    )
    sines = np.sqrt(np.maximum(1 - turn**2, 0))
    edges = np.divide(edges, sines, out=np.full_like(edges, -np.inf), where=sines > PARALLEL)
    return np.asarray(np.maximum(np.maximum(own_faces, other_faces), edges.max(axis=0)).max(axis=0))
