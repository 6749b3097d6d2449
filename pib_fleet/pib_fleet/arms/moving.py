"""Plans that go to joint values, or bring a tip to a pose."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from pib_core.errors import InputError
from pib_core.joints import ARMS
from pib_core.model import RobotModel
from pib_core.poses import named_pose
from pib_core.profile import Profile
from pib_core.rotations import pose_of
from pib_core.units import to_radians
from pib_fleet.arms.memory import Memory, rounded
from pib_fleet.arms.rehearsal import Rehearsal
from pib_fleet.arms.stages import Stage, Stance
from pib_ik.kinematics import FULL_POSE, POSITION
from pib_ik.motion import Target


def check_joints(model: RobotModel, target: Mapping[str, float] | str) -> None:
    """Raise InputError for an unknown joint or pose, or a value (rad or m) beyond its limits."""
    _values_of(model, target)


def plan_joints(stance: Stance, target: Mapping[str, float] | str) -> list[Stage]:
    """Go to joint values (rad or m) or a named pose. A pose opens no hand that holds the load."""
    anatomy, values = stance.model.anatomy, _values_of(stance.model, target)
    if stance.load and isinstance(target, str):
        hands = {arm.hand for arm in anatomy.arms.values() if arm.tip == stance.load.link}
        values = {name: at for name, at in values.items() if anatomy.part_of(name) not in hands}
    return _joints(stance, tuple(sorted(values.items())))


def plan_tip(
    stance: Stance, position: ArrayLike, orientation: ArrayLike | None = None, arm: str = ""
) -> list[Stage]:
    """Bring the point of an arm's pen to a place (m), and perhaps to a quaternion x, y, z, w."""
    pose = pose_of(position, (0, 0, 0, 1) if orientation is None else orientation)
    weights = POSITION if orientation is None else FULL_POSE
    return _tip(stance, arm_named(stance.model, arm), rounded(pose), weights)


def arm_named(model: RobotModel, arm: str) -> str:
    """Return the arm of this name, or on this side, or else the first. Raises InputError."""
    anatomy = model.anatomy
    if anatomy.arms and arm not in ("", *ARMS, *anatomy.arms):
        raise InputError(f"{model.name} has no arm {arm!r}; try {', '.join(anatomy.arms)}")
    return arm if arm in anatomy.arms else anatomy.arm_on(arm)


def _values_of(model: RobotModel, target: Mapping[str, float] | str) -> Mapping[str, float]:
    if isinstance(target, str):
        return named_pose(model, Profile(), target)
    return {str(name): to_radians(name, value, "rad", model) for name, value in target.items()}


@Memory
def _joints(rehearsal: Rehearsal, values: tuple[tuple[str, float], ...]) -> None:
    rehearsal.go(dict(values))


@Memory
def _tip(rehearsal: Rehearsal, arm: str, pose: bytes, weights: tuple[int, ...]) -> None:
    rehearsal.reach(Target("pose", arm, pose=np.frombuffer(pose).reshape(4, 4), weights=weights))
