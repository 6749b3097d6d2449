"""pib's 26 motors and the body parts that they form."""

import math
from collections.abc import Collection, Mapping
from enum import Enum

from pib_core.errors import InputError

ARMS = ("left", "right")
GRIPS = ("fist", "finger")
FINGERS = ("thumb", "index", "middle", "ring", "pinky")


class Joint(str, Enum):
    """A motor. Its value is its name in ROS, in the URDF and in pib's backend."""

    TURN_HEAD = "turn_head_motor"
    TILT_HEAD = "tilt_forward_motor"

    SHOULDER_VERTICAL_LEFT = "shoulder_vertical_left"
    SHOULDER_HORIZONTAL_LEFT = "shoulder_horizontal_left"
    UPPER_ARM_LEFT_ROTATION = "upper_arm_left_rotation"
    ELBOW_LEFT = "elbow_left"
    LOWER_ARM_LEFT_ROTATION = "lower_arm_left_rotation"
    WRIST_LEFT = "wrist_left"
    THUMB_LEFT_OPPOSITION = "thumb_left_opposition"
    THUMB_LEFT_STRETCH = "thumb_left_stretch"
    INDEX_LEFT = "index_left_stretch"
    MIDDLE_LEFT = "middle_left_stretch"
    RING_LEFT = "ring_left_stretch"
    PINKY_LEFT = "pinky_left_stretch"

    SHOULDER_VERTICAL_RIGHT = "shoulder_vertical_right"
    SHOULDER_HORIZONTAL_RIGHT = "shoulder_horizontal_right"
    UPPER_ARM_RIGHT_ROTATION = "upper_arm_right_rotation"
    ELBOW_RIGHT = "elbow_right"
    LOWER_ARM_RIGHT_ROTATION = "lower_arm_right_rotation"
    WRIST_RIGHT = "wrist_right"
    THUMB_RIGHT_OPPOSITION = "thumb_right_opposition"
    THUMB_RIGHT_STRETCH = "thumb_right_stretch"
    INDEX_RIGHT = "index_right_stretch"
    MIDDLE_RIGHT = "middle_right_stretch"
    RING_RIGHT = "ring_right_stretch"
    PINKY_RIGHT = "pinky_right_stretch"

    def __str__(self) -> str:
        return str(self.value)


MOTORS: tuple[str, ...] = tuple(joint.value for joint in Joint)

# Arms run from shoulder to wrist, hands from thumb to pinky.
PARTS: dict[str, tuple[str, ...]] = {
    "head": MOTORS[:2],
    "left_arm": MOTORS[2:8],
    "left_hand": MOTORS[8:14],
    "right_arm": MOTORS[14:20],
    "right_hand": MOTORS[20:],
}

HANDS = PARTS["left_hand"] + PARTS["right_hand"]

HOME: dict[str, float] = dict.fromkeys(MOTORS, 0.0)
# The motor angles, not joint angles, that pib takes at power-up unless its owner has changed them.
STOCK_START_POSE = {
    name: math.radians(-90 if name in HANDS or "shoulder" in name else 55 * ("elbow" in name))
    for name in MOTORS
}


def motor_name(joint: str, motors: Collection[str] = MOTORS, robot: str = "pib") -> str:
    """Return the plain name of a motor, or raise InputError with the nearest valid names."""
    name = str(joint)
    if name not in motors:
        from difflib import get_close_matches

        near = get_close_matches(name.lower(), motors) or motors
        raise InputError(f"{robot} has no joint {name!r}; try {', '.join(near)}")
    return name


def grip_pose(arm: str, grip: str) -> dict[str, float]:
    """Return the finger angles (rad) that hold the pen, short of the stops so no servo stalls."""
    pose = {f"{finger}_{arm}_stretch": math.radians(80) for finger in FINGERS}
    pose[f"thumb_{arm}_opposition"] = math.radians(45)
    pose[f"thumb_{arm}_stretch"] = math.radians(30)
    if grip == "finger":
        pose[f"index_{arm}_stretch"] = 0.0
    return pose


def as_weighed(grip: Mapping[str, float]) -> dict[str, float]:
    """Return the finger angles (rad) at which a drawing hand's weight is taken.

    That has the right thumb behind the palm, as the published models do. Stored calibrations were
    fitted to that weight, and their own load makes up for it.
    """
    return {name: -it if name == Joint.THUMB_RIGHT_OPPOSITION else it for name, it in grip.items()}
