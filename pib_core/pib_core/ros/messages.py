"""Conversion between our plain types and ROS messages."""

import array
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError
from pib_core.files import parse_json
from pib_core.motors import Motors
from pib_core.paper import Paper, Tool
from pib_core.ros import interfaces as msg
from pib_core.ros.interfaces import JointTrajectory, JointTrajectoryPoint, Point, Pose, Quaternion
from pib_core.rotations import pose_of, quaternions_of
from pib_core.sketch import Sketch
from pib_core.trajectory import Drawing, Trajectory

NANOSECONDS = 10**9


def packed(typecode: str, values: ArrayLike) -> "array.array[Any]":
    """Return values in the form that a message's sequence takes without checking each one."""
    return array.array(typecode, np.ascontiguousarray(values, dtype=typecode).tobytes())


def packed_bytes(data: bytes) -> "array.array[int]":
    """Return bytes as a message's uint8[] takes them."""
    return array.array("B", data)


def sendable(text: str) -> str:
    """Return a text that a ROS string can hold."""
    return text.replace("\0", "").encode(errors="replace").decode()


def position_msg(position: ArrayLike) -> Pose:
    """Return an unturned pose at a place (m), or raise InputError."""
    x, y, z = finite_array(position, (3,), "the position").tolist()
    return Pose(position=Point(x=x, y=y, z=z))


def joint_target(angles: Mapping[str, float]) -> msg.Target:
    """Return the target that names these joint angles (rad)."""
    positions = list(map(float, angles.values()))
    return msg.Target(mode=msg.Target.JOINTS, joint_names=list(angles), positions=positions)


def seconds_of(duration: Any) -> float:
    """Return the seconds of a Duration or Time message."""
    return float(duration.sec + duration.nanosec / NANOSECONDS)


def set_seconds(duration: Any, seconds: float) -> None:
    """Fill a Duration or Time message."""
    duration.sec, duration.nanosec = divmod(round(seconds * NANOSECONDS), NANOSECONDS)


def strokes_to_msg(strokes: Sequence[Array]) -> msg.Strokes:
    """Pack (N, 2) strokes, in their own unit, into one flat sequence."""
    points = np.concatenate([np.empty((0, 2)), *strokes])
    return msg.Strokes(points=packed("d", points), lengths=packed("I", list(map(len, strokes))))


def strokes_from_msg(message: msg.Strokes) -> list[Array]:
    """Return (N, 2) strokes, or raise InputError if the lengths do not fit the points."""
    ends = np.cumsum(message.lengths, dtype=np.int64)
    if 2 * sum(message.lengths) != len(message.points):
        raise InputError("the strokes' lengths must add up to half the number of their points")
    return np.split(np.array(message.points).reshape(-1, 2), ends)[:-1]


def sketch_to_msg(sketch: Sketch) -> msg.Sketch:
    """Return the message, in which a `true_size` (m) of 0 means unknown."""
    return msg.Sketch(
        size=list(sketch.size),
        strokes=strokes_to_msg(sketch.strokes),
        pens=list(sketch.pens),
        stroke_pens=packed("I", sketch.stroke_pens),
        true_size=float(sketch.true_size or 0),
    )


def sketch_from_msg(message: msg.Sketch) -> Sketch:
    """Return the sketch, or raise InputError."""
    return Sketch(
        size=tuple(message.size),
        strokes=strokes_from_msg(message.strokes),
        pens=tuple(message.pens),
        stroke_pens=tuple(message.stroke_pens),
        true_size=message.true_size or None,
    )


def paper_to_msg(paper: Paper) -> msg.Paper:
    """Return the message, in metres in base_link."""
    return msg.Paper(**{key: list(values) for key, values in paper.to_dict().items()})


def paper_from_msg(message: msg.Paper) -> Paper:
    """Return the paper (m, base_link), or raise InputError."""
    return Paper(message.center, message.right, message.up, message.size)


def tool_to_msg(tool: Tool) -> msg.Tool:
    """Return the message, in metres in the tool's link."""
    return msg.Tool(link=tool.link, tip=list(tool.tip), axis=list(tool.axis))


