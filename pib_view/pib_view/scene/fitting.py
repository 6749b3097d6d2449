"""Hanging the meshes of pib's CAD model on our links.

The two models differ in names, frames, signs and zeros, and by some millimetres in their lengths.
What they share is each motor's axis, so each of their links is laid with its axis on ours.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pib_core.arrays import Array, unit_vector
from pib_core.errors import InputError
from pib_core.model import JointModel, RobotModel, rotation_about
from pib_core.rotations import rotation_onto
from pib_view.scene.skin import Patch, Patches, Skin

MAX_SHIFT, MAX_TILT = 0.04, math.radians(30)  # m and rad, beyond which it is another robot
WEAKEST_HOLD = 0.1  # Axes that are nearly parallel say little about a turn or a shift.


def fitted_skin(
    ours: RobotModel, theirs: RobotModel, motors: Mapping[str, str], patches: Patches
) -> Skin:
    """Return their patches on our links. Raises InputError if the models are not of one robot.

    `motors` names our motor for each of their driven joints. A joint that mimics one of these, as
    a finger's second and third do, is kept as it is. All others stay at zero.
    """
    if sorted(motors.values()) != sorted(ours.motors) or not motors.keys() <= theirs.joints.keys():
        raise InputError("the models have other motors")
    # In what follows, both robots stand in our root, and ours has all its joints at zero.
    goals = {joint: _line(ours, motor) for joint, motor in motors.items()}
    worn: dict[str, list[Patch]] = {}
    added: list[JointModel] = []

    def driven_from(link: str) -> list[JointModel]:
        return [it for it in theirs.joints.values() if it.parent == link and it.name in goals]

    def hang(link: str, pose: Array, host: str, host_pose: Array) -> None:
        """Put their link, which is at `pose`, on a host link, and go on to its children."""
        inside = np.linalg.inv(host_pose) @ pose
        worn.setdefault(host, []).extend(patch.moved(inside) for patch in patches.get(link, ()))
        for joint in [it for it in theirs.joints.values() if it.parent == link]:
            child = pose @ joint.origin
            if joint.name in goals:
                seated = _seated(child, joint, driven_from(joint.child), goals)
                our_link = ours.joints[motors[joint.name]].child
                hang(joint.child, seated, our_link, ours.pose(our_link, {}))
            elif joint.mimics in goals:
                way = child[:3, :3] @ joint.axis @ goals[joint.mimics][1]
                name = f"{host}_next{len(added)}"
                follower = replace(joint, name=name, parent=host, child=name)
                moving = replace(follower, multiplier=math.copysign(joint.multiplier, way))
                added.append(
                    replace(moving, origin=inside @ joint.origin, mimics=motors[joint.mimics])
                )
                hang(joint.child, child, name, child)
            else:
                hang(joint.child, child, host, host_pose)

    root = np.eye(4)
    joint_of = {motor: joint for joint, motor in motors.items()}
    root[:3, :3] = _upright(ours, {name: name for name in joint_of}) @ _upright(theirs, joint_of).T
    root[:3, 3] = _shift(root, driven_from(theirs.root), goals, np.eye(3))
    hang(theirs.root, root, ours.root, np.eye(4))
    return Skin(worn, added)


def _line(model: RobotModel, joint: str) -> Array:
    """Return a point on a joint's axis and its direction, in the root at zero angles."""
    pose = model.pose(model.joints[joint].child, {})
    return np.array([pose[:3, 3], pose[:3, :3] @ model.joints[joint].axis])


def _upright(model: RobotModel, joint_of: Mapping[str, str]) -> Array:
    """Return the columns forward, left and up, as the shoulders and the neck give them."""
    motors = "shoulder_vertical_left", "shoulder_vertical_right", "turn_head_motor"
    left, right, neck = (_line(model, joint_of[motor])[0] for motor in motors)
    across = unit_vector(left - right, "the way between the shoulders")
    forward = unit_vector(np.cross(across, neck - right), "the way to the neck")
    return np.column_stack([forward, across, np.cross(forward, across)])


def _seated(
    pose: Array, joint: JointModel, nexts: Sequence[JointModel], goals: Mapping[str, Array]
) -> Array:
    """Return a link's pose with its joint on our axis, and the next joints near to ours."""
    point, axis = goals[joint.name]
    own = pose[:3, :3] @ joint.axis
    axis = axis * math.copysign(1, own @ axis)
    offset = np.cross(axis, np.cross(point - pose[:3, 3], axis))
    if not (np.linalg.norm(offset) < MAX_SHIFT and own @ axis > math.cos(MAX_TILT)):
        raise InputError(f"the joint {joint.name} is not where pib has it")
    before, seated = rotation_onto(own), pose.copy()
    seated[:3, :3] = rotation_onto(axis, before) @ before.T @ pose[:3, :3]
    sine = cosine = 0.0
    for each in nexts:
        has, wanted = seated[:3, :3] @ each.origin[:3, :3] @ each.axis, goals[each.name][1]
        has *= math.copysign(1, has @ wanted)
        sine += axis @ np.cross(has, wanted)
        cosine += has @ wanted - (has @ axis) * (wanted @ axis)
    if math.hypot(sine, cosine) > WEAKEST_HOLD:
        seated[:3, :3] = rotation_about(axis, math.atan2(sine, cosine)) @ seated[:3, :3]
    seated[:3, 3] += offset
    seated[:3, 3] += _shift(seated, nexts, goals, axis[:, None])
    return seated


def _shift(
    pose: Array, nexts: Sequence[JointModel], goals: Mapping[str, Array], ways: Array
) -> Array:
    """Return the shift along the columns of `ways` that brings the next joints onto our axes."""
    holds, gaps = np.zeros((3, 3)), np.zeros(3)
    for each in nexts:
        point, axis = goals[each.name]
        across = np.eye(3) - np.outer(axis, axis)
        holds += across
        gaps += across @ (point - (pose @ each.origin)[:3, 3])
    if np.linalg.eigvalsh(ways.T @ holds @ ways).min() < WEAKEST_HOLD:
        return np.zeros(3)
    return np.asarray(ways @ np.linalg.solve(ways.T @ holds @ ways, ways.T @ gaps))
