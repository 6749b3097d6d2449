"""One object as a scene file states it."""

import logging
import math
from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from pib_core import pen_rack
from pib_core.arrays import Array
from pib_core.mesh_file import read_mesh
from pib_core.model import rotation_about
from pib_core.objects import KINDS, SceneObject
from pib_core.yaml_file import Value

KEYS = (
    *KINDS,
    "scale",
    "at",
    "rpy",
    "in",
    "fixed",
    "hidden",
    "color",
    "mass",
    "held_by",
    "in_palm",
)
SPELLINGS = {"colour": "color", "length": "height"}
PLACES = ("pos", "position", "pose", "xyz", "center", "centre", "on")  # never to be ignored
EXAMPLE = "{box: [0.04, 0.04, 0.04], at: [0.30, 0.18]}"
LARGEST_LOOSE, LARGEST_MESH = 1.0, 3.0  # m; beyond them, the unit is wrong
MAX_SLOTS = 12

Keys = dict[str, Value]


def keys_of(value: Value, known: Collection[str], example: str) -> Keys:
    """Return a mapping's known keys. Others may be a later release's, unless they are misspelt."""
    keys: Keys = {}
    for name, each in value.mapping(example).items():
        key = SPELLINGS.get(name.strip().lower(), name.strip().lower())
        if key in keys:
            raise each.error(f"{value.key} has {key} twice; remove one")
        if key in known:
            keys[key] = each
        elif key in PLACES and "at" in known:
            raise each.error(f"{value.key} has the unknown key {name}; give its centre with at")
        elif near := get_close_matches(key, known, 1, 0.8):
            raise each.error(f"{value.key} has the unknown key {name}; did you mean {near[0]}?")
        elif ":" in key:
            raise each.error(f"{name} needs a space after the colon")
        else:
            logging.getLogger(__name__).warning(
                "line %d of the scene: ignoring %s in %s, whose keys are %s",
                *(each.line, name, value.key, ", ".join(known)),
            )
    return keys


def object_from(name: str, keys: Keys, entry: Value, folder: Path) -> SceneObject:
    """Return the object with all that is stated. What `at` leaves out is zero."""
    kinds = [kind for kind in KINDS if kind in keys]
    if len(kinds) != 1:
        raise entry.error(f"{entry.key} needs just one of {', '.join(KINDS)}, as in {EXAMPLE}")
    kind = kinds[0]
    fields: dict[str, Any] = {"fixed": kind == "rack", "serial": 1} | _shape(kind, keys, folder)
    fields |= {key: keys[key].flag() for key in ("fixed", "hidden") if key in keys}
    fields |= {key: keys[key].text().lower() for key in ("color", "held_by") if key in keys}
    if "mass" in keys:
        fields["mass"] = keys["mass"].numbers([1], "a number of kilograms")[0]
    if "held_by" in keys:
        if "in_palm" not in keys:
            raise keys["held_by"].error("held_by needs in_palm: {at: [x, y, z], rpy: [r, p, y]}")
        keys = keys_of(keys["in_palm"], ("at", "rpy"), "{at: [0, -0.1, 0]}")
    with entry.blamed():
        thing = SceneObject(name, kind, pose=_pose(keys), **fields)
    if not thing.fixed and thing.size.max() > LARGEST_LOOSE:
        raise entry.error(
            f"{entry.key} is {thing.size.max():g} m large; give lengths in metres, or fixed: true"
        )
    return thing


def entry_of(thing: SceneObject, mesh: str = "") -> dict[str, Any]:
    """Return what `object_from` reads. `mesh` is the file that has its triangles."""
    size = rounded(thing.size)
    shapes = {"box": size, "mesh": mesh, "pen": thing.color or True, "rack": len(thing.slots)}
    entry: dict[str, Any] = {thing.kind: shapes.get(thing.kind, [size[0] / 2, size[2]])}
    pose = {"at": rounded(thing.center)}
    if any(rpy := rounded(_rpy_of(thing.pose))):
        pose["rpy"] = rpy
    if thing.held_by:
        entry |= {"held_by": thing.held_by, "in_palm": pose}
    elif thing.serial or not thing.hidden:
        entry |= pose
    if thing.fixed != (thing.kind == "rack"):
        entry["fixed"] = bool(thing.fixed)
    color = "" if thing.kind == "pen" else thing.color
    others = {"hidden": bool(thing.hidden), "color": color, "mass": float(thing.mass)}
    return entry | {key: value for key, value in others.items() if value}


def rounded(values: Array) -> list[float]:
    """Return plain numbers that read well, to a micrometre or microradian."""
    return [round(float(each), 6) + 0.0 for each in values]


def _shape(kind: str, keys: Keys, folder: Path) -> dict[str, Any]:
    value = keys[kind]
    if kind == "mesh":
        return _mesh(value, keys.get("scale"), folder)
    if "scale" in keys:
        raise keys["scale"].error(f"only a mesh has a scale; give the {kind}'s size in metres")
    if kind == "box":
        return {"size": value.numbers([3], "[x, y, z] in metres")}
    if kind == "pen":
        color = value.text().lower()
        return {"size": pen_rack.PEN_SIZE, "color": "" if color == "true" else color}
    if kind == "rack":
        (slots,) = value.numbers([1], "the number of its slots")
        if slots not in range(1, MAX_SLOTS + 1):
            raise value.error(f"a rack has 1 to {MAX_SLOTS} slots, not {slots:g}")
        return {"size": pen_rack.rack_size(int(slots))}
    if isinstance(value.content, dict):
        parts = keys_of(value, ("radius", "height"), "")
        value = Value([parts[key] for key in sorted(parts, reverse=True)], kind, value.line)
    radius, height = value.numbers([2], "[radius, height] in metres")
    return {"size": (2 * radius, 2 * radius, height)}


def _mesh(file: Value, scale: Value | None, folder: Path) -> dict[str, Any]:
    name = file.text().replace("\\", "/")
    path = Path(name) if name.startswith("~") else folder / name
    factors = scale.numbers([1, 3], "a number, or one for each axis") if scale else [1.0]
    if scale and min(factors) <= 0:
        raise scale.error("scale must be above zero")
    with file.blamed():
        triangles = read_mesh(path) * factors
    low, high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
    if (largest := (high - low).max()) > LARGEST_MESH:
        raise file.error(f"{name} is {largest:g} m large; if it is in mm, give it scale: 0.001")
    return {"size": high - low, "mesh": str(path), "triangles": triangles - (low + high) / 2}


def _pose(keys: Keys) -> Array:
    pose = np.eye(4)
    if "rpy" in keys:
        angles = keys["rpy"].numbers([3], "[roll, pitch, yaw] in radians")
        if np.abs(angles).max() > math.tau + 0.02:
            raise keys["rpy"].error("rpy is over a whole turn; give radians, such as 1.571 for 90")
        for axis, angle in zip(np.eye(3), angles, strict=True):
            pose[:3, :3] = rotation_about(axis, angle) @ pose[:3, :3]
    if "at" in keys:
        center = keys["at"].numbers([2, 3], "[x, y, z] or [x, y] in metres")
        pose[: len(center), 3] = center
    return pose


def _rpy_of(pose: Array) -> Array:
    level = math.hypot(pose[0, 0], pose[1, 0])
    yaw = math.atan2(pose[1, 0], pose[0, 0]) if level > 1e-6 else 0.0
    rest = rotation_about(np.eye(3)[2], -yaw) @ pose[:3, :3]
    return np.array([math.atan2(-rest[1, 2], rest[1, 1]), math.atan2(-pose[2, 0], level), yaw])
