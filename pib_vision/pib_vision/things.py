"""What the camera has found, as objects for the scene."""

import re
from dataclasses import replace
from itertools import count

import numpy as np

from pib_core.arrays import Array
from pib_core.objects import BOARD, SceneObject
from pib_core.paper import default_paper
from pib_vision.detections import Detections
from pib_vision.places import NEVER_ON_TABLE, HeadView, cylinder_in


def objects_from(found: Detections, board_top: float, camera_pose: Array) -> list[SceneObject]:
    """Return what stands on the board, each as an upright cylinder that fills its box.

    `board_top` is a height (m), and `camera_pose` the (4, 4) pose of the head camera's optical
    frame when it looked, both in base_link. The surest of each label gets the plain name.
    """
    table = replace(default_paper("left", "fist"), center=(0, 0, board_top))
    view = HeadView(camera_pose, table, np.broadcast_to(np.uint8(0), (*found.size[::-1], 3)))
    things: list[SceneObject] = []
    for each in found:
        # A face has a chin, whoever's name it has been given, and a marker an orientation.
        is_thing = not (each.orientation or "chin" in each.landmarks or each.label == "face")
        if each.place and is_thing and each.label not in NEVER_ON_TABLE:
            radius, height = cylinder_in(np.array(each.box), np.array(each.place), view)
            name = _name_for(each.label, {BOARD, *(thing.name for thing in things)})
            kind = "cup" if each.label == "cup" else "cylinder"
            thing = SceneObject(name, kind, np.array([2 * radius, 2 * radius, height]))
            things.append(thing.at(np.array([*each.place[:2], board_top + height / 2])))
    return things


def _name_for(label: str, taken: set[str]) -> str:
    name = re.sub(r"[^\w-]+", "_", label.lower()).strip("_")
    if not name[:1].isalpha():
        name = f"thing_{name}".rstrip("_")
    names = (name if number == 1 else f"{name}_{number}" for number in count(1))
    return next(each for each in names if each not in taken)