def tool_from_msg(message: msg.Tool) -> Tool:
    """Return the tool (m, in its link), or raise InputError."""
    return Tool(message.link, message.tip, message.axis)


def plan_to_msg(trajectory: Trajectory) -> msg.Plan:
    """Pack a trajectory (s, rad) flat, far faster than `joint_trajectory_msg`."""
    message = msg.Plan(
        joint_names=list(trajectory.joint_names),
        times=packed("d", trajectory.times),
        positions=packed("d", trajectory.positions),
        velocities=packed("d", trajectory.velocities),
        metadata=json.dumps(dict(trajectory.metadata)),
    )
    if drawing := trajectory.drawing:
        message.pen_down = packed("B", drawing.pen_down)
        message.strokes = strokes_to_msg(drawing.strokes)
        message.tool, message.paper = tool_to_msg(drawing.tool), paper_to_msg(drawing.paper)
    return message


def plan_from_msg(message: msg.Plan) -> Trajectory:
    """Return the trajectory (s, rad), a drawing if it has pen marks, or raise InputError."""
    shape = len(message.times), len(message.joint_names)
    if not len(message.positions) == len(message.velocities) == shape[0] * shape[1]:
        raise InputError("a plan needs a position and a velocity for each joint at each time")
    drawing = None
    if len(message.pen_down):
        drawing = Drawing(
            pen_down=np.array(message.pen_down, dtype=bool),
            strokes=strokes_from_msg(message.strokes),
            tool=tool_from_msg(message.tool),
            paper=paper_from_msg(message.paper),
        )
    return Trajectory(
        joint_names=message.joint_names,
        times=np.array(message.times),
        positions=np.array(message.positions).reshape(shape),
        velocities=np.array(message.velocities).reshape(shape),
        metadata=parse_json(message.metadata or "{}"),
        drawing=drawing,
    )


def joint_trajectory_msg(trajectory: Trajectory) -> JointTrajectory:
    """Return the standard message, which costs about 20 us a point to build."""
    message = JointTrajectory(joint_names=list(trajectory.joint_names))
    rows = trajectory.times.tolist(), trajectory.positions.tolist(), trajectory.velocities.tolist()
    for time, positions, velocities in zip(*rows, strict=True):
        point = JointTrajectoryPoint(
            positions=array.array("d", positions), velocities=array.array("d", velocities)
        )
        set_seconds(point.time_from_start, time)
        message.points.append(point)
    return message


def motors_to_msg(motors: Motors) -> msg.Motors:
    """Return the message, in motor angles (rad); a range without limits is infinite."""
    lower, upper = zip(*map(motors.range, motors.start_pose), strict=True)
    return msg.Motors(
        physical=motors.physical,
        names=list(motors.start_pose),
        start_pose=packed("d", list(motors.start_pose.values())),
        lower=packed("d", lower),
        upper=packed("d", upper),
    )


def motors_from_msg(message: msg.Motors) -> Motors:
    """Return the motors' start pose and ranges (rad)."""
    # JSON has no infinity, so through a bridge it arrives as NaN.
    lower, upper = np.fmax(message.lower, -np.inf), np.fmin(message.upper, np.inf)
    ranges = zip(lower.tolist(), upper.tolist(), strict=True)
    start_pose = dict(zip(message.names, message.start_pose, strict=True))
    return Motors(message.physical, start_pose, dict(zip(message.names, ranges, strict=True)))


def pose_from_msg(message: Pose) -> Array:
    """Return the 4 x 4 transform (m)."""
    place, turn = message.position, message.orientation
    return pose_of((place.x, place.y, place.z), (turn.x, turn.y, turn.z, turn.w))


def pose_to_msg(pose: Array) -> Pose:
    """Return the message of a 4 x 4 transform (m), with w >= 0 in its quaternion."""
    turn = quaternions_of(pose[:3, :3])[0]
    x, y, z, w = (turn * np.copysign(1, turn[3])).tolist()
    place = Point(**dict(zip("xyz", pose[:3, 3].tolist(), strict=True)))
    return Pose(position=place, orientation=Quaternion(x=x, y=y, z=z, w=w))
