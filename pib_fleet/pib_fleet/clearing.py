"""Clearing a way: those who are parked on it go aside, and the idle ones come back afterwards."""

from collections.abc import Collection

import numpy as np

from pib_core.arrays import Array
from pib_fleet.bookings import Bookings
from pib_fleet.ways import ROOM, Circle, Goal, Way, distance_to

MOST_MOVES = 100  # of robots, in one attempt

Lane = tuple[Array, float]  # a way's x and y, and the radius of the robot that needs it


def clear_way(
    bookings: Bookings, robot: int, goal: Goal, movable: set[int], idle: Collection[int]
) -> bool:
    """Book a way that is blocked, and all that the `movable` robots do for it; or else nothing."""
    if movable == {robot} or not bookings.finder(robot, movable).way_to(goal):
        return False
    tracks, place = bookings.world.tracks, np.array(goal[:2])
    spans, parked = tracks.spans.copy(), tracks.ends()
    # An idle robot that passes the goal on its way aside may be unable to come back.
    the_goal = {len(spans): (place, float(bookings.world.solids.radii[robot]))}
    for closed in (the_goal, {}) if movable.intersection(idle) else ({},):
        for held in ({robot}, set()):  # In a dead end, the robot itself has to back out first.
            if _Attempt(bookings, idle, closed).send_through(robot, goal, [], movable - held):
                moved = np.flatnonzero(tracks.spans[:, 1] != spans[:, 1]).tolist()
                _send_back(bookings, [each for each in moved if each in idle], parked)
                return True
            tracks.spans[:] = spans
    return False


class _Attempt:
    """Idle robots keep out of what is `closed`."""

    def __init__(
        self, bookings: Bookings, idle: Collection[int], closed: dict[int, Circle]
    ) -> None:
        self._bookings, self._idle, self._closed = bookings, idle, closed
        self._radii, self._moves_left = bookings.world.solids.radii, MOST_MOVES

    def send_through(
        self, robot: int, goal: Goal | None, lanes: list[Lane], movable: set[int]
    ) -> bool:
        """Send others aside, and then book a way to a goal or else off the lanes."""
        tracks = self._bookings.world.tracks
        while self._moves_left > 0 and (wished := self._find(robot, goal, lanes, movable)):
            self._moves_left -= 1
            wider, spans = (
                [*lanes, (np.array(wished)[:, :2], self._radii[robot])],
                tracks.spans.copy(),
            )
            others = movable if goal else movable - {robot}
            for other in reversed(self._bookings.finder(robot).blockers(wished)):
                if not (
                    self._send(other, None, wider) or self.send_through(other, None, wider, others)
                ):
                    tracks.spans[:], movable = spans, movable - {other}
                    break
            else:
                if self._send(robot, goal, lanes):
                    return True
        return False

    def _send(self, robot: int, goal: Goal | None, lanes: list[Lane]) -> bool:
        if way := self._find(robot, goal, lanes, ()):
            self._bookings.book(robot, way)
        return bool(way)

    def _find(
        self, robot: int, goal: Goal | None, lanes: list[Lane], ignored: Collection[int]
    ) -> Way | None:
        def is_aside(place: Array) -> bool:
            room = self._radii[robot] + ROOM
            return all(distance_to(line, place) > radius + room for line, radius in lanes)

        finder = self._bookings.finder(robot, ignored, self._closed if robot in self._idle else {})
        return finder.way_to(goal) if goal else finder.way_aside(is_aside)


def _send_back(bookings: Bookings, robots: list[int], parked: Array) -> None:
    """One robot's return may open or close the way for another, so they try until none can."""
    while robots:
        waiting = []
        for robot in robots:
            if way := bookings.finder(robot).way_to(tuple(parked[robot, 1:].tolist())):
                bookings.book(robot, way)
            else:
                waiting.append(robot)
        robots = waiting if len(waiting) < len(robots) else []
