"""A fleet's collisions and limits by brute force, with none of its geometry.

Pinocchio places the boxes of the URDFs, and Coal tries all pairs of bodies at closely spaced times.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import combinations, zip_longest
from typing import Any, NamedTuple
from xml.etree import ElementTree

import coal
import numpy as np
import pinocchio
from numpy.typing import NDArray

from benchmarks.fleet_trials import Trial, level
from pib_core.arrays import Array
from pib_core.catalogue import load_model
from pib_fleet import Collision

# The fleet's times often lie exactly on these two bounds, so Coal's rounding needs room.
ROUNDING = 1e-9  # m
TOUCH = 1e-6 - ROUNDING  # m of overlap, from which it counts
GRAZE = 1e-6 + 1e-4 + ROUNDING  # and up to which it may go unseen
SPACING = 0.005  # m that any point moves between two samples
HALVINGS = 14  # of that, for an event's begin and end
TICK = 1e-3  # s at most between the poses whose differences are held against the limits
INSTANT = 1e-6  # of a step; over a whole tick, even a true arc would seem to slip
SHARES = np.linspace(0, 1, 1001)  # of a step, between which the pace counts as even
FINER = 8  # steps in one, for the run that checks what the tracks say between steps
# By how much each may be off: a share of the limit, m/s for the slip, and else m or rad.
ALLOWED = dict.fromkeys(("speed", "acceleration", "turn_speed", "turn_acceleration"), 1e-6)
ALLOWED |= {"joint speed": 1e-6, "joint position": 1e-9, "slip": 1e-3, "pose": 1e-9, "load": 1e-9}

REQUEST = coal.DistanceRequest()
REQUEST.gjk_tolerance = REQUEST.epa_tolerance = 1e-10


class Verdict(NamedTuple):
    events: int  # that the judge found
    grazes: int  # of those, which the fleet may miss and did
    late: float  # s, the most by which a begin or an end differs
    faults: list[str]


class Urdf:
    """A model as Pinocchio reads it. Poses are in its root link."""

    def __init__(self, name: str) -> None:
        text = load_model(name).urdf
        self.model = pinocchio.buildModelFromXML(text)
        self._shapes = pinocchio.buildGeomFromUrdfString(self.model, text, pinocchio.COLLISION)
        self._data, self._placed = self.model.createData(), self._shapes.createData()
        shapes = [each.geometry for each in self._shapes.geometryObjects]
        for shape in shapes:
            shape.computeLocalAABB()
        self.halves = np.array([shape.aabb_local.max_ for shape in shapes])  # All are centred.
        joints = ElementTree.fromstring(text).findall("joint")
        self._mimics = {it.get("name"): m for it in joints if (m := it.find("mimic")) is not None}

    def posture(self, motors: dict[str, float]) -> Array:
        """Return Pinocchio's vector. The only endless joints are wheels, which have no shapes."""
        posture = pinocchio.neutral(self.model)
        for name, joint in zip(self.model.names[1:], self.model.joints[1:], strict=True):
            if joint.nq == 1:
                mimic = self._mimics[name].attrib if name in self._mimics else {"joint": name}
                value = motors[mimic["joint"]] * float(mimic.get("multiplier", 1))
                posture[joint.idx_q] = value + float(mimic.get("offset", 0))
        return posture

    def poses(self, posture: Array, link: str = "") -> Array:
        """Return the (4, 4) poses of its boxes, and last that of a link or the root."""
        model, data = self.model, self._data
        pinocchio.updateGeometryPlacements(model, data, self._shapes, self._placed, posture)
        frame = model.getFrameId(link, pinocchio.BODY) if link else 0
        poses = *self._placed.oMg, pinocchio.updateFramePlacement(model, data, frame)
        return np.array([pose.homogeneous for pose in poses])


urdf_of = cache(Urdf)


class Load(NamedTuple):
    link: str
    pose: Array  # in that link, or without one in the root
    half: Array


