"""Conversion between the executor's plain values and the standard messages."""

import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from pib_core.arrays import Array
from pib_core.ros.interfaces import (
    FollowJointTrajectory,
    Header,
    JointState,
    JointTrajectoryControllerState,
    JointTrajectoryPoint,
)
from pib_core.ros.messages import packed, seconds_of, set_seconds
from pib_executor.controller import Snapshot
from pib_executor.goal import Goal, RefusedError, Tolerance, check_joint_names

FIELDS = ("positions", "velocities", "accelerations")


def goal_from_msg(request: FollowJointTrajectory.Goal, now: float) -> Goal:
    """Raises RefusedError if the request is malformed. `now` is in the stamp's time."""
    trajectory = request.trajectory
    names, points = tuple(trajectory.joint_names), trajectory.points
    check_joint_names(names)
    if any(point.effort for point in points):
        raise RefusedError("the executor takes positions only; leave effort empty")
    stamp = seconds_of(trajectory.header.stamp)
    return Goal(
        joint_names=names,
        times=np.array([seconds_of(point.time_from_start) for point in points]),
        states=np.stack([_values(points, field, len(names)) for field in FIELDS], axis=1),
        delay=stamp - now if stamp else None,
        path_tolerance=_tolerances(request.path_tolerance),
        goal_tolerance=_tolerances(request.goal_tolerance),
        goal_time_tolerance=seconds_of(request.goal_time_tolerance),
    )


def goal_to_msg(goal: Goal) -> FollowJointTrajectory.Goal:
    """Return the request for a goal that starts at once, which needs no common clock."""
    from control_msgs.msg import JointTolerance

    request = FollowJointTrajectory.Goal()
    request.trajectory.joint_names = list(goal.joint_names)
    given = (~np.isnan(goal.states).any(axis=2)).cumprod(axis=1).sum(axis=1)
    rows = zip(goal.times.tolist(), goal.states, given.tolist(), strict=True)
    request.trajectory.points = [point_msg(state[:count], time) for time, state, count in rows]
    request.path_tolerance, request.goal_tolerance = (
        [JointTolerance(name=n, position=p, velocity=v, acceleration=a) for n, p, v, a in each]
        for each in (goal.path_tolerance, goal.goal_tolerance)
    )
    set_seconds(request.goal_time_tolerance, max(goal.goal_time_tolerance, 0.0))
    return request


def _values(points: Sequence[JointTrajectoryPoint], field: str, joints: int) -> Array:
    """Return one field of all points, with NaN where a point leaves a derivative out."""
    flat, given = array.array("d"), np.zeros(len(points), bool)
    for index, point in enumerate(points):
        row = getattr(point, field)
        if len(row) == joints:
            flat.extend(row)
            given[index] = True
        elif len(row) or field == "positions":
            raise RefusedError(
                f"point {index} has {len(row)} {field} for {joints} joints; give one for each"
            )
    if not np.isfinite(flat).all():
        raise RefusedError(f"the {field} must be finite numbers, not NaN or infinity")
    values = np.full((len(points), joints), np.nan)
    values[given] = np.reshape(flat, (-1, joints))
    return values


def _tolerances(messages: Sequence[Any]) -> list[Tolerance]:
    return [(each.name, each.position, each.velocity, each.acceleration) for each in messages]


def point_msg(state: Array, time: float = 0.0) -> JointTrajectoryPoint:
    """Return a (3, joints) state, or its first rows, at a time (s) from the start."""
    fields = {field: packed("d", row) for field, row in zip(FIELDS, state, strict=False)}
    point = JointTrajectoryPoint(**fields)
    set_seconds(point.time_from_start, max(time, 0.0))
    return point


def joint_state_msg(snapshot: Snapshot, header: Header) -> JointState:
    """Return where all joints are."""
    position, velocity = (packed("d", row) for row in snapshot.actual[:2])
    return JointState(
        header=header, name=snapshot.joint_names, position=position, velocity=velocity
    )


def controller_state_msg(snapshot: Snapshot, header: Header) -> JointTrajectoryControllerState:
    """Return where all joints are and should be."""
    reference = point_msg(snapshot.desired)
    return JointTrajectoryControllerState(
        header=header,
        joint_names=snapshot.joint_names,
        reference=reference,
        feedback=point_msg(snapshot.actual),
        error=point_msg(snapshot.desired - snapshot.actual),
        output=reference,
        speed_scaling_factor=float(snapshot.speed),
    )
