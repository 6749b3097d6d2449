"""The shortest free way for a base, around the structure and where other robots will park."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_fleet.driving import Pose, poses_to
from pib_fleet.tables import HALF, poses_of
from pib_fleet.traffic_kernels import MARGIN, blockers
from pib_fleet.world import World

MOST_TRIES = 20_000  # straight legs, after which a search gives up
MOST_BLOCKERS = 64
ROOM = 1.2 * MARGIN  # m around a robot's turning circle, at the corners of a way
CORNERS = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)])
OCTAGON = np.array([(math.cos(turn), math.sin(turn)) for turn in np.arange(8) * math.pi / 4])
OCTAGON /= math.cos(math.pi / 8)

Goal = tuple[float, float, float | None]  # x, y and perhaps a heading
Way = list[Pose]  # its start, and each pose at which it halts


class WayFinder:
    """A* between the corners of those obstacles that turn out to be in the way.

    Robots that are `ignored` count as absent. `at_work` has the robots that need a circle to
    themselves, with its radius.
    """

    def __init__(
        self,
        world: World,
        robot: int,
        drive: str,
        ignored: NDArray[np.bool_],
        at_work: dict[int, float],
    ) -> None:
        self._world, self._robot, self._drive, self._ignored = world, robot, drive, ignored
        self._start, self._radius = world.tracks.end_of(robot)[1], world.solids.radii[robot]
        self._at_work = {other: at_work[other] for other in at_work if not ignored[other]}
        self._found = np.empty(MOST_BLOCKERS, np.int64)

    def blockers(self, way: Sequence[Pose]) -> list[int]:
        """Return the bodies that are on a way, the first ones first."""
        return list(dict.fromkeys(body for leg in pairwise(way) for body in self._blockers(leg)))

    def occupants(self, goal: Goal) -> list[int]:
        """Return bodies that leave no room at a goal, whichever way the robot comes."""
        x, y, heading = goal
        if heading is None and self._drive == "omni":
            heading = self._start[2]
        headings = np.arange(8) * math.pi / 4 if heading is None else [heading]
        return min((self._blockers([(x, y, float(each))]) for each in headings), key=len)

    def way_to(self, goal: Goal) -> Way | None:
        """Return a way to the goal, if there is one."""
        straight = [self._start, *poses_to(self._drive, self._start, *goal)]
        if not self._blockers(straight):
            return straight
        return None if self.occupants(goal) else self._search(goal, lambda place: False)

    def way_aside(self, is_aside: Callable[[Array], bool]) -> Way | None:
        """Return a way to the nearest x and y that is aside, if there is one."""
        return self._search(None, is_aside)

    def _search(self, goal: Goal | None, is_aside: Callable[[Array], bool]) -> Way | None:
        start = np.array([self._start[:2]])
        graph = _Graph(start, goal and np.array(goal[:2]))
        graph.add(np.array([goal[:2]]) if goal else start + 2 * (self._radius + ROOM) * OCTAGON)
        ways, known = {0: [self._start]}, set[int]()
        for _ in range(MOST_TRIES):
            if (edge := graph.next_edge()) is None:
                break
            way, place = ways[edge[0]], graph.places[edge[1]]
            arrives = goal is not None and edge[1] == 1
            target = goal if goal and arrives else (*place.tolist(), None)
            leg = poses_to(self._drive, way[-1], *target)
            if found := self._blockers([way[-1], *leg]):
                graph.bar(*edge)
                for body in (body for body in found if body not in known):
                    known.add(body)
                    graph.add(self._corners(body))
            elif arrives or is_aside(place):
                return [*way, *leg]
            else:
                ways[edge[1]] = [*way, *leg]
                graph.reach(*edge)
        return None

    def _blockers(self, way: Sequence[Pose]) -> list[int]:
        world, poses = self._world, np.array(way)
        around = world.solids, world.tracks.pieces, world.tracks.spans, world.things.block_bounds
        count = blockers(*around, self._robot, poses, self._ignored, self._found, world.scratch)
        found: list[int] = self._found[:count].tolist()
        for other, radius in self._at_work.items():
            if distance_to(poses[[0, -1], :2], world.states[other, :2]) < radius + self._radius:
                found.append(other)
        return found

    def _corners(self, body: int) -> Array:
        """Return the places around a body at which the robot fits, whichever way it faces."""
        world, room = self._world, self._radius + ROOM
        if body >= 0:
            radius = self._at_work.get(body, world.solids.radii[body])
            places = world.tracks.end_of(body)[1][:2] + (radius + room) * OCTAGON
        else:
            row = world.solids.blocks[~body]
            (pose,) = poses_of(row[None])
            places = pose[:2, 3] + (CORNERS * (row[HALF : HALF + 2] + room)) @ pose[:2, :2].T
        return np.asarray(places)


class _Graph:
    """Places, any two of which are joined until that edge is barred. The first is the start."""

    def __init__(self, start: Array, goal: Array | None) -> None:
        self.places, self._goal = start, goal
        self._lengths = np.zeros(1)  # of the way to each place; infinite until it is reached
        self._offers, self._parents = np.full(1, np.inf), np.zeros(1, int)  # the best not barred
        self._barred: list[list[int]] = [[]]

    def add(self, places: Array) -> None:
        first, unreached = len(self.places), np.full(len(places), np.inf)
        self.places = np.concatenate([self.places, places])
        self._lengths = np.concatenate([self._lengths, unreached])
        self._offers = np.concatenate([self._offers, unreached])
        self._parents = np.concatenate([self._parents, np.zeros(len(places), int)])
        self._remaining = np.zeros(len(self.places))
        if self._goal is not None:
            self._remaining = self._distances(self._goal)
        for place in range(first, len(self.places)):
            self._barred.append([])
            self._offer(place)

    def next_edge(self) -> tuple[int, int] | None:
        place = int((self._offers + self._remaining).argmin())
        return (int(self._parents[place]), place) if self._offers[place] < np.inf else None

    def bar(self, parent: int, place: int) -> None:
        self._barred[place].append(parent)
        self._offer(place)

    def reach(self, parent: int, place: int) -> None:
        self._lengths[place], self._offers[place] = self._offers[place], np.inf
        onward = self._lengths[place] + self._distances(self.places[place])
        better = (onward < self._offers) & np.isinf(self._lengths)
        self._offers[better], self._parents[better] = onward[better], place

    def _offer(self, place: int) -> None:
        lengths = self._lengths + self._distances(self.places[place])
        lengths[self._barred[place]] = np.inf
        self._parents[place] = parent = lengths.argmin()
        self._offers[place] = lengths[parent]

    def _distances(self, place: Array) -> Array:
        return np.asarray(np.hypot(self.places[:, 0] - place[0], self.places[:, 1] - place[1]))


def distance_to(line: Array, place: Array) -> float:
    """Return how far (m) an x and y is from a line through two or more."""
    legs, offsets = np.diff(line, axis=0), place - line[:-1]
    shares = (offsets * legs).sum(axis=1) / (legs * legs).sum(axis=1).clip(min=1e-12)
    return float(np.hypot(*(offsets - shares.clip(0, 1)[:, None] * legs).T).min())
