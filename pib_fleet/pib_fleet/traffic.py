"""Giving way: for whom a robot waits, before it drives or works."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from pib_core.errors import UnreachableError
from pib_fleet.bookings import Bookings
from pib_fleet.clearing import clear_way
from pib_fleet.options import RobotOptions
from pib_fleet.queues import Work
from pib_fleet.ways import Goal, distance_to
from pib_fleet.world import World

RETRY, LONGEST_RETRY = 0.5, 8.0  # s


class Traffic:
    """`limits` has every robot's options, and `busy` those that have an action to run."""

    def __init__(self, world: World, limits: Sequence[RobotOptions], busy: Collection[int]) -> None:
        self._world, self._busy, self._bookings = world, busy, Bookings(world, limits)
        self._stuck: set[int] = set()  # busy, but only with waiting for a way

    def book(self, robot: int, goal: Goal) -> Work:
        """Wait until a way to the goal is booked. Raises UnreachableError if none ever can be."""
        self._stuck.add(robot)
        try:
            pause = RETRY
            while holders := self._try(robot, goal):
                state, name = self._state(holders), self._world.name_of(holders[0])
                if not self._working(holders):
                    if not self._working(self._busy) and not self.any_drives():
                        raise UnreachableError(f"{name} cannot make way")
                    yield self._world.time + pause, f"waits for {name}"
                    pause = min(2 * pause, LONGEST_RETRY)
                while self._working(holders) and self._state(holders) == state:
                    yield self._world.time + RETRY, f"waits for {name}"
        finally:
            self._stuck.discard(robot)

    def claim_room(self, robot: int, radius: float) -> Work:
        """Wait until no one will drive or work within a radius (m), and keep them out of it."""
        world, rooms = self._world, self._bookings.rooms
        while True:
            place, gaps = world.states[robot, :2].copy(), radius + world.solids.radii
            driving = np.flatnonzero(world.tracks.ends()[:, 0] > world.time).tolist()
            near = [i for i in driving if distance_to(world.tracks.places(i), place) < gaps[i]]
            near += [i for i, room in rooms.items() if math.dist(room[0], place) < radius + room[1]]
            if not near:
                rooms[robot] = place, radius
                return
            yield world.time + RETRY, f"waits for {world.names[near[0]]}"

    def free_room(self, robot: int) -> None:
        """End a `claim_room`."""
        self._bookings.rooms.pop(robot, None)

    def any_drives(self) -> bool:
        """Whether some base has yet to come to rest."""
        return bool((self._world.tracks.ends()[:, 0] > self._world.time + 1e-6).any())

    def _try(self, robot: int, goal: Goal) -> list[int]:
        """Book a way, or return the robots that hold it up."""
        bookings, finder = self._bookings, self._bookings.finder(robot)
        if self._working(occupants := finder.occupants(goal)):
            return occupants
        if way := finder.way_to(goal):
            bookings.book(robot, way)
            return []
        yielding = {
            i for i, it in enumerate(bookings.limits) if it.give_way and it.drive != "fixed"
        }
        alone = bookings.finder(robot, yielding.union(self._busy))
        if not (way := alone.way_to(goal)):
            name = self._world.name_of(alone.obstacle(goal)[0])
            raise UnreachableError(
                f"there is no free way to ({goal[0]:g}, {goal[1]:g}): {name} is in the way"
            )
        idle = yielding.difference(self._busy)
        if clear_way(bookings, robot, goal, idle | self._stuck, idle):
            return []
        return finder.blockers(way) or [robot]

    def _working(self, robots: Collection[int]) -> bool:
        return any(robot in self._busy and robot not in self._stuck for robot in robots)

    def _state(self, robots: Sequence[int]) -> list[object]:
        """Return what changes when waiting for these robots may be over."""
        tracks, rooms = self._world.tracks, self._bookings.rooms
        return [(tracks.end_of(i), self._working([i]), i in rooms) for i in robots]
