"""What is known about one robot: motor directions, paper, pens, poses and calibration."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from pib_core.arrays import finite_array
from pib_core.errors import InputError
from pib_core.files import PathLike, check_format, parse_json, read_bytes, reading, write_whole
from pib_core.joints import ARMS, GRIPS, motor_name
from pib_core.model import RobotModel
from pib_core.paper import Paper, Tool, default_paper, default_tool, parse_paper_size

FORMAT, VERSION = "pib-profile", 3  # Version 2 has no model, and version 1 no scales either.
PIB = "pib"
SCALES = (0.2, 2.0)  # the least and the most that a motor's scale may be
KEYS = ("format", "version", "arm", "grip", "motors", "papers", "tools", "poses", "calibrations")


@dataclass(frozen=True)
class MotorSetup:
    """How a motor is built in: motor angle = `sign` x joint angle / `scale` + `zero`, in radians.

    `scale` is how far the joint turns for each radian that the motor is told to.
    """

    sign: int = 1
    zero: float = 0.0
    scale: float = 1.0

    def __post_init__(self) -> None:
        if self.sign not in (1, -1):
            raise InputError(f"a motor's sign must be 1 or -1, not {self.sign!r}")
        object.__setattr__(self, "zero", float(finite_array(self.zero, (), "a motor's zero")))
        object.__setattr__(self, "scale", float(finite_array(self.scale, (), "a motor's scale")))
        if not SCALES[0] <= self.scale <= SCALES[1]:
            raise InputError(
                f"a motor's scale must be from {SCALES[0]:g} to {SCALES[1]:g}, not {self.scale:g}"
            )

    def to_motor(self, joint_angle: float) -> float:
        """Return the motor angle (rad) that gives a joint angle (rad)."""
        return self.sign * joint_angle / self.scale + self.zero

    def to_joint(self, motor_angle: float) -> float:
        """Return the joint angle (rad) at a motor angle (rad)."""
        return self.sign * self.scale * (motor_angle - self.zero)


@dataclass(frozen=True)
class DrawingSetup:
    """The arm, pen and paper of one drawing, with their calibration if there is one."""

    arm: str
    grip: str
    tool: Tool
    paper: Paper
    calibration: Mapping[str, Any] | None = None

    @property
    def key(self) -> str:
        """This setup's key in a profile's `papers`, `tools` and `calibrations`."""
        return f"{self.arm}_{self.grip}"


@dataclass(frozen=True)
class Profile:
    """A robot's stored facts. `Profile()` is an ideal pib with the default paper and pen."""

    arm: str = "left"
    grip: str = "fist"
    motors: Mapping[str, MotorSetup] = field(default_factory=dict)
    papers: Mapping[str, Paper] = field(default_factory=dict)
    tools: Mapping[str, Tool] = field(default_factory=dict)
    poses: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    calibrations: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    other_keys: Mapping[str, Any] = field(default_factory=dict)  # kept, so saving loses nothing
    model: str = PIB  # the name that the robot has in its URDF

    def __post_init__(self) -> None:
        _check_arm_and_grip(self.arm, self.grip)
        valid = [f"{arm}_{grip}" for arm in ARMS for grip in GRIPS]
        for key in (*self.papers, *self.tools, *self.calibrations):
            if key not in valid:
                raise InputError(f"{key!r} names no arm and grip; use {', '.join(valid)}")
        if not (isinstance(self.model, str) and self.model):
            raise InputError(f"the model must be a robot's name, not {self.model!r}")
        if self.model != PIB and (self.motors or self.calibrations):
            raise InputError(f"only pib has motors and calibrations here, not {self.model}")

    def for_model(self, model: RobotModel) -> "Profile":
        """Return this as that robot's profile, or raise InputError. An empty one suits any."""
        if self.model != model.name:
            if self.motors or self.papers or self.tools or self.poses or self.calibrations:
                raise InputError(
                    f"the profile is for {self.model}, not for {model.name}; give the model that "
                    f'it is for, or a profile with "version": {VERSION} and "model": "{model.name}"'
                )
            return replace(self, model=model.name)
        if self.model != PIB:  # pib's joints were checked in reading.
            for joint in (joint for pose in self.poses.values() for joint in pose):
                motor_name(joint, model.motors)
        return self

    def drawing_setup(self, arm: str = "", grip: str = "", paper_size: str = "") -> DrawingSetup:
        """Return the setup for a drawing; what is left empty comes from the profile."""
        arm, grip = arm or self.arm, grip or self.grip
        _check_arm_and_grip(arm, grip)
        key = f"{arm}_{grip}"
        paper = self.papers.get(key) or default_paper(arm, grip)
        if paper_size:
            paper = replace(paper, size=parse_paper_size(paper_size))
        tool = self.tools.get(key) or default_tool(arm, grip)
        return DrawingSetup(arm, grip, tool, paper, self.calibrations.get(key))

    def to_json(self) -> str:
        """Return the text of a pib-profile file, in the oldest version that holds it."""
        motors = {name: asdict(motor) for name, motor in self.motors.items()}
        if unscaled := all(motor.scale == 1 for motor in self.motors.values()):
            for motor in motors.values():  # so that a release that knows no scales can read it
                del motor["scale"]
        document = {
            "format": FORMAT,
            "version": 1 if unscaled else 2,
            "arm": self.arm,
            "grip": self.grip,
            "motors": motors,
            "papers": {key: paper.to_dict() for key, paper in self.papers.items()},
            "tools": {key: tool.to_dict() for key, tool in self.tools.items()},
            "poses": self.poses,
            "calibrations": self.calibrations,
            **self.other_keys,
        }
        if self.model != PIB:  # An older release must not take it for pib's.
            document |= {"version": VERSION, "model": self.model}
        return json.dumps(document, indent=1, allow_nan=False) + "\n"

    @classmethod
    def from_json(cls, text: bytes | str, name: PathLike = "the profile") -> "Profile":
        """Read a file's text. An InputError names the fault, and the file by `name`."""
        with reading(name):
            document = parse_json(text)
            check_format(document, FORMAT, VERSION)
            model = document.pop("model", PIB) if document["version"] >= 3 else PIB

            def section(key: str) -> Any:
                return document.get(key, {}).items()

            return cls(
                arm=document.get("arm", cls.arm),
                grip=document.get("grip", cls.grip),
                motors={motor_name(key): MotorSetup(**motor) for key, motor in section("motors")},
                papers={key: Paper.from_dict(paper) for key, paper in section("papers")},
                tools={key: Tool.from_dict(tool) for key, tool in section("tools")},
                poses={key: _checked_pose(key, pose, model) for key, pose in section("poses")},
                calibrations={key: dict(value) for key, value in section("calibrations")},
                other_keys={key: value for key, value in document.items() if key not in KEYS},
                model=model,
            )

    def save(self, path: PathLike) -> None:
        """Write a pib-profile file whole, or raise InputError."""
        write_whole(path, self.to_json())

    @classmethod
    def load(cls, path: PathLike) -> "Profile":
        """Read a pib-profile file, or raise InputError."""
        return cls.from_json(read_bytes(path), path)


def _check_arm_and_grip(arm: str, grip: str) -> None:
    for what, value, valid in (("arm", arm, ARMS), ("grip", grip, GRIPS)):
        if value not in valid:
            raise InputError(f"the {what} must be {' or '.join(valid)}, not {value!r}")


def _checked_pose(name: str, pose: Mapping[str, Any], model: str) -> dict[str, float]:
    named = motor_name if model == PIB else str
    return {
        named(joint): float(finite_array(angle, (), f"{joint} in the pose {name}"))
        for joint, angle in pose.items()
    }
