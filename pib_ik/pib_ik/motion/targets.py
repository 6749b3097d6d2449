"""A motion's target as the user states it, and the joints and frame that it is about."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np

from pib_core.arrays import Array, finite_array, unit_vector
from pib_core.camera import OPTICAL_FRAME
from pib_core.errors import InputError
from pib_core.joints import PARTS
from pib_core.model import RobotModel
from pib_core.motors import check_known
from pib_core.rotations import rotation_onto
from pib_ik.kinematics.objectives import POSITION
from pib_ik.world.scene import Scene

MODES = ("joints", "pose", "align", "advance", "look_at", "home", "fingers")
JOINT_MODES = ("joints", "home", "fingers")
MAX_DISTANCE = 1000.0  # m; beyond it, a number is a mistake
PART_OF_JOINT = {joint: part for part, joints in PARTS.items() for joint in joints}


@dataclass(frozen=True, eq=False)
class Target:
    """The fields of pib_interfaces/Target, checked, with the pose as a (4, 4) matrix."""

    mode: str = "pose"
    part: str = ""
    frame: str = ""
    link: str = ""
    joint_names: Sequence[str] = ()
    positions: Sequence[float] = ()
    pose: Array = field(default_factory=lambda: np.eye(4))
    weights: Sequence[float] = POSITION
    axis: Sequence[float] = (0.0, 0.0, 1.0)
    direction: Sequence[float] = (0.0, 0.0, 0.0)
    distance: float = 0.0
    closure: float = 0.0
    frame_pose: Array | None = None  # of `frame` in the root, if not where the scene has it

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise InputError(f"there is no mode {self.mode!r}; try {', '.join(MODES)}")
        check_part(self.part)
        names = list(self.joint_names)
        if len(set(names)) != len(names) or (self.mode == "joints" and not names):
            raise InputError("a joints target must name at least one joint, and each only once")
        finite_array(self.positions, (len(names),), "the positions, one for each joint,")
        finite_array(self.weights, (6,), "the weights")
        finite_array(self.direction, (3,), "the direction")
        unit_vector(self.axis, "the axis")
        lengths = np.append(
            finite_array(self.pose, (4, 4), "the pose"),
            finite_array(self.distance, (), "the distance"),
        )
        if np.abs(lengths).max() > MAX_DISTANCE:
            raise InputError(f"the target is over {MAX_DISTANCE:g} m away; check its unit")
        if not 0 <= self.closure <= 1:
            raise InputError(f"the closure must be from 0 (open) to 1 (closed), not {self.closure}")

    def __str__(self) -> str:
        place = f"{np.round(self.pose[:3, 3], 4).tolist()} m"
        details = {
            "joints": ", ".join(self.joint_names),
            "pose": place,
            "look_at": place,
            "align": str(np.round(self.direction, 3).tolist()),
            "advance": f"{self.distance:g} m",
            "fingers": f"{self.closure:g}",
        }
        return f"{self.mode} {details.get(self.mode, '')}".strip()


@dataclass(frozen=True, eq=False)
class Tip:
    """The frame that a target places: a (4, 4) `offset` in `link`."""

    link: str
    offset: Array


def check_part(part: str) -> None:
    """Raise InputError unless this is one of pib's PARTS, or empty."""
    if part and part not in PARTS:
        raise InputError(f"there is no part {part!r}; try {', '.join(PARTS)}")


def check_joints(model: RobotModel, names: Iterable[str]) -> None:
    """Raise InputError, with the nearest names, unless all are motors of the model."""
    motors = _motors(model)
    for name in names:
        if name not in motors:
            near = get_close_matches(name.lower(), motors) or motors
            raise InputError(f"there is no joint {name!r} to move; try {', '.join(near)}")


def parts_of(names: Iterable[str]) -> list[str]:
    """Return the body parts of these joints. Those of another robot than pib form one part."""
    return list(dict.fromkeys(PART_OF_JOINT.get(name, "arm") for name in names))