class Body:
    """A block: one box that stays where it is."""

    def __init__(self, pose: Array, size: Array) -> None:
        self._pose, self.halves = pose, size[None] / 2
        self.moves = np.zeros(len(SHARES) - 1)  # m, the most of any corner between SHARES

    def poses(self, shares: Array) -> Array:
        """Return the (times, boxes, 4, 4) poses in the world at shares of the step."""
        return np.broadcast_to(self._pose, (len(shares), 1, 4, 4))


class Robot(Body):
    """A robot during one step, at whose two ends it has `postures`."""

    def __init__(
        self, trial: Trial, name: str, pieces: Array, postures: Array, load: Load | None
    ) -> None:
        self._pieces, self._postures, self._load = pieces, postures, load
        self._times = trial.fleet.time - trial.fleet.time_step, trial.fleet.time
        self._urdf, self._mount, self._base, halves = _parts(trial, name)
        self.halves = np.vstack([halves, self._urdf.halves, *([load.half] if load else [])])
        self._still = None if np.ptp(postures, axis=0).any() else self._own(0.0)
        self.moves = self._moves()

    def places(self, shares: Array) -> Array:
        """Return the base's x, y and heading."""
        times = np.interp(shares, (0, 1), self._times)
        rows = self._pieces[(np.searchsorted(self._pieces[:, 0], times, "right") - 1).clip(min=0)]
        elapsed = times[:, None] - rows[:, :1]
        return np.asarray(rows[:, 1:4] + rows[:, 4:7] * elapsed + rows[:, 7:] * elapsed**2 / 2)

    def poses(self, shares: Array) -> Array:
        own = [self._own(share) for share in shares] if self._still is None else self._still
        return np.asarray(level(*self.places(shares).T)[:, None] @ own)

    def _moves(self) -> Array:
        eighths = np.linspace(0, 1, 9)
        own = np.array([self._own(at) for at in eighths] if self._still is None else [self._still])
        reach = (
            np.linalg.norm(own[..., :2, 3], axis=-1) + np.linalg.norm(self.halves, axis=1)
        ).max()
        shifts = np.linalg.norm(np.diff(own, axis=0), axis=-2)  # of each box's axes and centre
        sway = 8 * ((shifts[..., :3] * self.halves).sum(axis=-1) + shifts[..., 3]).max(initial=0.0)
        x, y, turn = np.diff(self.places(SHARES), axis=0).T
        return np.asarray(np.hypot(x, y) + reach * np.abs(turn) + sway * SHARES[1])

    def _own(self, share: float) -> Array:
        (before, after), load = self._postures, self._load
        poses = self._urdf.poses(before + share * (after - before), load.link if load else "")
        if load:
            poses[-1] = poses[-1] @ load.pose
        return np.concatenate([self._base, self._mount @ poses[: len(poses) - (not load)]])


def _parts(trial: Trial, name: str) -> tuple[Urdf, Array, Array, Array]:
    """Return a robot's model, the pose of its root, and its base's boxes as poses and halves."""
    model, options = trial.robots[name]
    if not options.get("base"):
        return urdf_of(model), np.eye(4), np.empty((0, 4, 4)), np.empty((0, 3))
    poses, halves, top = _base(options["base"])
    return urdf_of(model), level(0, 0, 0, top), poses, halves


@cache
def _base(model: str) -> tuple[Array, Array, float]:
    urdf = urdf_of(model)
    poses = urdf.poses(pinocchio.neutral(urdf.model))[:-1]
    return poses, urdf.halves, float(_bounds(poses[None], urdf.halves)[1][0, 2])


