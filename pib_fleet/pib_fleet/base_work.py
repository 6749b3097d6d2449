"""What a base does for an action: driving, and taking a load on its deck."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import RobotError, UnreachableError
from pib_fleet import driving
from pib_fleet.options import MAX_DISTANCE, RobotOptions
from pib_fleet.queues import Work
from pib_fleet.tables import level_poses
from pib_fleet.things import Thing
from pib_fleet.traffic import Traffic
from pib_fleet.world import World
from pib_ik.world import Box

DECK_REACH = 1.0  # m beyond its turning circle, in which a base takes and leaves objects
HANDLING_TIME = 1.0  # s for that
STEERING_TIME = 0.5  # s for which a wished velocity holds


class BaseWork:
    """One robot's work. A PibError is the reason why its action fails."""

    def __init__(self, world: World, traffic: Traffic, robot: int, options: RobotOptions) -> None:
        self.world, self.robot, self.options, self._traffic = world, robot, options, traffic
        self.build = world.builds[robot]
        self.wish: tuple[Sequence[float], float] = (), 0.0  # a velocity, and until when it holds
        self._taken_from = (0.0, 0.0)  # ahead of and left of the base

    def go(self, x: float, y: float, heading: float | None, is_relative: bool = False) -> Work:
        yield from self.settle()
        start = self.world.tracks.end_of(self.robot)[1]
        if is_relative:
            x, y = start[0] + x, start[1] + y
            heading = None if heading is None else start[2] + heading
            if max(abs(x), abs(y)) > MAX_DISTANCE:
                raise UnreachableError(f"the hall ends {MAX_DISTANCE:g} m from its middle")
        if self.options.give_way:
            yield from self._traffic.book(self.robot, (x, y, heading))
        else:
            poses = [start, *driving.poses_to(self.options.drive, start, x, y, heading)]
            self._set_off(driving.halting_at(poses, self.world.time, self.options))
        yield from self._arrive()

    def follow(self, path: Sequence[Sequence[float]]) -> Work:
        yield from self.settle()
        poses: list[driving.Pose] = [self.world.tracks.end_of(self.robot)[1]]
        corners, time = driving.corners_of(poses[0], path), self.world.time
        if self.options.give_way:
            for x, y in corners[1:]:
                yield from self.go(x, y, None)
        elif self.options.drive == "omni" and corners[1:]:
            self._set_off(driving.flowing(corners, poses[0][2], time, self.options))
        else:
            for x, y in corners[1:]:
                poses += driving.poses_to(self.options.drive, poses[-1], x, y, None)
            self._set_off(driving.halting_at(poses, time, self.options))
        yield from self._arrive()

    def wait(self, seconds: float) -> Work:
        yield self.world.time + seconds, ""

    def steer(self) -> Work:
        """Follow `wish` for as long as it is renewed."""
        world = self.world
        while world.time < self.wish[1]:
            motion = world.time, world.time_step, world.states[self.robot].tolist()
            self._set_off(driving.steered(*motion, self.wish[0], self.options))
            yield world.time + world.time_step, ""

    def brake(self) -> None:
        state = self.world.states[self.robot].tolist()
        self._set_off(driving.braking(self.world.time, state, self.options))

    def pick(self, thing: Thing | None) -> Work:
        def take(thing: Thing) -> Work:
            radius = math.hypot(*thing.size[:2]) / 2
            yield from self.in_own_room(radius, self.wait(HANDLING_TIME))
            pose = level_poses(np.zeros(3), self.build.deck + thing.size[2] / 2)
            self.world.take(self.robot, thing, Box(thing.name, pose, thing.size))

        yield from self.picking(thing, self._deck_reach(), take)

    def place(self, place: Sequence[float]) -> Work:
        yield from self.settle()
        x, y, z = self.placing(place)
        self._check_reach("that place", x, y, self._deck_reach())
        yield from self.wait(HANDLING_TIME)
        z = self.placing(place)[2]  # Another may have been put there meanwhile.
        heading = self.world.states[self.robot, 2]
        self.world.release(self.robot, level_poses(np.array([x, y, heading]), z))

    def picking(self, thing: Thing | None, reach: float, take: Callable[[Thing], Work]) -> Work:
        """Claim an object within `reach` (m), by default the nearest, and `take` it."""
        yield from self.settle()
        world = self.world
        if self.robot in world.carried:
            raise RobotError(f"it carries {world.carried[self.robot][0].name}; place that first")
        x, y, heading = world.states[self.robot, :3].tolist()
        thing = thing or self._nearest(x, y, reach)
        if thing.taker is not None:
            raise RobotError(f"{world.names[thing.taker]} has taken {thing.name}")
        if above := world.things.lying_on(thing):
            raise RobotError(f"{above.name} lies on {thing.name}; pick that first")
        self._check_reach(thing.name, thing.pose[0, 3], thing.pose[1, 3], reach)
        offset = complex(thing.pose[0, 3] - x, thing.pose[1, 3] - y) * np.exp(-1j * heading)
        thing.taker, self._taken_from = self.robot, (offset.real, offset.imag)
        try:
            yield from take(thing)
        finally:
            thing.taker = self.robot if self.robot in world.carried else None

    def placing(self, place: Sequence[float]) -> tuple[float, float, float]:
        """Return where in the world the load's centre is to go, for none, two or three of those."""
        if self.robot not in self.world.carried:
            raise RobotError("it carries nothing; pick something first")
        thing, _ = self.world.carried[self.robot]
        x, y = place[:2] or (self.pose() @ (*self._taken_from, 0, 1))[:2].tolist()
        if len(place) == 3:
            return x, y, place[2]
        return x, y, self.world.things.top_at(x, y) + thing.half_extent[2]

    def pose(self) -> Array:
        """Return the base's (4, 4) pose in the world."""
        return level_poses(self.world.states[self.robot, :3])

    def settle(self) -> Work:
        """Wait for the base to come to rest."""
        while (time := self.world.tracks.end_of(self.robot)[0]) > self.world.time + 1e-6:
            yield time, ""

    def in_own_room(self, radius: float, work: Work) -> Work:
        """Do work that needs this radius (m). If the robot gives way, nobody comes into it."""
        try:
            if self.options.give_way:
                radius = max(radius, self.world.solids.radii[self.robot])
                yield from self._traffic.claim_room(self.robot, radius)
            yield from work
        finally:
            self._traffic.free_room(self.robot)

    def _set_off(self, pieces: Sequence[driving.Piece]) -> None:
        self.world.tracks.replace(self.robot, pieces)

    def _arrive(self) -> Work:
        yield from self.settle()
        if self.world.physics:
            yield from self.world.physics.arrive(self.robot)

    def _deck_reach(self) -> float:
        return float(self.world.solids.radii[self.robot]) + DECK_REACH

    def _nearest(self, x: float, y: float, reach: float) -> Thing:
        things = self.world.things
        free = (each for each in things.lying_near(x, y, reach) if each.taker is None)
        for thing in sorted(free, key=lambda each: math.dist(each.pose[:2, 3], (x, y))):
            if not things.lying_on(thing):
                return thing
        raise UnreachableError(f"no object lies within its reach of {reach:.2f} m")

    def _check_reach(self, what: str, x: float, y: float, reach: float) -> None:
        if (distance := math.dist(self.world.states[self.robot, :2], (x, y))) > reach:
            raise UnreachableError(
                f"{what} is {distance:.2f} m away, beyond its reach of {reach:.2f} m"
            )
