"""Whether a robot's moving joints drive it into itself, the board or other obstacles."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pib_core.arrays import Array
from pib_core.kinematics import KinematicTree
from pib_core.model import RobotModel
from pib_core.paper import Paper, Tool
from pib_ik.world.boxes import PEN, Box, bounding_box, box_gaps, pen_boxes
from pib_ik.world.solids import Solids

BOARD, TORSO = "the board", "the torso"
NEAR = 0.03  # m; wider gaps are only estimated, from below
FIRST_STEP = 0.06  # m that any point moves, at most, between the first samples of a path
RESOLUTION = 1e-4  # m; a shallower graze between two samples may go unseen
SPLIT = 4  # pieces into which an undecided stretch of a path is cut
BATCH = 256  # configurations at a time, which bounds the memory
# Links with so few joints between them are kept apart by the joints' limits, while their shapes
# overlap. pib's are rough boxes; of another robot's, a trial shows which further ones are such.
NEIGHBOURING_JOINTS, NEIGHBOURING_JOINTS_OF_PIB, TRIED_JOINTS = 1, 2, 3
TRIAL_POSTURES = 128
WRIST_JOINTS = 3
SNUG = 0.015  # m; links that are built this close would always seem about to collide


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

    Every link is checked against the other links, those of its own arm too, the `boxes` and the
    board under `paper`. With `drawing`, the pen of `tool` may touch that board. The pairs of names
    in `contacts` are not checked. Boxes rule most pairs out; meshes are then looked at closely.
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
        contacts: Iterable[tuple[str, str]] = (),
        skips_neighbours: bool = True,
    ) -> None:
        self.joint_names = tuple(joint_names)
        bodies = robot_boxes(model) + (pen_boxes(tool) if tool else []) + list(boxes)
        bodies += [Box(BOARD, *paper.board())] if paper else []
        self._bodies = _Bodies(model, self.joint_names, other_joints, bodies)
        levers, carriers = self._bodies.levers(), _carriers(model, bodies)
        second, first = np.triu_indices(len(bodies), 1)
        # A joint that carries both bodies cannot change their gap.
        moves = (levers[first] > 0) & (levers[second] == 0)
        other_moves = (levers[second] > 0) & (levers[first] == 0)
        on_robot = np.array([bool(body.link) for body in bodies], bool)
        names = np.array([body.name for body in bodies])
        between = (carriers[first] ^ carriers[second]).sum(axis=1)
        apart = between > (NEIGHBOURING_JOINTS_OF_PIB if model.is_pib else NEIGHBOURING_JOINTS)
        if not skips_neighbours:
            apart &= between <= TRIED_JOINTS
        elif not model.is_pib:
            contacts = (*contacts, *_neighbours(model), *_around_barrel(model, tool))
        kept = (moves | other_moves).any(axis=1) & (apart | ~(on_robot[first] & on_robot[second]))
        for pair in (*contacts, *[(PEN, BOARD)] * drawing):
            one, other = names == pair[0], names == pair[1]
            kept &= ~(one[first] & other[second] | other[first] & one[second])
        pairs = np.where(moves.any(axis=1), [first, second], [second, first])[:, kept]
        self.pairs = list(zip(*names[pairs].tolist(), strict=True))
        self._parts, self._obstacles = pairs
        self._halves = np.array([body.size for body in bodies]).reshape(-1, 3) / 2
        # The links of one arm are round where they fold together, unlike their bounding boxes.
        self.same_limb = (carriers[self._parts] & carriers[self._obstacles]).any(axis=1)
        corners = (2**0.5 - 1) * self._halves.min(axis=1)[pairs].min(axis=0)
        self._corners = corners * self.same_limb * model.is_pib
        self._is_rough = np.array([body.content is not None for body in bodies])[pairs].any(axis=0)
        self._solids = Solids(bodies) if self._is_rough.any() else None
        own, other = levers[self._parts], levers[self._obstacles]
        relative = np.where(own * other, 0.0, own + other)
        # (M, P): the most by which a unit of each joint can change the gap of each pair
        self.reach: Array = (relative @ np.abs(self._bodies.tree.gearing)).T

    def gaps(self, positions: ArrayLike, enough: float | Array = NEAR) -> Array:
        """Return (N, P) gaps (m) of the `pairs` for (N, M) positions; an overlap is negative.

        A gap that is surely `enough` may be given too narrow, which saves time on meshes.
        """
        poses = self._bodies.poses(np.atleast_2d(np.asarray(positions, dtype=float)))
        extents = np.einsum("binj,bj->ibn", np.abs(poses[..., :3]), self._halves, order="C")
        centres = poses[..., 3].swapaxes(0, 1)
        low, high, a, b = centres - extents, centres + extents, self._parts, self._obstacles
        gaps = np.maximum(low[:, a] - high[:, b], low[:, b] - high[:, a]).max(axis=0).T
        rows, near = np.nonzero(gaps < NEAR)
        a, b = a[near], b[near]
        gaps[rows, near] = box_gaps(
            poses[a, :, rows], self._halves[a], poses[b, :, rows], self._halves[b]
        )
        if self._solids:
            needed = np.broadcast_to(np.minimum(enough, NEAR), gaps.shape)
            rows, near = np.nonzero((gaps < needed) & self._is_rough)
            pairs = np.c_[self._parts[near], self._obstacles[near]]
            true = self._solids.gaps(pairs, poses[pairs, :, rows[:, None]], needed[rows, near])
            # FCL does not say how deep an overlap is, so that of the boxes stands for it.
            gaps[rows, near] = np.maximum(gaps[rows, near], np.where(true > 0, true, -np.inf))
        return np.asarray(gaps + self._corners)

    def clearance(self, positions: ArrayLike, enough: float = NEAR) -> Array:
        """Return the narrowest gap (m) of each of (N, M) positions; above `enough` it is rough."""
        rows = np.atleast_2d(np.asarray(positions, dtype=float))
        batches = np.split(rows, range(BATCH, len(rows), BATCH))
        gaps = (self.gaps(batch, enough) for batch in batches)
        return np.concatenate([each.min(axis=1, initial=np.inf) for each in gaps])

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
            gaps = self.gaps(middles, np.maximum(margin, floor + changes))
            if (rows := np.flatnonzero((gaps < margin).any(axis=1))).size:
                pair = int((gaps[rows[0]] - margin).argmin())
                return Hit(float(indices[rows[0]]), *self.pairs[pair])
            undecided = stretches[(gaps - changes < floor).any(axis=1)]
            if len(undecided):
                cuts = np.linspace(undecided[:, 0], undecided[:, 1], SPLIT + 1, axis=1)
                waiting.append(np.c_[cuts[:, :-1].ravel(), cuts[:, 1:].ravel()])
        return None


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


@lru_cache(maxsize=8)
def robot_boxes(model: RobotModel) -> list[Box]:
    """Return a box around each collision shape of each link. The list is shared."""
    names = {model.root: TORSO} if model.is_pib else {}
    return [
        bounding_box(names.get(link.name, link.name), link.name, shape)
        for link in model.links.values()
        for shape in link.collisions
    ]


@lru_cache(maxsize=8)
def _neighbours(model: RobotModel) -> list[tuple[str, str]]:
    """Return the links near one another that mostly overlap, or stay snug and never do."""
    checker = CollisionChecker(model, model.motors, {}, skips_neighbours=False)
    low, high = np.nan_to_num(model.limits(model.motors), neginf=-np.pi, posinf=np.pi)
    # Links that meet at all do so at the joints' limits, so a fair share of the trials lies there.
    shares = np.random.default_rng(0).uniform(-0.2, 1.2, (TRIAL_POSTURES, len(low))).clip(0, 1)
    gaps, pairs = checker.gaps(low + shares * (high - low), SNUG), np.array(checker.pairs)
    narrowest = {pair: gaps[:, (pairs == pair).all(axis=1)].min(axis=1) for pair in checker.pairs}
    return [
        pair
        for pair, each in narrowest.items()
        if np.median(each) < (SNUG if each.min() > 0 else 0)
    ]


def _around_barrel(model: RobotModel, tool: Tool | None) -> list[tuple[str, str]]:
    """Pair the pen with the wrist's links, which its barrel may seem to run through."""
    chain = model.chain(tool.link) if tool else []
    wrist = [index for index, joint in enumerate(chain) if joint.kind != "fixed"][-WRIST_JOINTS:]
    return [(PEN, joint.child) for joint in chain[min(wrist, default=0) :]]


