"""Checking a whole trajectory against a robot's limits, before the arm sets out for its start."""

import numpy as np

from pib_core.errors import InputError, UnreachableError
from pib_core.joints import motor_name
from pib_core.model import RobotModel
from pib_core.trajectory import Trajectory

ROUNDING = 1e-6  # rad, and rad/s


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

    for name, speed in zip(names, trajectory.peak_rates()[0].max(axis=0, initial=0), strict=True):
        if speed > (limit := model.joints[name].velocity) * 1.001:
            raise UnreachableError(
                f"the trajectory turns {name} at {np.degrees(speed):.0f} deg/s, but this robot "
                f"allows {np.degrees(limit):.0f}; give it more time"
            )
