"""The links and joints of a URDF, read and checked."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array, unit_vector
from pib_core.errors import InputError
from pib_core.rotations import rotation_about

FREE_KINDS = ("floating", "planar")
JOINT_KINDS = ("fixed", "revolute", "continuous", "prismatic", *FREE_KINDS)
SIZES = {"box": {"size": 3}, "cylinder": {"radius": 1, "length": 1}, "sphere": {"radius": 1}}
OTHER_FORMATS = {"sdf": "SDF", "gazebo": "SDF", "mujoco": "MJCF", "COLLADA": "a mesh"}

Color = tuple[float, ...]


@dataclass(frozen=True, eq=False)
class JointModel:
    """A URDF joint. Its value is `multiplier` x that of its `motor` + `offset`.

    A floating or planar joint `is_free`. No motor drives it, so its kind is fixed.
    """

    name: str
    kind: str
    parent: str
    child: str
    origin: Array  # (4, 4), the child in the parent at value zero
    axis: Array
    lower: float
    upper: float
    velocity: float  # infinite if the URDF gives none
    mimics: str | None = None
    multiplier: float = 1.0
    offset: float = 0.0
    is_free: bool = False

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
    rgba: Color = (0.7, 0.7, 0.7, 1.0)
    file: str = ""


@dataclass(frozen=True, eq=False)
class LinkModel:
    """A URDF link: its mass (kg), the centre of that (m) and its shapes."""

    name: str
    mass: float
    center_of_mass: Array
    collisions: tuple[Shape, ...]
    visuals: tuple[Shape, ...]


def parse_robot(text: str | bytes) -> Element:
    """Return the <robot> of a URDF or SRDF, or raise InputError."""
    if not text.strip():
        raise InputError("the URDF is empty")
    # Like ROS, and unlike ElementTree, take a prefix that nothing declares, as Gazebo's tags have.
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.lstrip(), True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise InputError(f"the URDF cannot be read, as it is not valid XML ({error})") from None
    robot = builder.close()
    if robot.tag != "robot":
        found = OTHER_FORMATS.get(robot.tag, f"<{robot.tag}>")
        raise InputError(f"this is {found}, not a URDF with a <robot>; give a URDF or xacro file")
    return robot


def read_tree(robot: Element) -> tuple[list[LinkModel], list[JointModel], str]:
    """Return a URDF's links, joints and root link. Raises InputError unless it is a tree."""
    colors = {
        material.get("name", ""): _color(material)
        for material in robot.iter("material")
        if material.find("color[@rgba]") is not None
    }
    links = [_read_link(link, colors) for link in robot.findall("link")]
    joints = [_read_joint(joint) for joint in robot.findall("joint")]
    for what, names in ("link", [it.name for it in links]), ("joint", [it.name for it in joints]):
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"two {what}s are named {twice[0]}; rename one")
    root = _root([link.name for link in links], joints)
    by_name = {joint.name: joint for joint in joints}
    return links, [_driven_by_motor(joint, by_name) for joint in joints], root


def _root(links: list[str], joints: list[JointModel]) -> str:
    if not links:
        raise InputError(
            "the URDF has no <link>; if it only has macros, give the file that uses them"
        )
    above: dict[str, JointModel] = {}
    for joint in joints:
        for role, link in ("parent", joint.parent), ("child", joint.child):
            if link not in links:
                raise InputError(
                    f"joint {joint.name} has the {role} {link!r}, and there is no such link; "
                    "add it, or correct the name"
                )
        if (first := above.setdefault(joint.child, joint)) is not joint:
            raise InputError(
                f"link {joint.child} is the child of both {first.name} and {joint.name}, which "
                "closes a loop; a URDF must be a tree, so remove one of these joints"
            )
    rooted = set(roots := [link for link in links if link not in above])
    for link in links:
        path: list[str] = []
        while link not in rooted:
            if link in path:
                loop = ", ".join(above[each].name for each in path[path.index(link) :][::-1])
                raise InputError(
                    f"the joints {loop} form a loop; a URDF must be a tree, so remove one of them"
                )
            path.append(link)
            link = above[link].parent
        rooted.update(path)
    if len(roots) > 1:
        raise InputError(
            f"a URDF needs exactly one root link, not {', '.join(roots)}; join them by joints"
        )
    return roots[0]


def _driven_by_motor(joint: JointModel, joints: Mapping[str, JointModel]) -> JointModel:
    """Return the joint as it follows a motor, though it may mimic a joint that mimics another."""
    path = [joint.name]
    while joint.mimics:
        if (leader := joints.get(joint.mimics)) is None:
            raise InputError(
                f"joint {path[-1]} mimics {joint.mimics!r}, and there is no such joint; "
                "correct the name"
            )
        if leader.name in path:
            raise InputError(
                f"the joints {', '.join(path)} mimic each other in a loop; remove one <mimic>"
            )
        if leader.kind == "fixed":
            return replace(joint, kind="fixed", mimics=None, origin=joint.transform(0.0))
        if not leader.mimics:
            break
        path.append(leader.name)
        joint = replace(
            joint,
            mimics=leader.mimics,
            multiplier=joint.multiplier * leader.multiplier,
            offset=joint.multiplier * leader.offset + joint.offset,
        )
    return joint


@contextmanager
def _named(element: Element) -> Iterator[str]:
    """Yield the name of a link or joint, and put it before every complaint."""
    if not (name := element.get("name")):
        raise InputError(f"a <{element.tag}> has no name; give it one")
    try:
        yield name
    except InputError as error:
        raise InputError(f"{element.tag} {name}: {error}") from None


