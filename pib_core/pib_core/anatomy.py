"""What a robot is made of: its parts, its arms with their pens, and its poses."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.joints import ARMS, HOME, PARTS

if TYPE_CHECKING:
    from pib_core.model import RobotModel

ELEMENT = "pib_ros"  # of a URDF; it carries, as JSON, what the user has said about the robot
TIP_NAMES = ("tcp", "tool0", "gripper_frame")
PEN_REACH = 0.06  # m by which a pen stands out of the tip


@dataclass(frozen=True, eq=False)
class Arm:
    """The motors from the root to the link `tip`, and the pen that this link holds."""

    joints: tuple[str, ...]
    tip: str
    pen: Array  # (4, 4) in `tip`: the pen's point, with z from the barrel to the point
    hand: str = ""  # the part that is its gripper


@dataclass(frozen=True, eq=False)
class Anatomy:
    """`kind` is arm, mobile, both or fixed. Each motor is in one part; some parts are `arms`."""

    kind: str
    parts: Mapping[str, tuple[str, ...]]
    arms: Mapping[str, Arm]
    home: Mapping[str, float]  # of every motor, within its limits
    poses: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    paper: Mapping[str, Any] | None = None  # as `Paper.to_dict`, if the user has placed one

    def part_of(self, motor: str) -> str:
        """Return the name of a motor's part."""
        return next(part for part, motors in self.parts.items() if motor in motors)

    def arm_on(self, side: str = "") -> str:
        """Return the name of the arm on a side, or else of the first. Raises InputError."""
        if not self.arms:
            raise InputError("this robot has no arm; name the link at an arm's end with --tip")
        return f"{side}_arm" if f"{side}_arm" in self.arms else next(iter(self.arms))


def anatomy_of(model: "RobotModel") -> Anatomy:
    """Work out a model's anatomy, as far as its URDF does not state it."""
    if model.is_pib:
        mounts = {side: model.chain(f"pen_fist_{side}")[-1] for side in ARMS}
        arms = {
            f"{side}_arm": Arm(PARTS[f"{side}_arm"], mount.parent, mount.origin, f"{side}_hand")
            for side, mount in mounts.items()
        }
        return Anatomy("arm", PARTS, arms, HOME)
    stated = json.loads(ElementTree.fromstring(model.urdf).findtext(ELEMENT) or "{}")
    named = [link for link in model.links if any(word in link for word in TIP_NAMES)]
    tip = stated.get("tip") or max(named or model.links, key=lambda link: len(model.chain(link)))
    joints = tuple(dict.fromkeys(j.motor for j in model.chain(tip) if j.kind != "fixed"))
    rest = tuple(name for name in model.motors if name not in joints)
    pen = np.eye(4)
    pen[2, 3] = PEN_REACH
    parts = {name: motors for name, motors in {"arm": joints, "gripper": rest}.items() if motors}
    arms = {"arm": Arm(joints, tip, pen, "gripper" if rest else "")} if joints else {}
    home = model.clipped(dict.fromkeys(model.motors, 0.0) | stated.get("home", {}))
    return Anatomy("arm" if joints else "fixed", parts, arms, home)
