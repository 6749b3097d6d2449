"""A real arm's errors, and the commands that allow for them."""

from pib_ik.correction.arm import ArmModel, OutOfTrueReachError, pen_at, pen_give, pen_torques
from pib_ik.correction.calibration import Calibration
from pib_ik.correction.plans import correct, corrected
from pib_ik.correction.servo import commands_for, followed, geared, held_at
from pib_ik.correction.sleeves import shifted, sleeved
from pib_ik.correction.tracking import INSIDE_LIMITS

__all__ = [
    "INSIDE_LIMITS",
    "ArmModel",
    "Calibration",
    "OutOfTrueReachError",
    "commands_for",
    "correct",
    "corrected",
    "followed",
    "geared",
    "held_at",
    "pen_at",
    "pen_give",
    "pen_torques",
    "shifted",
    "sleeved",
]
