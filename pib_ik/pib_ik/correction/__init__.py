"""A real arm's errors, and the commands that allow for them."""

from pib_ik.correction.arm import ArmModel
from pib_ik.correction.calibration import JOINTS, Calibration
from pib_ik.correction.plans import correct
from pib_ik.correction.servo import SERVO_DEVIATIONS, USUAL_PLAY, shaft_angles

__all__ = [
    "JOINTS",
    "SERVO_DEVIATIONS",
    "USUAL_PLAY",
    "ArmModel",
    "Calibration",
    "correct",
    "shaft_angles",
]
