"""The scene's objects in Webots. They have no physics, and are where the scene says."""

from collections.abc import Mapping
from itertools import count
from typing import Any

import numpy as np

from pib_core.arrays import Array
from pib_core.model import pib_model
from pib_core.object_looks import look_alike, surfaces_of
from pib_core.objects import Objects, SceneObject
from pib_webots.vrml import matte, node, placement, quoted

MAX_TRIANGLES = 10_000  # of a mesh; they reach Webots as text, and it waits for them
CREASE_ANGLE = 0.5  # rad
NIB_GAP = 0.003  # m cut from a pen's tip, which would be in the way of the Pen's ray


class Things:
    """Adds, moves and removes objects through Webots' Supervisor."""

    def __init__(self, robot: Any) -> None:
        self._robot, self._numbers = robot, count(1)
        self._shown: dict[str, tuple[SceneObject, Any]] = {}
        self._carried_at: Mapping[str, float] | None = None

    def show(self, objects: Objects) -> None:
        """Have these objects and no others. What is hidden but has a place is there to be found."""
        wanted = {name: each for name, each in objects.items() if each.serial or not each.hidden}
        for name, (old, solid) in list(self._shown.items()):
            if name not in wanted or not look_alike(old, wanted[name]):
                solid.remove()
                del self._shown[name]
        for name, thing in wanted.items():
            solid = self._shown[name][1] if name in self._shown else self._add(thing)
            self._shown[name] = thing, solid
            if not thing.held_by:
                _put(solid, thing.pose)
        self._carried_at = None

    def carry(self, angles: Mapping[str, float]) -> None:
        """Bring what is held to its palm, at these joint angles (rad)."""
        if angles != self._carried_at:
            self._carried_at = angles
            for thing, solid in self._shown.values():
                if thing.held_by:
                    _put(solid, thing.in_base(pib_model(), angles).pose)

    def _add(self, thing: SceneObject) -> Any:
        label, shapes = f"OBJECT_{next(self._numbers)}", []
        for triangles, color in surfaces_of(thing, MAX_TRIANGLES):
            if thing.kind == "pen":
                triangles = np.maximum(triangles, [-np.inf, -np.inf, NIB_GAP - thing.size[2] / 2])
            looks = matte(baseColor=np.divide(color, 255))
            shapes.append(node("Shape", appearance=looks, geometry=_face_set(triangles)))
        solid = node(f"DEF {label} Solid", name=quoted(f"object {thing.name}"), children=shapes)
        self._robot.getRoot().getField("children").importMFNodeFromString(-1, solid)
        return self._robot.getFromDef(label)


def _put(solid: Any, pose: Array) -> None:
    place = placement(pose)
    solid.getField("translation").setSFVec3f(list(place["translation"]))
    solid.getField("rotation").setSFRotation(list(place["rotation"]))


def _face_set(triangles: Array) -> str:
    points, faces = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
    return node(
        "IndexedFaceSet",
        coord=node("Coordinate", point=list(points)),
        coordIndex=list(np.insert(faces.reshape(-1, 3), 3, -1, axis=1)),
        creaseAngle=CREASE_ANGLE,
    )
