"""A robot as its URDF states it."""

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike

from pib_core.anatomy import Anatomy, anatomy_of
from pib_core.arrays import Array, unit_vector
from pib_core.errors import InputError
from pib_core.joints import MOTORS
from pib_core.kinematics import KinematicTree

JOINT_KINDS = ("fixed", "revolute", "continuous", "prismatic")


@dataclass(frozen=True, eq=False)
class JointModel:
    """A URDF joint. Its value is `multiplier` x that of its `motor` + `offset`."""

    name: str
    kind: str
    parent: str
    child: str
    origin: Array  # (4, 4), the child in the parent at value zero
    axis: Array
    lower: float
    upper: float
    velocity: float
    mimics: str | None = None
    multiplier: float = 1.0
    offset: float = 0.0

    @property
    def motor(self) -> str:
        """The joint whose value decides this one's."""
        return self.mimics or self.name

    def transform(self, motor_value: ArrayLike) -> Array:
        """Return the (..., 4, 4) poses of the child in the parent."""
        value = self.multiplier * np.asarray(motor_value, dtype=float) + self.offset
        motion = np.broadcast_to(np.eye(4), (*value.shape, 4, 4)).copy()
        if self.kind == "prismatic":
            motion[..., :3, 3] = value[..., None] * self.axis
        else:
            motion[..., :3, :3] = rotation_about(self.axis, value)
        return self.origin @ motion


@dataclass(frozen=True, eq=False)
class Shape:
    """A box (size x, y, z), cylinder (radius, length along z) or sphere (radius) on a link.

    Or a mesh, whose size is the scale of its `file` along x, y and z.
    """

    kind: str
    size: tuple[float, ...]
    origin: Array  # (4, 4), in the link
    rgba: tuple[float, ...] = (0.7, 0.7, 0.7, 1.0)
    file: str = ""


@dataclass(frozen=True, eq=False)
class LinkModel:
    """A URDF link: its mass (kg), the centre of that (m) and its shapes."""

    name: str
    mass: float
    center_of_mass: Array
    collisions: tuple[Shape, ...]
    visuals: tuple[Shape, ...]


class RobotModel:
    """The joints and links of any URDF tree. `motors` are the joints that can be commanded."""

    def __init__(self, urdf: str) -> None:
        try:
            robot = ElementTree.fromstring(urdf)
            colors = {
                material.attrib["name"]: _numbers(material.find("color"), "rgba", "0.7 0.7 0.7 1")
                for material in robot.findall("material")
            }
            links = [_read_link(link, colors) for link in robot.findall("link")]
            joints = [_read_joint(joint) for joint in robot.findall("joint")]
        except (ElementTree.ParseError, KeyError, ValueError) as error:
            raise InputError(f"the URDF cannot be read: {error}") from None
        self.links = {link.name: link for link in links}
        self._set_joints(joints)
        roots = [name for name in self.links if name not in self._joint_of_child]
        if len(roots) != 1:
            raise InputError(f"a URDF needs exactly one root link, not {roots}")
        self.root, self.name, self.urdf = roots[0], robot.get("name", "robot"), urdf
        self.is_pib = self.name == "pib" and all(name in self.joints for name in MOTORS)
        movable = tuple(j.name for j in joints if j.kind != "fixed" and not j.mimics)
        self.motors = MOTORS if self.is_pib else movable

    @cached_property
    def anatomy(self) -> Anatomy:
        """The robot's parts, arms, pens and poses."""
        return anatomy_of(self)

    def chain(self, link: str) -> list[JointModel]:
        """Return the joints from the root to `link`, fixed ones included."""
        if link not in self.links:
            raise InputError(f"there is no link or frame {link!r}; try {', '.join(self.links)}")
        joints: list[JointModel] = []
        while link != self.root:
            if link not in self._joint_of_child or len(joints) > len(self.joints):
                raise InputError(f"the URDF does not join {link!r} to {self.root!r}")
            joints.append(self._joint_of_child[link])
            link = joints[-1].parent
        return joints[::-1]

    def pose(self, link: str, values: Mapping[str, ArrayLike]) -> Array:
        """Return the (..., 4, 4) poses of `link` in the root. Joints left out are at zero."""
        if link not in self._trees:
            self._trees[link] = KinematicTree([self.chain(link)], {})
        tree = self._trees[link]
        columns = np.array(np.broadcast_arrays(*(values.get(name, 0.0) for name in tree.names)))
        batch, ((frame, offset),) = columns.shape[1:], tree.link_anchors
        rows = tree.frames(columns.reshape(len(columns), math.prod(batch)).T)[frame] @ offset
        poses = np.tile(np.eye(4), (rows.shape[1], 1, 1))
        poses[:, :3] = rows.swapaxes(0, 1)
        return poses.reshape(*batch, 4, 4)

    def with_joints(self, changed: Iterable[JointModel]) -> "RobotModel":
        """Return a copy in which these joints replace those of the same names."""
        model = copy.copy(self)
        model._set_joints([*self.joints.values(), *changed])
        return model

    def narrowed(self, ranges: Mapping[str, tuple[float, float]]) -> "RobotModel":
        """Return a copy in which these joints also keep within these lowest and highest values."""
        ends = {name: np.clip(self.limits([name]), *ranges[name]).ravel() for name in ranges}
        return self.with_joints(
            replace(self.joints[name], lower=float(lower), upper=float(upper))
            for name, (lower, upper) in ends.items()
        )

    def clipped(self, angles: Mapping[str, float]) -> dict[str, float]:
        """Return these joint values, each brought inside its limits."""
        values = np.clip(list(angles.values()), *self.limits(angles))
        return dict(zip(angles, values.tolist(), strict=True))

    def limits(self, names: Iterable[str]) -> tuple[Array, Array]:
        """Return the lower and the upper limits of the named joints."""
        joints = [self.joints[name] for name in names]
        return np.array([j.lower for j in joints]), np.array([j.upper for j in joints])

    def _set_joints(self, joints: Iterable[JointModel]) -> None:
        self.joints = {joint.name: joint for joint in joints}
        self._joint_of_child = {joint.child: joint for joint in self.joints.values()}
        self._trees: dict[str, KinematicTree] = {}


