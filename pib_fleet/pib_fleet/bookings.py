"""A robot that gives way books its whole way, in space and time, before it sets off.

A way avoids where all others will park, so it is free at the latest when they have. A booking is
always driven to its end, so two robots never wait for each other in the middle of an aisle.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

import numpy as np

from pib_fleet.driving import halting_at
from pib_fleet.options import RobotOptions
from pib_fleet.tables import BEGIN
from pib_fleet.traffic_kernels import first_conflict
from pib_fleet.ways import Circle, Way, WayFinder
from pib_fleet.world import World

DELAY = 0.25  # s by which a departure is put off at a time


class Bookings:
    """The tracks themselves are the bookings. `rooms` are those of the robots that are at work."""

    def __init__(self, world: World, limits: Sequence[RobotOptions]) -> None:
        self.world, self.limits = world, limits
        self.rooms: dict[int, Circle] = {}

    def finder(
        self, robot: int, ignored: Collection[int] = (), closed: Mapping[int, Circle] | None = None
    ) -> WayFinder:
        """Return what finds a robot's ways, as if some were absent and more rooms `closed`."""
        mask = np.zeros(len(self.limits), bool)
        mask[list(ignored)] = True
        rooms = {other: room for other, room in self.rooms.items() if not mask[other]}
        drive = self.limits[robot].drive
        return WayFinder(self.world, robot, drive, mask, {**rooms, **(closed or {})})

    def book(self, robot: int, way: Way) -> None:
        """Add a way to a robot's track, and put off each leg until it meets no one."""
        world, tracks = self.world, self.world.tracks
        legs = [np.array(halting_at(leg, 0.0, self.limits[robot])) for leg in pairwise(way)]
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
