"""Writing the text that Webots' worlds and PROTOs are made of."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from pib_core.arrays import Array
from pib_core.model import Shape

DIGITS = 12
SPHERE_SUBDIVISION = 3


def node(kind: str, **fields: Any) -> str:
    """Return a node. Text is taken as it stands, a list holds many values, the rest is numbers."""
    lines = "\n".join(f"{name} {value_text(value)}" for name, value in fields.items())
    return f"{kind} {{\n{textwrap.indent(lines, '  ')}\n}}"


def value_text(value: Any) -> str:
    """Return a field's value as VRML, by the rules of `node`."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, list):
        return "[\n" + textwrap.indent("\n".join(map(value_text, value)), "  ") + "\n]"
    return " ".join(f"{round(number, DIGITS) + 0:.15g}" for number in np.ravel(value).tolist())


def quoted(text: str) -> str:
    """Return a VRML string literal."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def placement(pose: Array) -> dict[str, tuple[float, ...]]:
    """Return the translation and the rotation (axis, then angle) of a (4, 4) pose."""
    turn = pose[:3, :3]
    axis = np.linalg.svd(turn - np.eye(3))[2][-1]
    skew = turn - turn.T
    angle = np.arctan2(axis @ [skew[2, 1], skew[0, 2], skew[1, 0]], np.trace(turn) - 1)
    return {"translation": tuple(pose[:3, 3].tolist()), "rotation": (*axis.tolist(), float(angle))}


def pose_of(columns: Sequence[Any], origin: Any = (0, 0, 0)) -> Array:
    """Return the (4, 4) pose whose x, y and z axes are `columns`."""
    return np.vstack([np.column_stack([*columns, origin]), [0.0, 0, 0, 1]])


def matte(**fields: Any) -> str:
    """Return an appearance without shine, with these further fields."""
    return node("PBRAppearance", **fields, roughness=1, metalness=0)


def visual(shape: Shape, **appearance: Any) -> str:
    """Return a URDF shape as a Pose node in its link's frame."""
    if shape.kind == "box":
        geometry = node("Box", size=shape.size)
    elif shape.kind == "cylinder":
        geometry = node("Cylinder", radius=shape.size[0], height=shape.size[1])
    else:
        geometry = node("Sphere", radius=shape.size[0], subdivision=SPHERE_SUBDIVISION)
    looks = matte(baseColor=shape.rgba[:3], **appearance)
    body = node("Shape", appearance=looks, geometry=geometry)
    return node("Pose", **placement(shape.origin), children=[body])
