"""Moving the pen straight off the paper, with no planner, so that any node can do it."""

from collections.abc import Mapping

import numpy as np

from pib_core.arrays import Array
from pib_core.kinematics import damped_least_squares
from pib_core.model import RobotModel
from pib_core.paper import Paper, Tool
from pib_core.trajectory import Trajectory, monotone_velocities

STEP = 0.002  # m between the points of a lift
SPEED = 0.03  # m/s, on average
DAMPING = 1e-3  # m
TILT_WEIGHT = 0.02  # m that one radian of change in the pen's direction counts for
MAX_JOINT_STEP = 0.04  # rad, which keeps a lift slow even near full stretch


def lift_motion(
    model: RobotModel, angles: Mapping[str, float], tool: Tool, paper: Paper, height: float
) -> Trajectory:
    """Return a motion from rest to rest that raises the tip `height` along the paper's normal.

    A negative height lowers it. Where the arm cannot get that far, it goes as far as it can.
    """
    names = list(dict.fromkeys(j.motor for j in model.chain(tool.link) if j.kind != "fixed"))
    lower, upper = model.limits(names)

    def pen_of(positions: Array) -> Array:
        pose = model.pose(tool.link, dict(zip(names, positions.T, strict=True)))
        turn, place = pose[..., :3, :3], pose[..., :3, 3]
        return np.concatenate([turn @ tool.tip + place, TILT_WEIGHT * turn @ tool.axis], axis=-1)

    def step_towards(goal: Array, start: Array) -> Array:
        nudge = 1e-6
        pens = pen_of(start + np.vstack([np.zeros(len(names)), nudge * np.eye(len(names))]))
        jacobian = (pens[1:] - pens[0]).T / nudge
        error = np.append(goal - pens[0, :3], np.zeros(3))
        free = np.ones(len(names), bool)
        while True:
            (step,) = damped_least_squares(jacobian[None] * free, error[None], DAMPING**2)
            blocked = free & (np.where(step > 0, start + step - upper, lower - start - step) > 0)
            if not blocked.any():
                return np.asarray(start + step * MAX_JOINT_STEP / max(MAX_JOINT_STEP, *abs(step)))
            free &= ~blocked

    path = [np.array([angles[name] for name in names])]
    origin, steps = pen_of(path[0])[:3], max(4, int(np.ceil(abs(height) / STEP)))
    phase = np.linspace(0, 1, steps + 1)
    for share in (3 * phase**2 - 2 * phase**3)[1:]:
        goal = origin + share * height * paper.axes[2]
        path.append(step_towards(goal, step_towards(goal, path[-1])))
    positions = np.array(path)
    travel = np.abs(np.diff(positions, axis=0)).max() * steps
    times = phase * max(abs(height) / SPEED, 2 * travel, 0.4)
    return Trajectory(names, times, positions, monotone_velocities(times, positions))
