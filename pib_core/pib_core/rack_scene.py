"""A rack with its pens, as objects of the scene."""

import re
from collections.abc import Sequence

import numpy as np

from pib_core import pen_rack
from pib_core.errors import InputError
from pib_core.objects import SceneObject
from pib_core.paper import Paper


def stocked_rack(colours: Sequence[str], paper: Paper, arm: str) -> list[SceneObject]:
    """Return a rack beside the paper, then a pen of each CSS colour, from the left slot on."""
    if not 0 < len(colours) <= pen_rack.MOST_SLOTS:
        raise InputError(f"the rack takes 1 to {pen_rack.MOST_SLOTS} pens, not {len(colours)}")
    size = np.array(pen_rack.rack_size(len(colours)))
    pose = pen_rack.rack_pose(arm, paper.center[2])
    things = [SceneObject("rack", "rack", size, pose, fixed=True)]
    for number, (colour, slot) in enumerate(zip(colours, things[0].slots, strict=True), 1):
        name = f"{colour.lower()}_pen"
        if not re.fullmatch("[a-z]+_pen", name) or name in (each.name for each in things):
            name = f"pen_{number}"
        things.append(SceneObject(name, "pen", np.array(pen_rack.PEN_SIZE), color=colour).at(slot))
    return things
