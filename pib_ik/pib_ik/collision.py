"""Whether a robot's moving joints drive it into itself, the board or other obstacles."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array
from pib_core.errors import UnreachableError
from pib_core.model import JointModel, RobotModel, pib_model
from pib_core.paper import Paper, Tool
from pib_core.trajectory import Trajectory
from pib_ik.boxes import PEN, Box, bounding_box, box_gaps, pen_boxes

BOARD, TORSO = "the board", "the torso"
NEAR = 0.03  # m; wider gaps are only estimated, from below
FIRST_STEP = 0.06  # m that any point moves, at most, between the first samples of a path
RESOLUTION = 1e-4  # m; a shallower graze between two samples may go unseen
SPLIT = 4  # pieces into which a doubtful stretch of a path is cut
BATCH = 256  # configurations at a time, which bounds the memory
# Bounding boxes overlap around a shoulder or neck, where the joints' limits keep the parts apart.
NEIGHBOURING_JOINTS = 2
TRAJECTORY_PERIOD = 0.02  # s between the samples of a trajectory's curves
MOST_SAMPLES = 100_000  # beside the trajectory's own points


@dataclass(frozen=True)
class Hit:
    """A collision, `index` points along a path; between two points it has a fraction."""

    index: float
    part: str
    obstacle: str

    def __str__(self) -> str:
        return f"{self.part} hits {self.obstacle}"


class CollisionChecker:
    """Checks values of `joint_names`, while all other joints stay as in `other_joints` (or at 0).

    Every limb (a branch from the root link) is checked against the root, the other limbs, the
    `boxes` and the board under `paper`. With `drawing`, the pen of `tool` may touch that board.
    """

    def __init__(
        self,
        model: RobotModel,
        joint_names: Sequence[str],
        other_joints: Mapping[str, float],
        boxes: Iterable[Box] = (),
        tool: Tool | None = None,
        paper: Paper | None = None,
        drawing: bool = False,
    ) -> None:
        self.joint_names = tuple(joint_names)
        bodies = _robot_boxes(model) + (pen_boxes(tool) if tool else []) + list(boxes)
        bodies += [Box(BOARD, *paper.board())] if paper else []
        self._tree = _Tree(model, self.joint_names, other_joints, bodies)
        reach = np.array([self._tree.reach(index) for index in range(len(bodies))])
        moves = [bool(row.any()) for row in reach]
        joints = [
            [joint for joint in model.chain(body.link) if joint.kind != "fixed"]
            if body.link
            else None
            for body in bodies
        ]
        pairs = [
            (a, b) if moves[a] else (b, a)
            for b, a in combinations(range(len(bodies)), 2)
            if (moves[a] or moves[b])
            and _may_meet(joints[a], joints[b])
            and not (drawing and (bodies[a].name, bodies[b].name) == (BOARD, PEN))
        ]
        self.pairs = [(bodies[a].name, bodies[b].name) for a, b in pairs]
        self._parts, self._obstacles = np.array(pairs, dtype=int).reshape(-1, 2).T
        self._halves = np.array([body.size for body in bodies]).reshape(-1, 3) / 2
        reach = reach.reshape(-1, len(self.joint_names))
        # (M, P): the most by which a unit of each joint can change the gap of each pair
        self.reach: Array = (reach[self._parts] + reach[self._obstacles]).T

    def gaps(self, positions: ArrayLike) -> Array:
        """Return (N, P) gaps (m) of the `pairs` for (N, M) positions; an overlap is negative."""
        poses = self._tree.poses(np.atleast_2d(np.asarray(positions, dtype=float)))
        extents = np.einsum("nbij,bj->ibn", np.abs(poses[..., :3, :3]), self._halves, order="C")
        centres = poses[..., :3, 3].T
        low, high, a, b = centres - extents, centres + extents, self._parts, self._obstacles
        gaps = np.maximum(low[:, a] - high[:, b], low[:, b] - high[:, a]).max(axis=0).T
        rows, near = np.nonzero(gaps < NEAR)
        a, b = a[near], b[near]
        gaps[rows, near] = box_gaps(
            poses[rows, a], self._halves[a], poses[rows, b], self._halves[b]
        )
        return np.asarray(gaps)

    def clearance(self, positions: ArrayLike) -> Array:
        """Return the narrowest gap (m) of each of (N, M) positions; above `NEAR` it is rough."""
        rows = np.atleast_2d(np.asarray(positions, dtype=float))
        batches = np.split(rows, range(BATCH, len(rows), BATCH))
        return np.concatenate([self.gaps(batch).min(axis=1, initial=np.inf) for batch in batches])

    def first_hit(self, path: ArrayLike, margin: float | Array = 0.0) -> Hit | None:
        """Follow (N, M) positions and the straight lines between them; None means all is clear.

        Samples must keep `margin` (m, one for all or one for each pair). They are taken so densely
        that half of it is kept between them, and the wider the gaps, the fewer are needed.
        """
        line = Polyline(np.atleast_2d(np.asarray(path, dtype=float)), self.reach)
        floor = np.minimum(margin, margin / 2) - RESOLUTION
        marks = np.linspace(0, line.length, int(line.length / FIRST_STEP) + 2)
        waiting = [np.c_[np.r_[0, marks], np.r_[marks, line.length]]]  # with both ends on their own
        while waiting:
            stretches = waiting.pop()
            if len(stretches) > BATCH:
                waiting += np.split(stretches, range(BATCH, len(stretches), BATCH))[::-1]
                continue
            indices, middles, changes = line.survey(stretches)
            gaps = self.gaps(middles)
            if (rows := np.flatnonzero((gaps < margin).any(axis=1))).size:
                pair = int((gaps[rows[0]] - margin).argmin())
                return Hit(float(indices[rows[0]]), *self.pairs[pair])
            doubtful = stretches[(gaps - changes < floor).any(axis=1)]
            if len(doubtful):
                cuts = np.linspace(doubtful[:, 0], doubtful[:, 1], SPLIT + 1, axis=1)
                waiting.append(np.c_[cuts[:, :-1].ravel(), cuts[:, 1:].ravel()])
        return None


def check_trajectory(
    trajectory: Trajectory,
    other_joints: Mapping[str, float],
    model: RobotModel | None = None,
    boxes: Iterable[Box] = (),
    tool: Tool | None = None,
    paper: Paper | None = None,
) -> None:
    """Raise UnreachableError, naming the time and the parts, if a trajectory hits something.

    A drawing brings its own tool and paper, and its pen may touch the board.
    """
    if drawing := trajectory.drawing:
        tool, paper = drawing.tool, drawing.paper
    checker = CollisionChecker(
        model or pib_model(),
        trajectory.joint_names,
        other_joints,
        boxes,
        tool,
        paper,
        bool(drawing),
    )
    period = max(TRAJECTORY_PERIOD, trajectory.duration / MOST_SAMPLES)
    times = np.union1d(
        trajectory.times, np.arange(trajectory.times[0], trajectory.duration, period)
    )
    if hit := checker.first_hit(trajectory.sample(times)[0]):
        time = np.interp(hit.index, np.arange(len(times)), times)
        raise UnreachableError(f"{hit} {time:.1f} s into the motion; change it or clear the way")


class Polyline:
    """(N, M) points, measured by the most that a gap can change along them, given (M, P) reach."""

    def __init__(self, points: Array, reach: Array) -> None:
        travel = np.cumsum(np.abs(np.diff(points, axis=0, prepend=points[:1])), axis=0)
        self._rows, self._reach = np.stack([points, travel], axis=1), reach
        self._along = travel @ reach.max(axis=1, initial=0.0)
        self.length = float(self._along[-1])

    def survey(self, stretches: Array) -> tuple[Array, Array, Array]:
        """For K stretches (from, to), return the middle's index and joint values, and (K, P)
        bounds on how much each gap changes between the middle and the ends."""
        places = np.linspace(stretches[:, 0], stretches[:, 1], 3)
        indices = np.interp(places, self._along, np.arange(len(self._along))) * (places > 0)
        before = indices.astype(int)
        low, high = self._rows[before], self._rows[np.minimum(before + 1, len(self._along) - 1)]
        rows = low + (indices - before)[..., None, None] * (high - low)
        return indices[1], rows[1, :, 0], np.diff(rows[:, :, 1], axis=0).max(axis=0) @ self._reach


def _robot_boxes(model: RobotModel) -> list[Box]:
    return [
        bounding_box(TORSO if link.name == model.root else link.name, link.name, shape)
        for link in model.links.values()
        for shape in link.collisions
    ]


def _may_meet(joints: list[JointModel] | None, others: list[JointModel] | None) -> bool:
    """Decide by the joints that carry two bodies; an obstacle has None."""
    if joints is None or others is None:
        return True
    same_limb = joints[:1] == others[:1]
    return not same_limb and len(joints) + len(others) > NEIGHBOURING_JOINTS


class _Tree:
    """The bodies' poses. Joints that stand still are folded away; frame 0 is the root."""

    def __init__(
        self,
        model: RobotModel,
        names: Sequence[str],
        other_joints: Mapping[str, float],
        bodies: Sequence[Box],
    ) -> None:
        self._columns = {name: column for column, name in enumerate(names)}
        self._joints: list[tuple[JointModel, int, Array]] = []  # with parent frame and offset
        placed = {model.root: (0, np.eye(4))}
        for body in bodies:
            for joint in model.chain(body.link or model.root):
                if joint.child not in placed:
                    placed[joint.child] = self._place(joint, *placed[joint.parent], other_joints)
        anchors = [placed[body.link or model.root] for body in bodies]
        self._frames = np.array([frame for frame, _ in anchors], dtype=int)
        self._offsets = np.array(
            [offset @ body.pose for (_, offset), body in zip(anchors, bodies, strict=True)]
        ).reshape(-1, 4, 4)
        self._radii = [float(np.linalg.norm(body.size)) / 2 for body in bodies]

    def poses(self, positions: Array) -> Array:
        """Return (N, bodies, 4, 4) poses for (N, M) positions."""
        frames = np.empty((len(self._joints) + 1, len(positions), 4, 4))
        frames[0] = np.eye(4)
        for frame, (joint, parent, offset) in enumerate(self._joints, 1):
            value = positions[:, self._columns[joint.motor]]
            frames[frame] = frames[parent] @ offset @ joint.transform(value)
        poses = np.repeat(self._offsets[:, None], len(positions), axis=1)
        moving = np.flatnonzero(self._frames)
        rows = frames[self._frames[moving]].reshape(len(moving), 4 * len(positions), 4)
        poses[moving] = (rows @ self._offsets[moving]).reshape(len(moving), len(positions), 4, 4)
        return poses.transpose(1, 0, 2, 3)

    def reach(self, body: int) -> Array:
        """Return the most that any point of a body moves (m) for a unit of each joint."""
        reach, frame = np.zeros(len(self._columns)), self._frames[body]
        lever = self._radii[body] + np.linalg.norm(self._offsets[body, :3, 3])
        while frame:
            joint, frame, offset = self._joints[frame - 1]
            slides = joint.kind == "prismatic"
            reach[self._columns[joint.motor]] += abs(joint.multiplier) * (1.0 if slides else lever)
            lever += np.linalg.norm((offset @ joint.origin)[:3, 3])
            lever += max(abs(joint.lower), abs(joint.upper)) if slides else 0.0
        return reach

    def _place(
        self, joint: JointModel, frame: int, offset: Array, other_joints: Mapping[str, float]
    ) -> tuple[int, Array]:
        if joint.kind == "fixed":
            return frame, offset @ joint.origin
        if joint.motor not in self._columns:
            return frame, offset @ joint.transform(other_joints.get(joint.motor, 0.0))
        self._joints.append((joint, frame, offset))
        return len(self._joints), np.eye(4)