@cache
def pib_model() -> RobotModel:
    """Return the model of the ideal pib. It is shared, so do not change it."""
    from pib_description import robot_description

    return RobotModel(robot_description("fist_left"))


def rotation_about(axis: Array, angle: ArrayLike) -> Array:
    """Return the (..., 3, 3) rotations by `angle` about a unit `axis`."""
    x, y, z = np.asarray(axis).tolist()
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    angles = np.asarray(angle, dtype=float)[..., None, None]
    return np.asarray(np.eye(3) + np.sin(angles) * cross + (1 - np.cos(angles)) * (cross @ cross))


def rotation_by(turn: Array) -> Array:
    """Return the (3, 3) rotation of a rotation vector (rad)."""
    angle = float(np.linalg.norm(turn))
    return rotation_about(turn / angle, angle) if angle else np.eye(3)


def _numbers(element: ElementTree.Element | None, key: str, default: str) -> tuple[float, ...]:
    return tuple(map(float, (default if element is None else element.get(key, default)).split()))


def _read_origin(owner: ElementTree.Element) -> Array:
    origin, pose = owner.find("origin"), np.eye(4)
    for axis, angle in zip(np.eye(3), _numbers(origin, "rpy", "0 0 0"), strict=True):
        pose[:3, :3] = rotation_about(axis, angle) @ pose[:3, :3]
    pose[:3, 3] = _numbers(origin, "xyz", "0 0 0")
    return pose


def _read_joint(joint: ElementTree.Element) -> JointModel:
    name, kind = joint.attrib["name"], joint.attrib["type"]
    parent, child = joint.find("parent"), joint.find("child")
    if kind not in JOINT_KINDS or parent is None or child is None:
        raise InputError(f"joint {name} needs a parent, a child and a type among {JOINT_KINDS}")
    limit, mimic, endless = joint.find("limit"), joint.find("mimic"), kind == "continuous"
    axis = (1, 0, 0) if kind == "fixed" else _numbers(joint.find("axis"), "xyz", "1 0 0")
    return JointModel(
        name=name,
        kind=kind,
        parent=parent.attrib["link"],
        child=child.attrib["link"],
        origin=_read_origin(joint),
        axis=unit_vector(axis, f"the axis of {name}"),
        lower=-math.inf if endless else _numbers(limit, "lower", "0")[0],
        upper=math.inf if endless else _numbers(limit, "upper", "0")[0],
        velocity=_numbers(limit, "velocity", "inf")[0],
        mimics=None if mimic is None else mimic.attrib["joint"],
        multiplier=_numbers(mimic, "multiplier", "1")[0],
        offset=_numbers(mimic, "offset", "0")[0],
    )


def _read_shapes(
    owners: Iterable[ElementTree.Element], colors: Mapping[str, tuple[float, ...]]
) -> tuple[Shape, ...]:
    keys = {"box": ("size",), "cylinder": ("radius", "length"), "sphere": ("radius",)}
    shapes = []
    for owner in owners:
        material = owner.find("material")
        rgba = colors.get("" if material is None else material.get("name", ""), Shape.rgba)
        for shape in owner.iterfind("geometry/*"):
            if shape.tag in keys:
                size = tuple(side for key in keys[shape.tag] for side in _numbers(shape, key, ""))
                shapes.append(Shape(shape.tag, size, _read_origin(owner), rgba))
            elif shape.tag == "mesh":
                scale, file = _numbers(shape, "scale", "1 1 1"), shape.attrib["filename"]
                shapes.append(Shape("mesh", scale, _read_origin(owner), rgba, file))
    return tuple(shapes)


def _read_link(link: ElementTree.Element, colors: Mapping[str, tuple[float, ...]]) -> LinkModel:
    return LinkModel(
        name=link.attrib["name"],
        mass=_numbers(link.find("inertial/mass"), "value", "0")[0],
        center_of_mass=np.array(_numbers(link.find("inertial/origin"), "xyz", "0 0 0")),
        collisions=_read_shapes(link.findall("collision"), colors),
        visuals=_read_shapes(link.findall("visual"), colors),
    )
