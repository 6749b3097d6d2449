"""What the files beside a robot model say of it: our own YAML, and an SRDF."""

import math
import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from pib_core.anatomy import KINDS, Stated
from pib_core.arrays import Array, finite_array, unit_vector
from pib_core.errors import InputError, nearest
from pib_core.files import check_format, read_bytes
from pib_core.model import RobotModel
from pib_core.paper import PAPER_SIZES, Paper, parse_paper_size
from pib_core.urdf import parse_robot
from pib_core.yaml_file import Value, parse_yaml

FORMAT, VERSION, SUFFIX = "pib-model", 1, ".pib.yaml"
KEYS = (
    "format",
    "version",
    "kind",
    "tip",
    "pen",
    "parts",
    "paper",
    "home",
    "poses",
    "limits",
    "xacro",
)
HOME_STATES = ("default", "ready", "home", "half_sitting", "standing", "neutral")
LONGEST_PEN = 2.0  # m; beyond, the numbers are millimetres
FARTHEST_PAPER = 50.0  # m, likewise
ROUNDING = 1e-3  # by which a typed value may pass a limit, as 3.142 does pi


class Sidecar:
    """A pib-model file, or with no data the lack of one. InputErrors name the line."""

    def __init__(self, data: bytes | None = None) -> None:
        self._keys: dict[str, Value] = {}
        if data is not None:
            document = parse_yaml(data)
            header = document.mapping(f"format: {FORMAT}")
            if not {"format", "version"} <= set(header):
                raise InputError(f"begin it with the lines `format: {FORMAT}` and `version: 1`")
            (version,) = header["version"].numbers([1], "a number")
            check_format({"format": header["format"].text(), "version": version}, FORMAT, VERSION)
            self._keys = _keys(document, KEYS, "")

    def xacro_arguments(self) -> dict[str, str]:
        """Return the values of the xacro file's arguments."""
        given = self._under("xacro", "{prefix: left_}")
        return {name: "" if it.content == "" else it.text() for name, it in given.items()}

    def narrow(self, robot: Element) -> None:
        """Narrow the limits in a URDF, or give it those that it lacks."""
        movable = [each for each in robot.findall("joint") if each.get("type") != "fixed"]
        joints = {joint.get("name", ""): joint for joint in movable}
        for name, value in self._under("limits", "{elbow: [-1.5, 1.5]}").items():
            joint = joints[_one_of(value, name, joints, "movable joint")]
            if (limit := joint.find("limit")) is None:
                limit = SubElement(joint, "limit")
            given = {"range": value}
            if isinstance(value.content, dict):
                given = _keys(value, ("range", "velocity"), "")
            if "range" in given:
                _narrow_range(joint, limit, given["range"])
            if "velocity" in given:
                (speed,) = given["velocity"].numbers([1], "a number, in rad/s or m/s")
                if speed <= 0:
                    raise given["velocity"].error("velocity must be above zero")
                own = _number(limit, "velocity")
                limit.set("velocity", repr(min(speed, own) if own > 0 else speed))

    def stated(self, model: RobotModel) -> Stated:
        """Return all else that it says, checked against the model."""
        keys, kind = self._keys, self._keys.get("kind")
        tips = _by_arm(keys.get("tip"), ())
        poses = self._under("poses", "{rest: {elbow: 1.5}}")
        return Stated(
            kind=_one_of(kind, kind.text(), KINDS, "kind") if kind else "",
            parts=self._parts(model),
            tips={arm: _one_of(it, it.text(), model.links, "link") for arm, it in tips.items()},
            pens={arm: _pen(it) for arm, it in _by_arm(keys.get("pen"), ("tip", "axis")).items()},
            home=_pose(keys["home"], model) if "home" in keys else {},
            poses={name: _pose(value, model) for name, value in poses.items()},
            paper=_paper(keys["paper"]) if "paper" in keys else None,
        )

    def _under(self, key: str, example: str) -> dict[str, Value]:
        return self._keys[key].mapping(example) if key in self._keys else {}

    def _parts(self, model: RobotModel) -> dict[str, tuple[str, ...]]:
        parts: dict[str, tuple[str, ...]] = {}
        for part, value in self._under("parts", "{gripper: [jaw]}").items():
            for each in value.content if isinstance(value.content, list) else [value]:
                motor = _one_of(each, each.text(), model.motors, "motor")
                if owner := next((name for name in parts if motor in parts[name]), ""):
                    raise each.error(f"{motor} is in {owner} already; a motor is in one part")
                parts[part] = (*parts.get(part, ()), motor)
        return parts


def stem_of(file: Path) -> str:
    """Return a model file's name without .urdf and .xacro."""
    name = file.name
    for suffix in ".xacro", ".urdf", ".xml":
        name = name[: -len(suffix)] if name.lower().endswith(suffix) else name
    return name


def sidecar_path(file: Path) -> Path:
    """Return the place of a model file's sidecar, whether it is there or not."""
    names = [stem + end for stem in (stem_of(file), file.name) for end in (SUFFIX, ".pib.yml")]
    paths = [file.with_name(name) for name in names]
    return next(filter(os.path.exists, paths), paths[0])