def _carriers(model: RobotModel, boxes: Sequence[Box]) -> NDArray[np.bool_]:
    """Return (boxes, joints): which joints carry which box. A hand counts as one link."""
    anatomy = model.anatomy
    hands = {name for arm in anatomy.arms.values() for name in anatomy.parts.get(arm.hand, ())}
    joints = [j for j in model.joints.values() if j.kind != "fixed" and j.motor not in hands]
    chains = [set(model.chain(box.link or model.root)) for box in boxes]
    rows = [[joint in chain for joint in joints] for chain in chains]
    return np.array(rows, bool).reshape(len(boxes), len(joints))


class _Bodies:
    """The poses of boxes on a robot and around it, and how far the joints can move them."""

    def __init__(
        self,
        model: RobotModel,
        names: Sequence[str],
        other_joints: Mapping[str, float],
        boxes: Sequence[Box],
    ) -> None:
        held = {name: other_joints.get(name, 0.0) for name in model.joints.keys() - set(names)}
        chains = [model.chain(box.link or model.root) for box in boxes]
        self.tree, self._boxes = KinematicTree(chains, held, names), boxes
        anchors = zip(self.tree.link_anchors, boxes, strict=True)
        self._offsets = np.array([pose @ box.pose for (_, pose), box in anchors]).reshape(-1, 4, 4)
        self._frames = np.array([frame for frame, _ in self.tree.link_anchors], dtype=int)

    def poses(self, positions: Array) -> Array:
        """Return the top rows of the poses for (N, M) positions, as (boxes, 3, N, 4)."""
        rows = self.tree.frames(positions)[self._frames].reshape(-1, 3 * len(positions), 4)
        return np.asarray(rows @ self._offsets).reshape(-1, 3, len(positions), 4)

    def levers(self) -> Array:
        """Return (boxes, J): the most that a point of a box moves (m) for a unit of a joint."""
        tree = self.tree
        levers = np.zeros((len(self._boxes), len(tree.joints)))
        for index, frame in enumerate(self._frames.tolist()):
            lever = math.hypot(*self._boxes[index].size) / 2
            lever += math.hypot(*self._offsets[index, :3, 3])
            while frame:
                joint, slides = tree.joints[frame - 1], tree.slides[frame - 1]
                levers[index, frame - 1] = 1.0 if slides else lever
                frame, step = tree.joint_anchors[frame - 1]
                lever += math.hypot(*step[:3, 3])
                lever += max(abs(joint.lower), abs(joint.upper)) if slides else 0.0
        return levers
