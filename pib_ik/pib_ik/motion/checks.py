"""What the gate checks of a trajectory: limits, speed, collisions and other motions."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.errors import UnreachableError
from pib_core.gearing import Gearing, geared_model
from pib_core.limits import check_limits
from pib_core.objects import BOARD
from pib_core.paper import Paper
from pib_core.trajectory import Trajectory, grip_of
from pib_ik.motion.routes import MARGIN
from pib_ik.world.boxes import Box
from pib_ik.world.collision import BATCH, RESOLUTION, CollisionChecker, Hit, Polyline
from pib_ik.world.scene import Scene, allowed_gaps

SAMPLE_PERIOD = 0.02  # s between the samples of a trajectory's curves
MAX_SAMPLES = 100_000  # beside the trajectory's own points
MAX_BATCHES = 200  # of the proof that motions cannot meet; without one, they take turns


@dataclass(frozen=True)
class Checks:
    """How one goal sees the scene. The scene itself stays as it is, and boxes always count."""

    pen_may_touch: bool = False
    has_board: bool = True  # and a pen
    boxes_only: bool = False  # for a robot whose true pose is not known yet
    board_offset: float = 0.0  # m by which the board is raised
    gearing: Gearing = field(default_factory=dict)

    def applied(self, scene: Scene) -> Scene:
        """Return the scene with its arm, board and pen as this goal has them."""
        scene = replace(scene, model=geared_model(scene.model, self.gearing))
        if board := scene.objects.get(BOARD):
            scene = scene.with_object(board.at(np.add(board.center, (0, 0, self.board_offset))))
        if not self.has_board:
            return replace(scene, tool=None, paper=None)
        paper = scene.paper and self._raised(scene.paper)
        return replace(scene, paper=paper, pen_may_touch=self.pen_may_touch)

    def for_drawing(self, scene: Scene, plan: Trajectory) -> Scene:
        """Return the scene with a drawing's own pen, grip and paper; for others, as it is."""
        if not (drawing := plan.drawing):
            return scene
        joints, paper = {**scene.joints, **grip_of(plan)}, self._raised(drawing.paper)
        return replace(scene, joints=joints, tool=drawing.tool, paper=paper, pen_may_touch=True)

    def _raised(self, paper: Paper) -> Paper:
        return replace(paper, center=tuple(paper.to_base([0, 0, self.board_offset])))


def check_trajectory(
    scene: Scene,
    trajectory: Trajectory,
    starts_here: bool = True,
    boxes_only: bool = False,
    may_leave_boxes: bool = False,
) -> None:
    """Raise UnreachableError, naming the cause, if a trajectory breaks a limit or hits something.

    With `starts_here`, the way from the scene's pose to the first point counts too. What overlaps
    in that pose may stay so but not get worse; a box may do so only with `may_leave_boxes`.
    """
    start = scene.positions(trajectory.joint_names)
    check_limits(trajectory, scene.model, start if starts_here else None)
    checker = scene.checker(trajectory.joint_names)
    floors = allowed_gaps(checker, start) - 2 * RESOLUTION  # A planner's samples are not ours.
    counts = _pairs_with(scene.objects, checker) | (not boxes_only)
    of_boxes = _pairs_with({box.name for box in scene.boxes}, checker)
    floors = np.where(of_boxes, floors * may_leave_boxes, np.where(counts, floors, -np.inf))
    times, path = _sampled(trajectory, trajectory.times[0])
    if starts_here:
        times, path = np.r_[0.0, times], np.vstack([start, path])
    if hit := checker.first_hit(path, floors):
        time = np.interp(hit.index, np.arange(len(times)), times)
        raise UnreachableError(f"{hit} {time:.1f} s into the motion; change it or clear the way")


def hit_ahead(
    scene: Scene, added: Sequence[Box], trajectory: Trajectory, elapsed: float
) -> Hit | None:
    """Check what is left of a trajectory after `elapsed` seconds against boxes that are new."""
    names = {box.name for box in added}
    held = {name: each for name, each in scene.objects.items() if each.held_by}
    scene = replace(scene, boxes=added, objects={name: held[name] for name in held.keys() - names})
    checker = scene.checker(trajectory.joint_names)
    floors = np.where(_pairs_with(names, checker), 0.0, -np.inf)
    path = _sampled(trajectory, min(elapsed, trajectory.duration))[1]
    if elapsed < trajectory.times[0]:  # still on the way to the first point
        path = np.vstack([scene.positions(trajectory.joint_names), path])
    return checker.first_hit(path, floors) if added else None


def _pairs_with(names: Collection[str], checker: CollisionChecker) -> NDArray[np.bool_]:
    return np.array([one in names or other in names for one, other in checker.pairs], dtype=bool)


def _sampled(trajectory: Trajectory, start: float) -> tuple[Array, Array]:
    period = max(SAMPLE_PERIOD, trajectory.duration / MAX_SAMPLES)
    own = trajectory.times[trajectory.times >= start]
    times = np.union1d(own, np.arange(start, trajectory.duration, period))
    return times, trajectory.sample(times)[0]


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
    for _ in range(MAX_BATCHES):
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