def srdf_poses(
    file: Path, model: RobotModel
) -> tuple[dict[str, float], dict[str, dict[str, float]]]:
    """Return the home and the other poses in the SRDF of a model's file, within its limits.

    An SRDF is only a hint, so one that is missing or damaged gives none.
    """
    folders = file.parent, file.parent.parent / "srdf", file.parent.parent / "config"
    found = [each for folder in folders for each in sorted(folder.glob("*.srdf"))]
    ours = [each for each in found if f"{stem_of(file)}_".startswith(f"{each.stem}_")]
    poses: dict[str, dict[str, float]] = {}
    with suppress(InputError, ValueError):
        srdf = parse_robot(read_bytes(max(ours, key=lambda each: len(each.stem))))
        for state in srdf.iterfind("group_state[@name]"):
            values = {it.get("name", ""): _number(it, "value") for it in state.iterfind("joint")}
            known = {k: v for k, v in values.items() if k in model.motors and math.isfinite(v)}
            if known:
                poses.setdefault(state.attrib["name"], {}).update(model.clipped(known))
    home = next((poses[name] for name in HOME_STATES if name in poses), {})
    return home, {name: pose for name, pose in poses.items() if name != "home"}


def _number(element: Element, key: str) -> float:
    try:
        return float(element.get(key, "nan"))
    except ValueError:
        return math.nan


def _one_of(value: Value, name: str, known: Collection[str], what: str) -> str:
    if name not in known:
        raise value.error(f"{value.key}: there is no {what} {name!r}; try {nearest(name, known)}")
    return name


def _keys(value: Value, allowed: Collection[str], example: str) -> dict[str, Value]:
    given = value.mapping(example)
    for key, each in given.items():
        if key not in allowed:
            raise each.error(f"{value.key} has no key {key!r}; try {nearest(key, allowed)}")
    return {key: each for key, each in given.items() if not each.is_empty}


def _by_arm(value: Value | None, own_keys: Collection[str]) -> Mapping[str, Value]:
    """Return what is given for each of several arms by its name, or for the one arm under ""."""
    if value is None:
        return {}
    if not isinstance(value.content, dict):
        return {"": value}
    is_nested = all(isinstance(each.content, dict) for each in value.content.values())
    return value.content if is_nested or not own_keys else {"": value}


def _narrow_range(joint: Element, limit: Element, value: Value) -> None:
    lower, upper = value.numbers([2], "[lower, upper], in radians or metres")
    own = _number(limit, "lower"), _number(limit, "upper")
    if lower >= upper:
        raise value.error(f"{value.key} must be [lower, upper], with the lower one first")
    if joint.get("type") == "continuous":
        joint.set("type", "revolute")
    elif own[0] < own[1]:
        if lower < own[0] - ROUNDING or upper > own[1] + ROUNDING:
            raise value.error(
                f"limits can only narrow those of {joint.get('name')} in the URDF, "
                f"{own[0]:g} to {own[1]:g}; give radians or metres within these"
            )
        lower, upper = max(lower, own[0]), min(upper, own[1])
    limit.attrib.update(lower=repr(lower), upper=repr(upper))


def _place(value: Value, farthest: float) -> Array:
    place = finite_array(value.numbers([3], "[x, y, z] in metres"), (3,), value.key)
    if abs(place).max() > farthest:
        raise value.error(f"{value.key} is {abs(place).max():g} m away; give it in metres")
    return place


def _pen(value: Value) -> tuple[Array | None, Array | None]:
    keys = _keys(value, ("tip", "axis"), "{tip: [0, 0, 0.1], axis: [0, 0, 1]}")
    point, axis = _place(keys["tip"], LONGEST_PEN) if "tip" in keys else None, None
    if "axis" in keys:
        with keys["axis"].blamed():
            axis = unit_vector(keys["axis"].numbers([3], "[x, y, z]"), "the pen's axis")
    return point, axis


def _pose(value: Value, model: RobotModel) -> dict[str, float]:
    pose = {}
    for name, each in value.mapping("{elbow: 1.5}").items():
        joint = model.joints[_one_of(each, name, model.motors, "motor")]
        unit = "metres" if joint.kind == "prismatic" else "radians"
        (pose[name],) = each.numbers([1], f"a number of {unit}")
        if not joint.lower - ROUNDING <= pose[name] <= joint.upper + ROUNDING:
            raise each.error(
                f"{name} must be from {joint.lower:g} to {joint.upper:g} {unit}, not {pose[name]:g}"
            )
    return model.clipped(pose)


def _paper(value: Value) -> dict[str, Any]:
    keys = _keys(value, ("center", "right", "up", "size"), "{center: [0.4, 0, 0]}")
    if "center" not in keys:
        raise value.error("paper needs a center, such as [0.4, 0, 0]")
    right, up = (
        keys[key].numbers([3], "[x, y, z]") if key in keys else flat
        for key, flat in (("right", [0, -1, 0]), ("up", [1, 0, 0]))
    )
    size: Collection[float] = PAPER_SIZES["A4"]
    if (given := keys.get("size")) and isinstance(given.content, str):
        with given.blamed():
            size = parse_paper_size(given.text())
    elif given and max(size := given.numbers([2], "A4, or [width, height] in metres")) > 10:
        raise given.error("size is over 10 m; give it in metres")
    with value.blamed():
        center = _place(keys["center"], FARTHEST_PAPER)
        return Paper(tuple(center), tuple(right), tuple(up), tuple(size)).to_dict()