def moving_joints(scene: Scene, target: Target) -> tuple[str, ...]:
    """Return the joints that may move on the way.

    Raises InputError for an unknown name, and RobotError if the target needs a joint of unknown
    direction that it does not name. Only going home leaves such joints out.
    """
    names = _joints_of_parts(scene, target)
    named = target.joint_names if target.mode == "joints" else ()
    free = [name for name in names if name not in scene.unknown or name in named]
    if target.mode != "joints" and not (target.mode == "home" and set(names) - set(scene.unknown)):
        check_known(names, scene.unknown)
    return tuple(free)


def _joints_of_parts(scene: Scene, target: Target) -> tuple[str, ...]:
    for link in (target.frame, target.link):
        scene.pose(link)
    check_joints(scene.model, target.joint_names)
    if target.mode not in JOINT_MODES:
        return _joints_that_place(scene.model, tip_of(scene, target).link, target.part)
    if target.mode == "joints":
        parts = parts_of(target.joint_names)
        if target.part and parts != [target.part]:
            raise InputError(f"not all of these joints are in {target.part}; leave out the part")
    elif target.mode == "fingers":
        parts = [f"{side_of(scene, target)}_hand"]
    else:
        parts = [target.part] if target.part else parts_of(_motors(scene.model))
    if names := tuple(name for name in _motors(scene.model) if parts_of([name])[0] in parts):
        return names
    raise InputError(f"this robot has no {parts[0]}")


def moving_parts(scene: Scene, target: Target) -> list[str]:
    """Return the parts whose queues a target needs. Raises as `moving_joints` does."""
    return parts_of(moving_joints(scene, target))


def side_of(scene: Scene, target: Target) -> str:
    """Return left or right: the side of the target's part, or else that of the pen."""
    if target.part == "head":
        raise InputError(f"the head has no {target.mode}; choose an arm or a hand")
    holder = target.part or (scene.tool.link if scene.tool else scene.profile.arm)
    return "right" if "right" in holder else "left"


def tip_of(scene: Scene, target: Target) -> Tip:
    """Return the frame to place. Where the mode reads `axis`, that is the frame's z."""
    if target.link:
        tip = Tip(target.link, np.eye(4))
    elif target.part == "head" or (target.mode == "look_at" and not target.part):
        tip = Tip(OPTICAL_FRAME, np.eye(4))
    else:
        tip = _pen_tip(scene, side_of(scene, target))
    if target.mode != "pose":
        tip.offset[:3, :3] = tip.offset[:3, :3] @ rotation_onto(unit_vector(target.axis, "axis"))
    return tip


def _pen_tip(scene: Scene, arm: str) -> Tip:
    """The URDF's pen frame, moved to where the pen really is."""
    setup = scene.profile.drawing_setup(arm)
    tool = scene.tool if scene.tool and scene.tool.link.endswith(arm) else setup.tool
    offset = scene.model.chain(f"pen_{setup.grip}_{arm}")[-1].origin.copy()
    offset[:3, :3], offset[:3, 3] = rotation_onto(np.array(tool.axis), offset[:3, :3]), tool.tip
    return Tip(tool.link, offset)


def _joints_that_place(model: RobotModel, link: str, part: str) -> tuple[str, ...]:
    """One part places a link: by default the first of its chain, so an arm and not its fingers."""
    chain = dict.fromkeys(joint.motor for joint in model.chain(link) if joint.kind != "fixed")
    parts = [part] if part else parts_of(chain)[:1]
    if names := tuple(name for name in chain if parts_of([name]) == parts):
        return names
    raise InputError(f"no joint of {part or 'the robot'} moves {link}; choose another link or part")


def _motors(model: RobotModel) -> list[str]:
    joints = model.joints.values()
    return [joint.name for joint in joints if joint.kind != "fixed" and not joint.mimics]
