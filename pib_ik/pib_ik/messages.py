"""Conversion between the messages of general motion and our plain types."""

from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, Quaternion
from sensor_msgs.msg import JointState

from pib_core.arrays import Array, finite_array
from pib_ik.destinations import Destination
from pib_ik.rotations import pose_of, quaternions_of
from pib_ik.scene import Scene
from pib_ik.targets import Target, check_joints
from pib_interfaces import msg


def pose_from_msg(message: Pose) -> Array:
    place, turn = message.position, message.orientation
    return pose_of((place.x, place.y, place.z), (turn.x, turn.y, turn.z, turn.w))


def pose_to_msg(pose: Array) -> Pose:
    turn = quaternions_of(pose[:3, :3])[0]
    return Pose(
        position=Point(**dict(zip("xyz", pose[:3, 3].tolist(), strict=True))),
        orientation=Quaternion(
            **dict(zip("xyzw", (turn * np.copysign(1, turn[3])).tolist(), strict=True))
        ),
    )


def link_name(frame: str, prefix: str) -> str:
    return frame.lstrip("/").removeprefix(prefix.lstrip("/"))


def target_from_msg(message: msg.Target, frame_prefix: str) -> Target:
    return Target(
        mode=message.mode or (message.JOINTS if message.joint_names else message.POSE),
        part=message.part,
        frame=link_name(message.frame, frame_prefix),
        link=link_name(message.link, frame_prefix),
        joint_names=tuple(message.joint_names),
        positions=tuple(message.positions),
        pose=pose_from_msg(message.pose),
        weights=tuple(message.weights) or Target.weights,
        axis=tuple(message.axis) if any(message.axis) else Target.axis,
        direction=tuple(message.direction),
        distance=message.distance,
        closure=message.closure,
    )


def with_joint_state(scene: Scene, state: JointState) -> Scene:
    check_joints(scene.model, state.name)
    what = "the positions, one for each joint,"
    return scene.moved(state.name, finite_array(state.position, (len(state.name),), what))


def report_pose(result: Any, destination: Destination, positions: Array) -> None:
    """Fill the fields that SolveIk's response and MoveTo's result share."""
    result.joint_names, result.positions = list(destination.names), positions.tolist()
    result.position_error, result.orientation_error = destination.errors(positions)
