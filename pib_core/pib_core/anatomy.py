"""What a robot is made of: its parts, its arms with their pens, and its poses."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.files import check_format, parse_json, reading

ELEMENT = "pib_ros"  # of a URDF; it carries the anatomy, so that all who get the URDF agree on it
FORMAT, VERSION = "pib-anatomy", 1
KINDS = ("arm", "mobile", "both", "fixed")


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

    def to_json(self) -> str:
        """Return it as a URDF carries it."""
        document = {"format": FORMAT, "version": VERSION, **asdict(self)}
        return json.dumps(document, default=np.ndarray.tolist)

    @classmethod
    def from_json(cls, text: str) -> "Anatomy":
        """Return what `to_json` has stored, or raise InputError."""
        with reading(f"the URDF's <{ELEMENT}>"):
            check_format(stored := parse_json(text), FORMAT, VERSION)
            parts = {name: tuple(motors) for name, motors in stored["parts"].items()}
            arms = {
                name: Arm(tuple(arm["joints"]), arm["tip"], np.array(arm["pen"]), arm["hand"])
                for name, arm in stored["arms"].items()
            }
            home, poses, paper = stored["home"], stored["poses"], stored["paper"]
            return cls(stored["kind"], parts, arms, home, poses, paper)


@dataclass(frozen=True, eq=False)
class Stated:
    """What has been said of a robot, in place of what would be worked out.

    `tips` and `pens` are by the name of the arm. Under "" they are of the one arm that is used.
    A pen is its point and its direction, either of which may be None.
    """

    kind: str = ""
    parts: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    tips: Mapping[str, str] = field(default_factory=dict)
    pens: Mapping[str, tuple[Array | None, Array | None]] = field(default_factory=dict)
    home: Mapping[str, float] = field(default_factory=dict)
    poses: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    paper: Mapping[str, Any] | None = None
