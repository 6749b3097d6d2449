"""Named poses: the built-in ones and those in a robot's profile."""

import logging
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from pib_core.errors import InputError
from pib_core.joints import ARMS, PARTS, grip_pose, motor_name
from pib_core.model import RobotModel
from pib_core.motors import check_known
from pib_core.profile import Profile


def _built_in(model: RobotModel) -> dict[str, Mapping[str, float]]:
    poses: dict[str, Mapping[str, float]] = {"home": model.anatomy.home, **model.anatomy.poses}
    for arm in ARMS if model.is_pib else ():
        poses[f"{arm}_open"] = dict.fromkeys(PARTS[f"{arm}_hand"], 0.0)
        poses[f"{arm}_closed"] = dict.fromkeys(PARTS[f"{arm}_hand"], math.pi / 2)
        poses[f"{arm}_grip"] = grip_pose(arm, "fist")
        poses[f"{arm}_point"] = grip_pose(arm, "finger")
    return poses


def all_poses(model: RobotModel, profile: Profile) -> dict[str, Mapping[str, float]]:
    """Return the built-in and the saved poses, as joint angles (rad)."""
    return {**_built_in(model), **profile.poses}


def named_pose(model: RobotModel, profile: Profile, name: str) -> Mapping[str, float]:
    """Return a pose's joint angles (rad), or raise InputError with the valid names."""
    poses = all_poses(model, profile)
    if name not in poses:
        raise InputError(f"there is no pose {name!r}; try {', '.join(poses)}")
    return poses[name]


def with_pose(
    model: RobotModel, profile: Profile, name: str, angles: Mapping[str, float]
) -> Profile:
    """Return the profile with one more pose (rad). A built-in name is an InputError."""
    if not name.strip() or name in _built_in(model):
        raise InputError(f"{name!r} cannot name a saved pose; choose another name")
    return replace(profile, poses={**profile.poses, name: dict(angles)})


def joints_of(model: RobotModel, names: Iterable[str]) -> list[str]:
    """Return the motors that these joint and part names stand for."""
    parts, motors = model.anatomy.parts, model.motors
    return [j for name in names for j in parts.get(name) or [motor_name(name, motors, model.name)]]


def known_part_of(unknown: Collection[str], pose: Mapping[str, float]) -> dict[str, float]:
    """Return a pose without its `unknown` joints; raise RobotError if none is left."""
    known = {name: angle for name, angle in pose.items() if name not in unknown}
    if not known:
        check_known(pose, unknown)
    if len(known) < len(pose):
        logging.getLogger(__name__).warning(
            "pib: warning: %d joints stay where they are, since `pib setup` has not tried them",
            len(pose) - len(known),
        )
    return known
