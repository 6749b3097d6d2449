"""A short free way for a base, around the structure and where other robots will park."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_fleet.driving import Pose, poses_to
from pib_fleet.place_graph import PlaceGraph
from pib_fleet.tables import HALF, poses_of
from pib_fleet.traffic_kernels import MARGIN, first_blocker
from pib_fleet.world import World

MOST_TRIES = 20_000  # straight legs, after which a search gives up
CORE = 0.5  # of a robot's radius, that is taken to be solid
ROOM = 1.2 * MARGIN  # m around a robot's turning circle, at the corners of a way
CORNERS = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)])
HEADINGS = [eighth * math.pi / 4 for eighth in range(8)]
OCTAGON = np.c_[np.cos(HEADINGS), np.sin(HEADINGS)] / math.cos(math.pi / 8)
RINGS = np.concatenate([OCTAGON, 2.5 * OCTAGON])  # in a robot's widths: where it may go aside

Circle = tuple[Array, float]
Goal = tuple[float, float, float | None]  # x, y and perhaps a heading
Way = list[Pose]  # its start, and each pose at which it halts


class WayFinder:
    """A* between the corners of those obstacles that turn out to be in the way.

    Robots that are `ignored` count as absent. `rooms` has the centre and the radius of a circle
    that some robots need to themselves.
    """

    def __init__(
        self,
        world: World,
        robot: int,
        drive: str,
        ignored: NDArray[np.bool_],
        rooms: Mapping[int, Circle],
    ) -> None:
        self._world, self._robot, self._drive, self._ignored = world, robot, drive, ignored
        self._start, self._radius = world.tracks.end_of(robot)[1], world.solids.radii[robot]
        self._rooms = rooms

    def blockers(self, way: Sequence[Pose]) -> list[int]:
        """Return the robots on a way in their order, as far as a block lets it go."""
        found, ignored = [], self._ignored.copy()
        for leg in pairwise(way):
            while (first := self._blockers(leg)) and first[0] >= 0 and first[0] not in found:
                self._ignored[first] = True
                found += first
        self._ignored = ignored
        return found

    def occupants(self, goal: Goal) -> list[int]:
        """Return bodies that leave no room at a goal, whichever way the robot comes."""
        x, y, heading = goal
        if heading is None and self._drive == "omni":
            heading = self._start[2]
        found: list[int] = []
        for each in HEADINGS if heading is None else [heading]:
            if not (found := self._blockers([(x, y, each)])):
                break
        return found

    def obstacle(self, goal: Goal) -> list[int]:
        """Return the body that is at a goal, or else the first on the straight way there."""
        straight = [self._start, *poses_to(self._drive, self._start, *goal)]
        return self.occupants(goal) or self._blockers(straight)

    def way_to(self, goal: Goal) -> Way | None:
        """Return a way to the goal, if there is one."""
        straight = [self._start, *poses_to(self._drive, self._start, *goal)]
        if not self._blockers(straight):
            return straight
        if self.occupants(goal):
            return None
        # A goal that is shut in is soon found to be so from there, but never from the open hall.
        x, y, _ = self._start
        back = self._search((*goal[:2], self._start[2]), (x, y, None), is_backwards=True)
        is_open: object = (
            self._drive == "omni" and goal[2] is not None
        )  # It may not fit there unturned.
        for way in self._search(self._start, goal):
            if way:
                return way
            if not is_open and (is_open := next(back, None)) is None:
                break
        return None

    def way_aside(self, is_aside: Callable[[Array], bool]) -> Way | None:
        """Return a way to a near x and y that is aside, if there is one. It may be no motion."""
        if is_aside(np.array(self._start[:2])):
            return [self._start] * 2
        return next(filter(None, self._search(self._start, None, is_aside)), None)

    def _search(
        self,
        start: Pose,
        goal: Goal | None,
        is_aside: Callable[[Array], bool] = lambda place: False,
        is_backwards: bool = False,
    ) -> Iterator[Way]:
        """Yield an empty way for each leg that is tried, and then any that is found."""
        origin, ring = np.array([start[:2]]), 2 * (self._radius + ROOM) * RINGS
        graph = PlaceGraph(origin, goal and np.array(goal[:2]))
        graph.add(np.array([goal[:2]]) if goal else origin + ring)
        ways, known, corners = {0: [start]}, set[int](), set[int]()
        for _ in range(MOST_TRIES):
            if (edge := graph.next_edge()) is None:
                return
            way, place = ways[edge[0]], graph.places[edge[1]]
            arrives = goal is not None and edge[1] == 1
            target = goal if goal and arrives else (float(place[0]), float(place[1]), None)
            leg = [way[-1], *poses_to(self._drive, way[-1], *target)]
            needs_no_turn = is_backwards and not edge[0] and self._drive == "differential"
            if found := self._blockers(leg[needs_no_turn:]):
                if graph.is_new(edge[1]) and (occupants := self.occupants(target)):
                    graph.drop(edge[1])
                    found = occupants
                else:
                    graph.bar(*edge)
                for body in (body for body in found if body not in known):
                    known.add(body)
                    corners.update(graph.add_obstacle(*self._outline(body)))
            elif arrives or (is_aside(place) and self._can_leave(leg[-1])):
                yield way + leg[1:]
                return
            else:
                ways[edge[1]] = way + leg[1:]
                graph.reach(edge[1])
                if goal is None and edge[1] in corners:  # There may be room just around it.
                    graph.add(place + ring)
            yield []

    def _can_leave(self, pose: Pose) -> bool:
        return self._drive == "omni" or not self._blockers([pose, (*pose[:2], pose[2] + math.tau)])

    def _blockers(self, way: Sequence[Pose]) -> list[int]:
        """Return the first body on a straight way, if there is one."""
        world, poses = self._world, np.array(way)
        around = world.solids, world.tracks.pieces, world.tracks.spans, world.things.block_bounds
        first = first_blocker(*around, self._robot, poses, self._ignored, world.scratch)
        if first != self._robot:
            return [first]
        for other, (center, radius) in self._rooms.items():
            if distance_to(poses[[0, -1], :2], center) < radius + self._radius:
                return [other]
        return []

    def _outline(self, body: int) -> tuple[Array, Array]:
        """Return a wall through which the robot's centre cannot pass, and places around the body.

        At those the robot fits, whichever way it faces.
        """
        world, room = self._world, self._radius + ROOM
        if body >= 0:
            center, radius = self._rooms.get(body) or (
                np.array(world.tracks.end_of(body)[1][:2]),
                world.solids.radii[body],
            )
            half = CORE * (radius + self._radius)
            return np.array([*center, half, half, 1, 0, 0, 1]), center + (radius + room) * OCTAGON
        row = world.solids.blocks[~body]
        (pose,), halves = poses_of(row[None]), row[HALF : HALF + 2]
        wall = np.r_[pose[:2, 3], halves + CORE * self._radius, pose[:2, 0], pose[:2, 1]]
        return wall, pose[:2, 3] + (CORNERS * (halves + room)) @ pose[:2, :2].T


def distance_to(line: Array, place: Array) -> float:
    """Return how far (m) an x and y is from a line through two or more."""
    legs, offsets = np.diff(line, axis=0), place - line[:-1]
    shares = (offsets * legs).sum(axis=1) / (legs * legs).sum(axis=1).clip(min=1e-12)
    return float(np.hypot(*(offsets - shares.clip(0, 1)[:, None] * legs).T).min())
