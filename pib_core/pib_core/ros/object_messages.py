"""Conversion between the scene's objects and ROS messages."""

from collections.abc import Iterable

import numpy as np

from pib_core.errors import InputError
from pib_core.objects import SceneObject
from pib_core.ros import interfaces as msg
from pib_core.ros.messages import packed, pose_from_msg, pose_to_msg, sendable

PLAIN_FIELDS = ("name", "kind", "held_by", "fixed", "hidden", "color", "serial")


def objects_to_msg(objects: Iterable[SceneObject]) -> list[msg.SceneObject]:
    """Return a message for each object."""
    return [
        msg.SceneObject(
            **{name: getattr(each, name) for name in PLAIN_FIELDS},
            size=each.size.tolist(),
            pose=pose_to_msg(each.pose),
            mass=float(each.mass),
            mesh=sendable(each.mesh),
            triangles=packed("f", each.triangles),
        )
        for each in objects
    ]


def objects_from_msg(messages: Iterable[msg.SceneObject]) -> dict[str, SceneObject]:
    """Return the objects by name, or raise InputError."""
    objects = {}
    for message in messages:
        triangles = np.array(message.triangles, dtype=float)
        if len(triangles) % 9 or not np.isfinite(triangles).all():
            raise InputError(f"each triangle of {message.name} needs nine finite numbers")
        objects[message.name] = SceneObject(
            **{name: getattr(message, name) for name in (*PLAIN_FIELDS, "size", "mass", "mesh")},
            pose=pose_from_msg(message.pose),
            triangles=triangles.reshape(-1, 3, 3),
        )
    return objects
