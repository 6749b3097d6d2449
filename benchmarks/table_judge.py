"""MuJoCo as the judge of a task's collisions. It reads the URDF itself, and uses none of pib_ik."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import mujoco
import numpy as np

from benchmarks.table_rig import Motion
from pib_core import pen_rack
from pib_core.objects import ROUND_KINDS, Objects
from pib_description import robot_description

SAMPLE_PERIOD = 0.02  # s, in which a hand moves a few millimetres at most near anything
TOLERANCE = 0.001  # m
FINGERS = ("thumb", "index", "middle", "ring", "pinky")
BOX, CYLINDER = mujoco.mjtGeom.mjGEOM_BOX, mujoco.mjtGeom.mjGEOM_CYLINDER


def collisions(motions: Sequence[Motion]) -> set[tuple[str, str]]:
    """Return the links and objects that go into each other during some motions.

    A hand may touch what it holds, or holds once the motion is over. A pen may be in its rack.
    """
    found, model = set(), _model(motions[0].objects) if motions else None
    for motion, later in zip(motions, [*motions[1:], *motions[-1:]], strict=True):
        states = [*motion.objects.values(), *later.objects.values()]
        grips = {(each.held_by, each.name) for each in states if each.held_by}
        for one, other in _overlaps(model, motion):
            kinds = {motion.objects[name].kind for name in (one, other) if name in motion.objects}
            if not (kinds == {"pen", "rack"} or _may_touch(one, other, grips, motion.objects)):
                found.add((one, other))
    return found


def _may_touch(one: str, other: str, grips: set[tuple[str, str]], objects: Objects) -> bool:
    links = [name for name in (one, other) if name not in objects]
    sides = [name.rpartition("_")[2] for name in links]
    if len(links) == 2:  # Boxes around the links of one limb, or at the shoulder, overlap anyway.
        is_mounted = any(name.startswith(("shoulder", "upper_arm")) for name in links)
        limbs = {side for side in sides if side in ("left", "right")}
        return not limbs or sides[0] == sides[1] or (is_mounted and len(limbs) == 1)
    return any(
        link.startswith(("palm", *FINGERS)) and not grips.isdisjoint({(side, one), (side, other)})
        for link, side in zip(links, sides, strict=True)
    )


def _overlaps(model: Any, motion: Motion) -> Iterator[tuple[str, str]]:
    data, trajectory = mujoco.MjData(model), motion.trajectory
    times = np.append(np.arange(0, trajectory.duration, SAMPLE_PERIOD), trajectory.duration)
    joints = [model.joint(index).name for index in range(model.njnt)]
    for row in trajectory.sample(times)[0]:
        angles = motion.joints | dict(zip(trajectory.joint_names, row, strict=True))
        for index, name in enumerate(joints):
            if name:
                data.qpos[model.jnt_qposadr[index]] = angles[name.replace("_distal", "_stretch")]
        mujoco.mj_kinematics(model, data)
        for name, thing in motion.objects.items():
            pose, start = thing.pose[:3], model.jnt_qposadr[model.body(name).jntadr[0]]
            if thing.held_by:
                palm = data.body(thing.link)
                pose = np.column_stack([palm.xmat.reshape(3, 3), palm.xpos]) @ thing.pose
            data.qpos[start : start + 3] = pose[:, 3]
            mujoco.mju_mat2Quat(data.qpos[start + 3 : start + 7], pose[:, :3].ravel())
        mujoco.mj_kinematics(model, data)
        mujoco.mj_collision(model, data)
        for pair in model.geom_bodyid[data.contact.geom[data.contact.dist < -TOLERANCE]]:
            yield model.body(pair[0]).name, model.body(pair[1]).name


def _model(objects: Objects) -> Any:
    spec = mujoco.MjSpec.from_string(_urdf())
    spec.compiler.fusestatic = False
    for name, thing in objects.items():
        body, half = spec.worldbody.add_body(name=name), thing.size / 2
        body.add_freejoint()
        if thing.kind == "pen":
            low, high = pen_rack.SLEEVE_SPAN
            body.add_geom(type=CYLINDER, size=[pen_rack.PEN_DIAMETER / 2, half[2], 0])
            middle = [0, 0, (low + high) / 2 - half[2]]
            body.add_geom(type=CYLINDER, size=[half[0], (high - low) / 2, 0], pos=middle)
        elif thing.kind in ROUND_KINDS:
            body.add_geom(type=CYLINDER, size=[half[0], half[2], 0])
        else:
            body.add_geom(type=BOX, size=half)
    return spec.compile()


@cache
def _urdf() -> str:
    return robot_description("none")
