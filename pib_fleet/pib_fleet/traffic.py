"""Giving way. A robot books its whole way, in space and time, before it sets off.

A way avoids where all others will park, so it is free at the latest when they have. Nobody ever
waits in the middle of an aisle for one who waits for them: a booking is always driven to its end.
"""

import math
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import UnreachableError
from pib_fleet.driving import halting_at
from pib_fleet.options import RobotOptions
from pib_fleet.queues import Work
from pib_fleet.tables import BEGIN
from pib_fleet.traffic_kernels import first_conflict
from pib_fleet.ways import ROOM, Goal, Way, WayFinder, distance_to
from pib_fleet.world import World

DELAY = 0.25  # s by which a departure is put off at a time
RETRY, LONGEST_RETRY = 0.5, 8.0  # s
MOST_MOVES = 100  # of other robots, that are tried to clear one way

Lane = tuple[Array, float]  # a way's x and y, and the radius of the robot that needs it


class Traffic:
    """`limits` has every robot's options, and `busy` those that have an action to run."""

    def __init__(self, world: World, limits: Sequence[RobotOptions], busy: Collection[int]) -> None:
        self._world, self._limits, self._busy = world, limits, busy
        self._stuck: set[int] = set()  # busy, but only with waiting for a way
        self._at_work: dict[int, float] = {}
        self._moves_left = 0

    def book(self, robot: int, goal: Goal) -> Work:
        """Wait until a way to the goal is booked. Raises UnreachableError if none ever can be."""
        self._stuck.add(robot)
        try:
            pause = RETRY
            while holders := self._try(robot, goal):
                state, why = self._state(holders), f"waits for {self._names(holders)}"
                while (working := self._working(holders)) and self._state(holders) == state:
                    yield self._world.time + RETRY, why
                if not working and self._state(holders) == state:
                    if not self._working(self._busy) and not self.any_drives():
                        raise UnreachableError(f"{self._names(holders)} cannot make way")
                    yield self._world.time + pause, why
                    pause = min(2 * pause, LONGEST_RETRY)
        finally:
            self._stuck.discard(robot)

    def claim_room(self, robot: int, radius: float) -> Work:
        """Wait until no one will drive or work within a radius (m), and keep them out of it."""
        world = self._world
        while True:
            ends, place, radii = world.tracks.ends(), world.states[robot, :2], world.solids.radii
            driving = np.flatnonzero(ends[:, 0] > world.time).tolist()
            near = [
                i for i in driving if distance_to(world.tracks.places(i), place) < radius + radii[i]
            ]
            near += [
                other
                for other, others_radius in self._at_work.items()
                if math.dist(world.states[other, :2], place) < radius + others_radius
            ]
            if not near:
                self._at_work[robot] = radius
                return
            yield world.time + RETRY, f"waits for {self._names(near)}"

    def free_room(self, robot: int) -> None:
        """End a `claim_room`."""
        self._at_work.pop(robot, None)

    def any_drives(self) -> bool:
        """Whether some base has yet to come to rest."""
        return bool((self._world.tracks.ends()[:, 0] > self._world.time).any())

    def _try(self, robot: int, goal: Goal) -> list[int]:
        """Book a way, or return the robots that hold it up."""
        if way := self._finder(robot).way_to(goal):
            self._book(robot, way)
            return []
        yielding = [
            i for i, each in enumerate(self._limits) if each.give_way and each.drive != "fixed"
        ]
        finder = self._finder(robot, {*yielding, *self._busy})
        if not (way := finder.way_to(goal)):
            start = self._world.tracks.end_of(robot)[1]
            straight = [start, (*goal[:2], start[2])]
            found = finder.occupants(goal) or finder.blockers(straight)
            cause = f"{self._names(found)} is in the way" if found else "it has no room to turn"
            raise UnreachableError(f"there is no free way to ({goal[0]:g}, {goal[1]:g}): {cause}")
        movable = {i for i in yielding if i not in self._busy or i in self._stuck}
        tracks = self._world.tracks
        spans, parked = tracks.spans.copy(), tracks.ends()
        for held in ({robot}, set()):  # In a dead end, the robot itself has to back out first.
            self._moves_left = MOST_MOVES
            if self._send(robot, goal, [], movable - held):
                moved = np.flatnonzero(tracks.spans[:, 1] != spans[:, 1]).tolist()
                self._send_back([i for i in moved if i not in self._busy], parked)
                return []
            tracks.spans[:] = spans
        return self._finder(robot).blockers(way) or [robot]

    def _send(self, robot: int, goal: Goal | None, lanes: list[Lane], movable: set[int]) -> bool:
        """Book a way to a goal or else off the lanes, after sending those on it aside."""
        radii = self._world.solids.radii

        def is_aside(place: Array) -> bool:
            return all(distance_to(line, place) > own + radii[robot] + ROOM for line, own in lanes)

        def find(ignored: Collection[int] = ()) -> Way | None:
            finder = self._finder(robot, ignored)
            return finder.way_to(goal) if goal else finder.way_aside(is_aside)

        self._moves_left -= 1
        if not (way := find()) and self._moves_left > 0 and (wished := find(movable)):
            lane = np.array(wished)[:, :2], radii[robot]
            others = movable if goal else movable - {robot}
            for other in reversed(self._finder(robot).blockers(wished)):
                is_on_it = distance_to(lane[0], np.array(self._world.tracks.end_of(other)[1][:2]))
                if is_on_it < lane[1] + radii[other] + ROOM and not self._send(
                    other, None, [*lanes, lane], others
                ):
                    return False
            way = find()
        if way:
            self._book(robot, way)
        return bool(way)

    def _send_back(self, robots: list[int], parked: Array) -> None:
        """Have idle robots return to where they stood, as far as they can."""
        while robots:
            waiting = []
            for robot in robots:
                if way := self._finder(robot).way_to(tuple(parked[robot, 1:].tolist())):
                    self._book(robot, way)
                else:
                    waiting.append(robot)
            robots = waiting if len(waiting) < len(robots) else []

    def _book(self, robot: int, way: Way) -> None:
        """Put off the departure from each corner until the way meets no one."""
        world, tracks = self._world, self._world.tracks
        legs = [np.array(halting_at(leg, 0.0, self._limits[robot])) for leg in pairwise(way)]
        durations, span = [leg[-1, BEGIN] for leg in legs], tracks.spans[robot].copy()
        departures = [max(world.time, tracks.end_of(robot)[0])] * len(legs)
        while True:
            for index in range(1, len(legs)):
                arrival = departures[index - 1] + durations[index - 1]
                departures[index] = max(departures[index], arrival)
            pieces = np.concatenate(legs)
            pieces[:, BEGIN] += np.repeat(departures, [len(leg) for leg in legs])
            tracks.spans[robot] = span
            tracks.extend(robot, pieces)
            around = world.solids, tracks.pieces, tracks.spans
            conflict = first_conflict(*around, robot, departures[0], world.scratch)
            if conflict == math.inf:
                return
            index = int(np.searchsorted(departures, conflict, "right")) - 1
            departures[index] = max(departures[index], conflict - durations[index]) + DELAY

    def _finder(self, robot: int, ignored: Collection[int] = ()) -> WayFinder:
        mask = np.zeros(len(self._limits), bool)
        mask[list(ignored)] = True
        return WayFinder(self._world, robot, self._limits[robot].drive, mask, self._at_work)

    def _working(self, robots: Collection[int]) -> bool:
        return any(robot in self._busy and robot not in self._stuck for robot in robots)

    def _state(self, robots: Sequence[int]) -> list[object]:
        """Return what tells whether waiting for these robots may be over."""
        return [
            (self._world.tracks.end_of(i), self._working([i]), i in self._at_work) for i in robots
        ]

    def _names(self, bodies: Sequence[int]) -> str:
        return self._world.name_of(bodies[0])
