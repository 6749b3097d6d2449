"""The timed route to a solved target."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pib_core.trajectory import Trajectory
from pib_ik.motion.routes import Router
from pib_ik.motion.target_solver import TargetSolution
from pib_ik.timing.waypoints import time_line, time_rounded


@dataclass(frozen=True)
class SpeedLimits:
    """How fast a route may be taken."""

    speed: float  # rad/s
    acceleration: float  # rad/s2
    fraction: float = 1.0  # of that speed, and of each joint's own limit


def plan_route(
    solution: TargetSolution,
    limits: SpeedLimits,
    check_cancelled: Callable[[], None] = lambda: None,
) -> Trajectory:
    """Return the trajectory from where its scene stands, or raise UnreachableError."""
    scene, names = solution.scene, solution.names
    own_limits = [scene.model.joints[name].velocity or np.inf for name in names]
    speeds = limits.fraction * np.minimum(own_limits, limits.speed)
    if solution.line is not None:
        return time_line(names, solution.line, speeds, limits.acceleration)
    ends = np.array([scene.positions(names), solution.positions])
    # A joint of unknown direction goes where it was sent by name, and on no detour.
    is_unknown = [name in scene.unknown for name in names]
    lower, upper = np.where(is_unknown, np.sort(ends, axis=0), scene.model.limits(names))
    router = Router(scene.checker(names), lower, upper, check_cancelled)
    corners = router.route(*ends)
    return time_rounded(names, corners, router.cuts(corners), speeds, limits.acceleration)
