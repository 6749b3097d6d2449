"""The printed pen rack and its sleeves, and how pib's fist holds a sleeved pen."""

import math

import numpy as np

from pib_core.arrays import Array
from pib_core.joints import FINGERS
from pib_core.model import pib_model
from pib_core.paper import Tool

# A pen's frame is at its middle, with z from the tip to the top. Lengths are in metres.
PEN_LENGTH, PEN_DIAMETER = 0.15, 0.01
SLEEVE_DIAMETER, SLEEVE_SPAN = 0.032, (0.04, 0.12)  # the span is measured from the tip
PEN_SIZE = (SLEEVE_DIAMETER, SLEEVE_DIAMETER, PEN_LENGTH)

SLOT_PITCH, RACK_DEPTH, RACK_HEIGHT = 0.1, 0.05, 0.018
TIP_HEIGHT = 0.003  # of a pen in its slot, over the rack's underside
RACK_PLACE = (0.47, 0.18)  # x and y of its middle, for the left arm

SEAT = (0.032, -0.052, 0.07)  # the tip in palm_left
APPROACH = 0.02  # that the open palm travels towards the sleeve


def rack_size(slots: int) -> tuple[float, float, float]:
    """Return a rack's sides. Its slots lie along y."""
    return RACK_DEPTH, slots * SLOT_PITCH, RACK_HEIGHT


def slot_places(size: Array) -> Array:
    """Return the (N, 3) places of the pens' middles, in the frame of a rack with these sides."""
    count = round(size[1] / SLOT_PITCH)
    height = TIP_HEIGHT + (PEN_LENGTH - RACK_HEIGHT) / 2
    return np.array([[0, ((count - 1) / 2 - slot) * SLOT_PITCH, height] for slot in range(count)])


def sleeve_tool(arm: str) -> Tool:
    """Return where a sleeved pen's tip is in that fist."""
    x, y, z = SEAT
    middle = pib_model().links["palm_left"].visuals[0].origin[2, 3]  # The right hand mirrors z.
    if arm == "right":
        return Tool("palm_right", (x, y, 2 * middle - z), (0, 0, -1))
    return Tool("palm_left", SEAT, (0, 0, 1))


def sleeve_fingers(arm: str, closed: bool) -> dict[str, float]:
    """Return the finger angles (rad) that pass a sleeve, or that hold it."""
    pose = {f"{finger}_{arm}_stretch": math.radians(80 if closed else 0) for finger in FINGERS}
    return pose | {f"thumb_{arm}_opposition": 0.0, f"thumb_{arm}_stretch": 0.0}