class Recording:
    """Runs a trial, and keeps the bodies of each step. `excess` has the keys of ALLOWED."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self.excess = trial, dict.fromkeys(ALLOWED, 0.0)
        self.steps: list[dict[str, Any]] = []
        self.times = [0.0]
        fleet, self._loads = trial.fleet, dict[str, Load]()
        blocks = {name: Body(*box) for name, box in trial.blocks.items()}
        fleet.every(0, lambda _: self._look_ahead())
        for _ in range(trial.steps):
            fleet.step()
            robots = {
                name: Robot(trial, name, pieces, np.array([before, self._posture(name)]), load)
                for name, (pieces, before, load) in self._ahead.items()
            }
            self.steps.append(robots | blocks)
            self.times.append(fleet.time)
            self._check_step(robots)
        for name in trial.robots:
            self._check_base(name)

    def _look_ahead(self) -> None:
        """Note what holds during the next step. Its tracks are gone when that has ended."""
        fleet = self.trial.fleet
        fleet._queues.run_due()  # as the step is about to
        tracks = fleet._world.tracks
        self._ahead = {
            name: (tracks.pieces[first:end].copy(), self._posture(name), self._load(name))
            for name, (first, end) in zip(fleet.robots, tracks.spans, strict=True)
        }

    def _posture(self, name: str) -> Array:
        return urdf_of(self.trial.robots[name][0]).posture(self.trial.fleet.robots[name].joints)

    def _load(self, name: str) -> Load | None:
        """A deck has its load in the middle; an arm has it as it lay. None is taken twice."""
        robot = self.trial.fleet.robots[name]
        if robot.carrying and robot.carrying not in self._loads:
            (lay, size), (urdf, mount, *_) = (
                self.trial.boxes[robot.carrying],
                _parts(self.trial, name),
            )
            if link := robot._world.carried[robot._index][1].link:
                tip = level(*robot.pose) @ mount @ urdf.poses(self._posture(name), link)[-1]
                pose = np.linalg.inv(tip) @ lay
            else:
                pose = level(0, 0, 0, _base(self.trial.robots[name][0])[2] + size[2] / 2)
            self._loads[robot.carrying] = Load(link, pose, size / 2)
        return self._loads.get(robot.carrying)

    def _note(self, what: str, excess: Any) -> None:
        self.excess[what] = float(np.max(excess, initial=self.excess[what]))

    def _check_step(self, robots: dict[str, Robot]) -> None:
        fleet, end = self.trial.fleet, np.ones(1)
        objects = fleet.objects
        for (name, robot), pose in zip(robots.items(), fleet.poses, strict=True):
            self._note("pose", np.abs(level(*robot.places(end)[0]) - level(*pose)))
            if robot._load and (load := fleet.robots[name].carrying):
                self._note("load", np.abs(robot.poses(end)[0, -1, :3, 3] - objects[load]))
            model, (before, after) = robot._urdf.model, robot._postures
            self._note("joint position", after - model.upperPositionLimit)
            self._note("joint position", model.lowerPositionLimit - after)
            if model.nq == model.nv:
                speeds = np.abs(after - before) / fleet.time_step
                self._note("joint speed", speeds / model.velocityLimit - 1)

    def _check_base(self, name: str) -> None:
        """Differences of poses are means, so they pass a limit only if the motion does."""
        options, step = self.trial.robots[name][1], self.trial.fleet.time_step
        ticks = math.ceil(step / TICK)
        shares = np.arange(ticks) / ticks
        places = np.vstack([each[name].places(shares) for each in self.steps])
        rates = np.diff(places, axis=0, prepend=places[:1]) * ticks / step
        for what, values in (
            ("speed", rates),
            ("acceleration", np.diff(rates, axis=0) * ticks / step),
        ):
            self._note(what, np.hypot(*values[:, :2].T) / options[what] - 1)
            self._note(f"turn_{what}", np.abs(values[:, 2]) / options[f"turn_{what}"] - 1)
        if options["drive"] == "differential":
            later = np.vstack([each[name].places(shares + INSTANT) for each in self.steps])
            (x, y, _), headings = (later - places).T / (INSTANT * step), (later + places)[:, 2] / 2
            self._note("slip", np.abs(y * np.cos(headings) - x * np.sin(headings)))


def off_finer_run(seed: int) -> float:
    """Return how far (m or rad) the tracks are, within steps, from the poses of shorter steps."""
    coarse = Recording(Trial(seed, one_drive=True))
    fine, worst = Trial(seed, one_drive=True, finer=FINER).fleet, 0.0
    for bodies in coarse.steps:
        due = np.array(
            [bodies[name].places(np.arange(1, FINER + 1) / FINER) for name in fine.robots]
        )
        for places in due.swapaxes(0, 1):
            fine.step()
            worst = max(worst, np.abs(level(*places.T) - level(*fine.poses.T)).max())
    return worst


def judged(run: Recording, claimed: Sequence[Collision]) -> Verdict:
    """Hold events against those that brute force finds, and the run against its limits."""
    faults = [
        f"{what} is off by {by:g}" for what, by in run.excess.items() if not by <= ALLOWED[what]
    ]
    theirs = defaultdict(list)
    for event in claimed:
        theirs[frozenset((event.a, event.b))].append(event)
    ours, grazes, late = _events(run, claimed), 0, 0.0
    for pair in ours.keys() | theirs.keys():
        spans = [(it.begin, run.times[-1] if it.end is None else it.end) for it in theirs[pair]]
        seen = []
        for begin, end in ours[pair]:
            is_claimed = any(first <= end and begin <= last for first, last in spans)
            if is_claimed or _deepest(run, pair, begin, end) > GRAZE:
                seen.append((begin, end))
        grazes += len(ours[pair]) - len(seen)
        for own, other in zip_longest(seen, spans):
            # The fleet may notice late, by as long as the overlap stays a graze, but never early.
            if not (
                own
                and other
                and own[0] <= other[0] <= other[1] <= own[1]
                and _deepest(run, pair, own[0], other[0]) <= GRAZE
                and _deepest(run, pair, other[1], own[1]) <= GRAZE
            ):
                faults.append(f"{' and '.join(sorted(pair))} touch in {own}, not in {other}")
            else:
                late = max(late, other[0] - own[0], own[1] - other[1])
    return Verdict(sum(map(len, ours.values())), grazes, late, faults)


def _events(run: Recording, claimed: Sequence[Collision]) -> dict[frozenset[str], list[Any]]:
    """Return each pair's begins and ends.

    The claimed times are sampled too, as a touch can be briefer than any spacing.
    """
    events: dict[frozenset[str], list[Any]] = defaultdict(list)
    hints = np.array([time for it in claimed for time in (it.begin, it.end or 0.0)])
    lasting: set[frozenset[str]] = set()
    for bodies, start, stop in zip(run.steps, run.times, run.times[1:], strict=False):
        times = np.interp(_samples(bodies.values()), (0, 1), (start, stop))
        times = np.union1d(times, hints[(start < hints) & (hints < stop)])
        went_on, lasting = lasting, set()
        for pair, first, last in _touches(bodies, times):
            if pair not in went_on:
                events[pair].append([first, last])
            events[pair][-1][1] = last
            lasting |= {pair} if last == stop else set()
    return events


def _samples(bodies: Iterable[Body]) -> Array:
    """Return shares of the step, from 0 to 1, between which no corner moves over SPACING."""
    moves = np.max([body.moves for body in bodies], axis=0) + SPACING / len(SHARES)
    travel = np.r_[0, moves.cumsum()]
    return np.interp(np.linspace(0, travel[-1], int(travel[-1] / SPACING) + 2), travel, SHARES)


def _touches(
    bodies: dict[str, Body], times: Array
) -> Iterator[tuple[frozenset[str], float, float]]:
    """Yield the pairs that touch in a step, with when they do so first and last."""
    start, step = times[0], times[-1] - times[0]
    poses = {name: body.poses((times - start) / step) for name, body in bodies.items()}
    bounds = {name: _bounds(poses[name], body.halves) for name, body in bodies.items()}

    def edge(a: str, b: str, order: NDArray[np.intp], outward: int) -> float | None:
        depths = _depths(poses[a], bodies[a].halves, poses[b], bodies[b].halves, order)
        index = next((index for index, depth in depths if depth > TOUCH), None)
        if index is None:
            return None
        inside = times[index]
        if 0 <= index + outward < len(times):
            outside = times[index + outward]
            for _ in range(HALVINGS):
                middle = (inside + outside) / 2
                touches = _overlap(bodies[a], bodies[b], np.array([middle - start]) / step) > TOUCH
                inside, outside = (middle, outside) if touches else (inside, middle)
        return float(inside)

    for a, b in combinations(bodies, 2):
        near = np.flatnonzero(
            ((bounds[a][0] < bounds[b][1]) & (bounds[b][0] < bounds[a][1])).all(1)
        )
        if isinstance(bodies[a], Robot) and (first := edge(a, b, near, -1)) is not None:
            yield frozenset((a, b)), first, edge(a, b, near[::-1], 1) or first


def _deepest(run: Recording, pair: frozenset[str], begin: float, end: float) -> float:
    """Return the deepest overlap (m) between two times."""
    deepest = 0.0
    for bodies, start, stop in zip(run.steps, run.times, run.times[1:], strict=False):
        if max(begin, start) < min(end, stop):
            a, b = (bodies[name] for name in pair)
            first, last = np.interp((begin, end), (start, stop), (0, 1))
            shares = np.union1d(_samples((a, b)).clip(first, last), np.linspace(first, last, 5))
            deepest = max(deepest, _overlap(a, b, shares))
    return deepest


def _overlap(a: Body, b: Body, shares: Array) -> float:
    depths = _depths(a.poses(shares), a.halves, b.poses(shares), b.halves, np.arange(len(shares)))
    return max((depth for _, depth in depths), default=0.0)


def _bounds(poses: Array, halves: Array) -> tuple[Array, Array]:
    """Return a body's lowest and highest x, y and z at each time."""
    extents = np.einsum("tbij,bj->tbi", np.abs(poses[..., :3, :3]), halves)
    return (poses[..., :3, 3] - extents).min(axis=1), (poses[..., :3, 3] + extents).max(axis=1)