def _numbers(
    element: Element | None, key: str, default: tuple[float, ...], may_be_endless: bool = False
) -> tuple[float, ...]:
    """Return an attribute that has as many numbers as its default. NaN marks it as required."""
    text = "" if element is None else element.get(key, "").strip()
    try:
        numbers = tuple(map(float, text.split())) or default
    except ValueError:
        numbers = ()
    is_bad = any(math.isnan(it) or (math.isinf(it) and not may_be_endless) for it in numbers)
    if element is not None and (is_bad or len(numbers) != len(default)):
        wanted = "a finite number" if len(default) == 1 else f"{len(default)} finite numbers"
        cure = "; if this is xacro, end the file's name in .xacro" if "$" in text else ""
        raise InputError(f"{key} of <{element.tag}> must be {wanted}, not {text[:60]!r}{cure}")
    return numbers


def _color(material: Element) -> Color:
    """Return red, green, blue and alpha. As in ROS, a bad colour does not spoil the robot."""
    try:
        rgba = _numbers(material.find("color"), "rgba", Shape.rgba)
    except InputError:
        return Shape.rgba
    return tuple(min(max(each, 0.0), 1.0) for each in rgba)


def _read_origin(owner: Element) -> Array:
    origin, pose = owner.find("origin"), np.eye(4)
    for axis, angle in zip(np.eye(3), _numbers(origin, "rpy", (0, 0, 0)), strict=True):
        if angle:
            pose[:3, :3] = rotation_about(axis, angle) @ pose[:3, :3]
    pose[:3, 3] = _numbers(origin, "xyz", (0, 0, 0))
    return pose


def _read_range(limit: Element | None, kind: str) -> tuple[float, float]:
    if kind == "fixed":
        return 0.0, 0.0
    if kind == "continuous":
        return -math.inf, math.inf
    if limit is None or not {"lower", "upper"} & set(limit.attrib):
        endless = ', or type="continuous" if it turns without end' * (kind == "revolute")
        raise InputError(
            f'it is {kind} but has no limits; give it <limit lower="..." upper="..."/>{endless}'
        )
    (lower,), (upper,) = _numbers(limit, "lower", (0.0,)), _numbers(limit, "upper", (0.0,))
    if lower > upper:
        raise InputError(f"its lower limit {lower:g} is above its upper limit {upper:g}; swap them")
    return lower, upper


def _read_joint(joint: Element) -> JointModel:
    with _named(joint) as name:
        parent, child = joint.find("parent[@link]"), joint.find("child[@link]")
        if parent is None or child is None:
            raise InputError('it needs a <parent link="..."/> and a <child link="..."/>')
        if (stated := joint.get("type")) not in JOINT_KINDS:
            raise InputError(f"its type must be one of {', '.join(JOINT_KINDS)}, not {stated!r}")
        kind = "fixed" if stated in FREE_KINDS else str(stated)
        axis, limit, mimic = (
            None if kind == "fixed" else joint.find(tag) for tag in ("axis", "limit", "mimic")
        )
        lower, upper = _read_range(limit, kind)
        (velocity,) = _numbers(limit, "velocity", (0.0,), may_be_endless=True)
        return JointModel(
            name=name,
            kind=kind,
            parent=parent.attrib["link"],
            child=child.attrib["link"],
            origin=_read_origin(joint),
            axis=unit_vector(_numbers(axis, "xyz", (1, 0, 0)), "its axis"),
            lower=lower,
            upper=upper,
            velocity=velocity if velocity > 0 else math.inf,
            mimics=None if mimic is None else mimic.get("joint"),
            multiplier=_numbers(mimic, "multiplier", (1.0,))[0],
            offset=_numbers(mimic, "offset", (0.0,))[0],
            is_free=stated in FREE_KINDS,
        )


def _read_shapes(owners: Iterable[Element], colors: Mapping[str, Color]) -> Iterator[Shape]:
    for owner in owners:
        rgba, origin = Shape.rgba, _read_origin(owner)
        if (material := owner.find("material")) is not None:
            is_inline = material.find("color[@rgba]") is not None
            rgba = _color(material) if is_inline else colors.get(material.get("name", "?"), rgba)
        for shape in owner.iterfind("geometry/*"):
            if shape.tag == "mesh":
                if not (file := shape.get("filename")):
                    raise InputError("a <mesh> has no filename; give it one")
                yield Shape("mesh", _numbers(shape, "scale", (1.0, 1.0, 1.0)), origin, rgba, file)
            elif (kind := "cylinder" if shape.tag == "capsule" else shape.tag) in SIZES:
                size = [
                    abs(side)
                    for key, count in SIZES[kind].items()
                    for side in _numbers(shape, key, (math.nan,) * count)
                ]
                if shape.tag == "capsule":  # The cylinder around it
                    size[1] += 2 * size[0]
                yield Shape(kind, tuple(size), origin, rgba)


def _read_link(link: Element, colors: Mapping[str, Color]) -> LinkModel:
    with _named(link) as name:
        return LinkModel(
            name=name,
            mass=_numbers(link.find("inertial/mass"), "value", (0.0,))[0],
            center_of_mass=np.array(_numbers(link.find("inertial/origin"), "xyz", (0.0, 0.0, 0.0))),
            collisions=tuple(_read_shapes(link.findall("collision"), colors)),
            visuals=tuple(_read_shapes(link.findall("visual"), colors)),
        )
