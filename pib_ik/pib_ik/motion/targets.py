"""A motion's target as the user states it, and the joints and frame that it is about."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pib_core.arrays import Array, finite_array, unit_vector
from pib_core.camera import OPTICAL_FRAME
from pib_core.errors import InputError
from pib_core.joints import motor_name
from pib_core.model import RobotModel
from pib_core.motors import check_known
from pib_core.paper import default_tool
from pib_core.rotations import rotation_onto
from pib_ik.kinematics.objectives import POSITION
from pib_ik.world.scene import Scene

MODES = ("joints", "pose", "align", "advance", "look_at", "home", "fingers")
JOINT_MODES = ("joints", "home", "fingers")
MAX_DISTANCE = 1000.0  # m; beyond it, a number is a mistake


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
    offset: Array = field(default_factory=lambda: np.eye(4))  # in `link`, of what is placed

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise InputError(f"there is no mode {self.mode!r}; try {', '.join(MODES)}")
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


def part_named(model: RobotModel, part: str) -> str:
    """Return one of the model's parts, or "" for "". Raises InputError.

    Programs written for pib say left_arm or left_hand; a robot with one arm takes that too.
    """
    parts, arms = model.anatomy.parts, model.anatomy.arms
    if not part or part in parts:
        return part
    if len(arms) == 1 and part in ("left_arm", "right_arm", "left_hand", "right_hand"):
        ((name, arm),) = arms.items()
        if meant := name if part.endswith("arm") else arm.hand:
            return meant
    raise InputError(f"there is no part {part!r}; try {', '.join(parts)}")


def check_joints(model: RobotModel, names: Iterable[str]) -> None:
    """Raise InputError, with the nearest names, unless all are motors of the model."""
    for name in names:
        motor_name(name, model.motors, model.name)


def parts_of(model: RobotModel, names: Iterable[str]) -> list[str]:
    """Return the body parts of these motors."""
    return list(dict.fromkeys(map(model.anatomy.part_of, names)))


def limb_of(model: RobotModel, names: Iterable[str]) -> tuple[str, str]:
    """Return the arm that these motors of a drawing belong to, and its hand or ""."""
    arms = model.anatomy.arms
    arm = next((part for part in parts_of(model, names) if part in arms), "")
    return arm, arms[arm].hand if arm else ""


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
    model, part = scene.model, part_named(scene.model, target.part)
    for link in (target.frame, target.link):
        scene.pose(link)
    check_joints(model, target.joint_names)
    if target.mode not in JOINT_MODES:
        return _joints_that_place(model, tip_of(scene, target).link, part)
    if target.mode == "joints":
        parts = parts_of(model, target.joint_names)
        if part and parts != [part]:
            raise InputError(f"not all of these joints are in {part}; leave out the part")
    elif target.mode == "fingers":
        parts = [model.anatomy.arms[arm_of(scene, target)].hand or "gripper"]
    else:
        parts = [part] if part else list(model.anatomy.parts)
    if names := tuple(name for name in model.motors if model.anatomy.part_of(name) in parts):
        return names
    raise InputError(f"this robot has no {' or '.join(parts) or 'joint that moves'}")


def moving_parts(scene: Scene, target: Target) -> list[str]:
    """Return the parts whose queues a target needs. Raises as `moving_joints` does."""
    return parts_of(scene.model, moving_joints(scene, target))


def arm_of(scene: Scene, target: Target) -> str:
    """Return the arm of the target's part, or else the one with the pen."""
    anatomy, part = scene.model.anatomy, part_named(scene.model, target.part)
    for name, arm in anatomy.arms.items():
        if part in (name, arm.hand) if part else scene.tool and scene.tool.link == arm.tip:
            return name
    if part:
        raise InputError(f"the {part} has no {target.mode}; choose an arm or a hand")
    return anatomy.arm_on(scene.profile.arm)


def side_of(scene: Scene, target: Target) -> str:
    """Return left or right: the side of `arm_of`."""
    return "right" if "right" in arm_of(scene, target) else "left"


def tip_of(scene: Scene, target: Target) -> Tip:
    """Return the frame to place. Where the mode reads `axis`, that is the frame's z."""
    has_camera = OPTICAL_FRAME in scene.model.links
    if target.link:
        tip = Tip(target.link, target.offset.copy())
    elif has_camera and (target.part == "head" or (target.mode == "look_at" and not target.part)):
        tip = Tip(OPTICAL_FRAME, np.eye(4))
    else:
        tip = _pen_tip(scene, target)
    if target.mode != "pose":
        tip.offset[:3, :3] = tip.offset[:3, :3] @ rotation_onto(unit_vector(target.axis, "axis"))
    return tip


def _pen_tip(scene: Scene, target: Target) -> Tip:
    """The model's pen frame, moved to where the pen really is."""
    model, side = scene.model, side_of(scene, target)
    arm = model.anatomy.arms[arm_of(scene, target)]
    tool, offset = default_tool(side, "fist", model), arm.pen.copy()
    if model.is_pib:
        setup = scene.profile.drawing_setup(side)
        tool, offset = setup.tool, model.chain(f"pen_{setup.grip}_{side}")[-1].origin.copy()
    tool = scene.tool if scene.tool and scene.tool.link == tool.link else tool
    offset[:3, :3], offset[:3, 3] = rotation_onto(np.array(tool.axis), offset[:3, :3]), tool.tip
    return Tip(tool.link, offset)


def _joints_that_place(model: RobotModel, link: str, part: str) -> tuple[str, ...]:
    """One part places a link: by default the arm in its chain, and not a torso or the fingers."""
    chain = dict.fromkeys(joint.motor for joint in model.chain(link) if joint.kind != "fixed")
    parts = [part] if part else [limb_of(model, chain)[0], *parts_of(model, chain)]
    mover = next(filter(None, parts), "")
    if names := tuple(name for name in chain if model.anatomy.part_of(name) == mover):
        return names
    raise InputError(f"no joint of {part or 'the robot'} moves {link}; choose another link or part")