def _depths(
    own: Array, own_halves: Array, other: Array, other_halves: Array, order: NDArray[np.intp]
) -> Iterator[tuple[int, float]]:
    """Yield samples in this order, with the overlap (m) of two boxes that may meet then."""
    for some in np.split(order, [1, *range(16, len(order), 64)]) if len(order) else ():
        near = _in_reach(own[some], own_halves, other[some], other_halves)
        near &= _in_reach(other[some], other_halves, own[some], own_halves).swapaxes(1, 2)
        for row, a, b in np.argwhere(near).tolist():
            one = _shape(own[some[row], a], own_halves[a])
            two = _shape(other[some[row], b], other_halves[b])
            yield some[row], -coal.distance(*one, *two, REQUEST, coal.DistanceResult())


def _in_reach(own: Array, own_halves: Array, other: Array, other_halves: Array) -> Any:
    """Tell by time and pair whether the sphere around the other's box meets the own box."""
    offsets = (other[:, None, :, :3, 3] - own[:, :, None, :3, 3]) @ own[..., :3, :3]
    gaps = (np.abs(offsets) - own_halves[:, None]).clip(min=0)
    return (gaps**2).sum(axis=-1) <= (other_halves**2).sum(axis=-1)


def _shape(pose: Array, half: Array) -> tuple[Any, Any]:
    return coal.Box(2 * half), coal.Transform3s(pose[:3, :3].copy(), pose[:3, 3].copy())
