"""The timed motion to a destination, and whether motions may run side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.trajectory import Trajectory
from pib_ik.boxes import Box
from pib_ik.collision import BATCH, Hit, Polyline
from pib_ik.destinations import Destination
from pib_ik.pacing import pace_corners, pace_line
from pib_ik.routes import MARGIN, Router
from pib_ik.scene import Scene

MOST_BATCHES = 200  # of the proof that motions cannot meet; without one, they take turns


@dataclass(frozen=True)
class Pace:
    speed: float  # rad/s
    acceleration: float  # rad/s2
    fraction: float = 1.0  # of that speed, and of each joint's own limit


def plan_motion(
    destination: Destination,
    pace: Pace,
    check_cancelled: Callable[[], None] = lambda: None,
) -> Trajectory:
    """Return the motion from where its scene stands, or raise UnreachableError."""
    scene, names = destination.scene, destination.names
    own_limits = [scene.model.joints[name].velocity or np.inf for name in names]
    speeds = pace.fraction * np.minimum(own_limits, pace.speed)
    if destination.line is not None:
        return pace_line(names, destination.line, speeds, pace.acceleration)
    ends = np.array([scene.positions(names), destination.positions])
    # A joint of unknown direction goes where it was sent by name, and on no detour.
    is_unknown = [name in scene.unknown for name in names]
    lower, upper = np.where(is_unknown, np.sort(ends, axis=0), scene.model.limits(names))
    corners = Router(scene.checker(names), lower, upper, check_cancelled).route(*ends)
    return pace_corners(names, corners, speeds, pace.acceleration)


def hit_ahead(scene: Scene, motion: Trajectory, elapsed: float, boxes: Sequence[Box]) -> Hit | None:
    """Check what is left of a running motion against boxes that were not there for its plan."""
    checker = replace(scene, boxes=boxes).checker(motion.joint_names)
    names = {box.name for box in boxes}
    margins = np.array([0.0 if names.intersection(pair) else -np.inf for pair in checker.pairs])
    path = np.vstack([motion.sample(elapsed)[0], motion.positions[motion.times > elapsed]])
    return checker.first_hit(path, margins)


def stay_apart(scene: Scene, motion: Trajectory, others: Sequence[Trajectory]) -> bool:
    """Whether `motion` is safe beside motions of other joints, however each is slowed or halted.

    The progress of all motions spans a cube, which is halved until the gaps in the middle of
    each cell are wider than they can shrink within it.
    """
    motions = [motion, *others]
    checker = scene.checker([name for each in motions for name in each.joint_names])
    reaches = np.split(checker.reach, np.cumsum([len(each.joint_names) for each in motions])[:-1])
    affects = [
        np.ptp(each.positions, axis=0) @ reach > 0
        for each, reach in zip(motions, reaches, strict=True)
    ]
    if not (shared := affects[0] & np.any(affects[1:], axis=0)).any():
        return True
    lines = [
        Polyline(each.positions, reach[:, shared])
        for each, reach in zip(motions, reaches, strict=True)
    ]
    waiting: Array = np.array([[[0.0, line.length] for line in lines]])
    for _ in range(MOST_BATCHES):
        cells, waiting = waiting[:BATCH], waiting[BATCH:]
        _, middles, changes = zip(
            *(line.survey(cells[:, index]) for index, line in enumerate(lines)), strict=True
        )
        gaps = checker.gaps(np.hstack(middles))[:, shared]
        if gaps.min() < MARGIN:
            return False
        spare = gaps - np.sum(changes, axis=0) - MARGIN / 2
        rows = np.flatnonzero(spare.min(axis=1) < 0)
        sides = np.array(changes)[:, rows, spare[rows].argmin(axis=1)].argmax(axis=0)
        waiting = np.concatenate([waiting, *_halves(cells[rows], sides)])
        if not len(waiting):
            return True
    return False


def _halves(cells: Array, sides: NDArray[np.intp]) -> tuple[Array, Array]:
    rows, first, second = np.arange(len(cells)), cells.copy(), cells.copy()
    first[rows, sides, 1] = second[rows, sides, 0] = cells[rows, sides].mean(axis=1)
    return first, second
