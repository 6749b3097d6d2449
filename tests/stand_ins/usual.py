"""The pib that an owner is likeliest to have: its servos fall short, and its arms hang."""

import math

import numpy as np

from pib_core.joints import HANDS, MOTORS
from pib_core.model import pib_model
from pib_core.profile import MotorSetup
from pib_core.sketch import Sketch
from pib_ik.world.scene import Scene, meets_board
from tests.stand_ins.rig import SETUP

# With these shoulders the arms hang, and the left forearm is where the board belongs.
REVERSED = ("shoulder_vertical_left", "shoulder_horizontal_right")
BUILD = {
    name: MotorSetup(1, -math.pi / 2, 0.5)
    if name in HANDS
    else MotorSetup(-1 if name in REVERSED else 1, 0.0, 0.9)
    for name in MOTORS
}
CORNER = Sketch((1.0, 0.5), [np.array([(0, 0), (1, 0), (1, 0.5)])])
QUICK = {"ik": {"joint_acceleration": 15.0}}  # rad/s2; parameters that shorten the tests


def is_in_board(joints, paper=SETUP.paper):
    return meets_board(Scene(pib_model(), joints, paper=paper), "left")
