"""The printed pen rack and its sleeves, and how pib's fist holds a sleeved pen."""

import math

import numpy as np

from pib_core.arrays import Array
from pib_core.joints import FINGERS, grip_pose
from pib_core.model import pib_model, rotation_about
from pib_core.paper import Tool

# A pen's frame is at its middle, with z from the tip to the top. Lengths are in metres.
PEN_LENGTH, PEN_DIAMETER = 0.15, 0.01
SLEEVE_DIAMETER, SLEEVE_SPAN = 0.036, (0.038, 0.119)  # the span is measured from the tip
PEN_SIZE = (SLEEVE_DIAMETER, SLEEVE_DIAMETER, PEN_LENGTH)

SLOT_PITCH, RACK_DEPTH, RACK_HEIGHT = 0.12, 0.05, 0.034
TIP_HEIGHT = 0.003  # of a pen in its slot, over the rack's underside
# x and y of its middle, and its turn about z (rad), for the left arm. The right mirrors y and the
# turn. Unturned, it would be out of reach or in the drawing hand's way, so use `rack_pose`.
RACK_PLACE, RACK_YAW = (0.445, 0.39), math.radians(20)
MOST_SLOTS = 4  # that the arm reaches there

# The tip in palm_left, and how far real fingers then move it, as they roll the sleeve onto the palm
# and into the ring finger's crook. That is taken from the physics simulator.
SEAT, SETTLING = (0.035, -0.062, 0.085), (-0.0012, -0.0015, 0.0)
APPROACH = 0.012  # that the open palm travels towards the sleeve
# Degrees, thumb first. Middle and ring finger press the sleeve, and the others stay clear of it.
# The little finger begins right beside the sleeve, so closing it would push that out.
OPEN, CLOSED = (0, 0, 0, 0, 22), (0, 80, 89, 89, 22)


def rack_size(slots: int) -> tuple[float, float, float]:
    """Return a rack's sides. Its slots lie along y."""
    return RACK_DEPTH, slots * SLOT_PITCH, RACK_HEIGHT


def rack_pose(arm: str, board_top: float) -> Array:
    """Return the (4, 4) pose of a rack in its place for that arm, on a board this high (m)."""
    side, pose = 1 if arm == "left" else -1, np.eye(4)
    pose[:3, :3] = rotation_about(np.array([0.0, 0, 1]), side * RACK_YAW)
    pose[:3, 3] = RACK_PLACE[0], side * RACK_PLACE[1], board_top + RACK_HEIGHT / 2
    return pose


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
    angles = zip(FINGERS, CLOSED if closed else OPEN, strict=True)
    pose = {f"{finger}_{arm}_stretch": math.radians(angle) for finger, angle in angles}
    return pose | {f"thumb_{arm}_opposition": 0.0}


def fingers_for(tool: Tool, grip: str) -> dict[str, float]:
    """Return the finger angles (rad) that hold a tool: the sleeve's, or else the grip's."""
    arm = "right" if tool.link.endswith("right") else "left"
    return sleeve_fingers(arm, True) if tool == sleeve_tool(arm) else grip_pose(arm, grip)
