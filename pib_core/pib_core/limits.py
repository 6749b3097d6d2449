"""Checking a whole trajectory against a robot's limits, before the arm sets out for its start."""

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError, UnreachableError
from pib_core.joints import motor_name
from pib_core.model import RobotModel
from pib_core.trajectory import Trajectory

ROUNDING = 1e-6  # rad, and rad/s
SPEED_SLACK = 1.01  # for rounding in the planner that timed a trajectory
# A curve through samples of a motion bulges where that motion reaches its top speed: by up to 7 %
# with MoveIt's samples, 0.1 s apart. The servo's own speed limit flattens so brief a bulge.
BULGE_SLACK = 1.08
BULGE_ANGLE = 0.025  # rad: the excess speed times the time between the two points


def needed_speed_limit(peaks: Array, sustained: Array, spans: Array) -> Array:
    """Return the lowest speed limit (rad/s) that admits each of the (N, M) curves between points.

    `peaks` are their highest speeds, `sustained` the highest of their mean speed and the speeds
    at their ends, and `spans` their (N,) durations in seconds.
    """
    brief = np.maximum(peaks / BULGE_SLACK, peaks - BULGE_ANGLE / spans[:, None])
    return np.asarray(np.maximum(sustained / SPEED_SLACK, np.minimum(peaks / SPEED_SLACK, brief)))


def check_limits(trajectory: Trajectory, model: RobotModel) -> None:
    names = [motor_name(name) for name in trajectory.joint_names]
    if np.abs(trajectory.velocities[[0, -1]]).max() > ROUNDING:
        raise InputError("a trajectory must start and end at rest; set those velocities to zero")

    between = np.linspace(trajectory.times[:-1], trajectory.times[1:], 4, endpoint=False)
    positions = trajectory.sample(np.append(between, trajectory.duration))[0]
    least, most = positions.min(axis=0), positions.max(axis=0)
    lower, upper = model.limits(names)
    for index in np.flatnonzero((least < lower - ROUNDING) | (most > upper + ROUNDING)):
        needed, allowed = np.degrees([[least, most], [lower, upper]])[..., index]
        raise UnreachableError(
            f"the trajectory turns {names[index]} from {needed[0]:.1f} to {needed[1]:.1f} deg, but "
            f"this robot allows {allowed[0]:.1f} to {allowed[1]:.1f}; plan it again for this robot"
        )

    peaks, spans = trajectory.peak_rates()[0], np.diff(trajectory.times)
    means = np.diff(trajectory.positions, axis=0) / spans[:, None]
    sustained = np.abs([means, trajectory.velocities[:-1], trajectory.velocities[1:]]).max(axis=0)
    needs = needed_speed_limit(peaks, sustained, spans).max(axis=0, initial=0)
    for name, speed, need in zip(names, peaks.max(axis=0, initial=0), needs, strict=True):
        if need > (limit := model.joints[name].velocity):
            raise UnreachableError(
                f"the trajectory turns {name} at {np.degrees(speed):.0f} deg/s, but this robot "
                f"allows {np.degrees(limit):.0f}; give it more time"
            )
