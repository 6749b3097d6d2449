"""The timed route to a solved target."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pib_core.arrays import Array
from pib_core.trajectory import Trajectory
from pib_ik.motion.routes import Router
from pib_ik.motion.target_solver import TargetSolution
from pib_ik.timing.waypoints import time_line, time_rounded
from pib_ik.world.scene import Scene
from pib_ik.world.table import TABLE, base_corners, table_at, table_height

TABLE_DOUBT = 0.06  # m; some models' home dips this far, with its pen, under their base's plane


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
    own_limits = [scene.model.joints[name].velocity for name in names]
    speeds = limits.fraction * np.minimum(own_limits, limits.speed)
    if solution.line is not None:
        return time_line(names, solution.line, speeds, limits.acceleration)
    ends = np.array([scene.positions(names), solution.positions])
    # A joint of unknown direction goes where it was sent by name, and on no detour.
    is_unknown = [name in scene.unknown for name in names]
    lower, upper = np.where(is_unknown, np.sort(ends, axis=0), scene.model.limits(names))
    router = Router(_with_table(scene, names, ends).checker(names), lower, upper, check_cancelled)
    corners = router.route(*ends)
    return time_rounded(names, corners, router.cuts(corners), speeds, limits.acceleration)


def _with_table(scene: Scene, names: tuple[str, ...], ends: Array) -> Scene:
    """Keep a route off what another robot stands on, unless an end shows that nothing is there."""
    if scene.model.is_pib:
        return scene
    table = table_at(table_height(base_corners(scene.model, scene.model.motors)))
    on_table = replace(scene, boxes=[*scene.boxes, table])
    checker = on_table.checker(names)
    gaps = checker.gaps(ends)[:, [TABLE in pair for pair in checker.pairs]]
    return on_table if gaps.min(initial=0.0) > -TABLE_DOUBT else scene
