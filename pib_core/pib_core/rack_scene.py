"""A rack with its pens, as objects of the scene."""

import re
from collections.abc import Sequence

import numpy as np

from pib_core import pen_rack
from pib_core.errors import InputError
from pib_core.objects import Objects, SceneObject, held_by, standing
from pib_core.paper import Paper
from pib_core.pen_colours import css_colour
from pib_core.resting import slot_of


def stocked_rack(colours: Sequence[str], paper: Paper, arm: str) -> list[SceneObject]:
    """Return a rack beside the paper, then a pen of each colour, from pib's left to its right."""
    if not 0 < len(colours) <= pen_rack.MOST_SLOTS:
        raise InputError(f"the rack takes 1 to {pen_rack.MOST_SLOTS} pens, not {len(colours)}")
    size = np.array(pen_rack.rack_size(len(colours)))
    rack = SceneObject("rack", "rack", size, pen_rack.rack_pose(arm, paper.center[2]), fixed=True)
    things = {rack.name: rack}
    for number, (colour, slot) in enumerate(zip(colours, rack.slots, strict=True), 1):
        name = "_".join(
            [*re.findall("[a-z]+", re.sub(r".*:|#\w+|\w*\(.*", "", colour.lower())), "pen"]
        )
        name = f"pen_{number}" if name in ("pen", *things) else name
        size = np.array(pen_rack.PEN_SIZE)
        things[name] = SceneObject(name, "pen", size, color=css_colour(colour) or colour).at(slot)
    return list(things.values())


def racks_in(objects: Objects) -> list[SceneObject]:
    """Return the racks that pib knows of."""
    return [each for each in standing(objects) if each.kind == "rack"]


def pens_in(rack: SceneObject, objects: Objects) -> dict[int, SceneObject]:
    """Return the pens that stand in a rack, by their slots and in that order."""
    pens = {slot: each for each in standing(objects) if (slot := slot_of(each, rack)) is not None}
    return dict(sorted(pens.items()))


def pens_for(objects: Objects, arm: str) -> list[SceneObject]:
    """Return the sleeved pens with which an arm may draw, the one in its hand first."""
    pens = [pen for rack in racks_in(objects) for pen in pens_in(rack, objects).values()]
    held = held_by(objects, arm)
    return [held, *pens] if held and held.kind == "pen" else pens
