"""A fleet: its robots and objects, its time, and what has happened."""

import math
import time
from collections import ChainMap, Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.files import PathLike
from pib_fleet import groups
from pib_fleet.base_work import BaseWork
from pib_fleet.collisions import Collision
from pib_fleet.options import (
    MAX_TIME,
    FleetOptions,
    GridOptions,
    ObjectOptions,
    RobotOptions,
    Totals,
    checked_place,
)
from pib_fleet.queues import Action, Queues
from pib_fleet.robot import FleetRobot
from pib_fleet.tables import level_poses
from pib_fleet.things import Thing, checked_size
from pib_fleet.traffic import Traffic
from pib_fleet.world import World

SPACING = 2.0  # m
LONGEST_LAG = 2.0  # s of wall time that a paced run makes up for


@dataclass
class _Callback:
    function: Callable[["Fleet"], object]
    period: float
    due: float


class Fleet:
    """Many simulated robots in one process. It is not for several threads at once.

    `options` are step, duration, target_speed, seed and physics. Mistakes raise InputError.
    """

    def __init__(self, **options: Any) -> None:
        chosen = FleetOptions().changed(options)
        self.time_step, self.target_speed = chosen.step, chosen.target_speed
        self.duration = chosen.duration if "duration" in options else None
        self.random = np.random.default_rng(chosen.seed)  # for callbacks, so that runs repeat
        self.robots: dict[str, FleetRobot] = {}  # in the order of `poses`
        self.stepping_s = 0.0  # wall time spent in steps, without callbacks
        self._world = world = World(chosen.step)
        self._queues, self._limits = Queues(world), list[RobotOptions]()
        self._traffic = Traffic(world, self._limits, self._queues.busy)
        self._builds, self._totals = groups.Builds(), Totals(chosen.physics)
        self._numbers: Counter[str] = Counter()
        self._callbacks: list[_Callback] = []
        self._due = 0.0  # wall time of a paced run's next step; the view moves it after a pause
        if chosen.physics:
            from pib_fleet.physics import Physics

            world.physics = Physics(world, self._limits)

    @classmethod
    def load(cls, path: PathLike) -> "Fleet":
        """Return the fleet of a scenario file. An InputError names the line and the key."""
        from pib_fleet.scenario import load_scenario

        return load_scenario(path, cls)

    @property
    def time(self) -> float:
        """The simulated seconds so far."""
        return self._world.time

    @property
    def poses(self) -> Array:
        """Each robot's x, y and heading, as a new (N, 3) array."""
        poses = self._world.states[:, :3].copy()
        poses[:, 2] -= math.tau * np.round(poses[:, 2] / math.tau)
        return poses

    @property
    def velocities(self) -> Array:
        """How fast `poses` change, as a new (N, 3) array."""
        return self._world.states[:, 3:].copy()

    @property
    def objects(self) -> dict[str, tuple[float, ...]]:
        """The centre of each loose object, lying or carried."""
        poses = self._world.object_poses()
        return {name: tuple(pose[:3, 3].tolist()) for name, pose in poses.items()}

    @property
    def actions(self) -> Sequence[Action]:
        """All that were given, in that order."""
        return self._queues.actions

    @property
    def collisions(self) -> Sequence[Collision]:
        """All so far, in the order of their beginnings."""
        return self._world.collisions.events

    def add_robot(
        self, model: PathLike, at: Sequence[float] = (0, 0), **options: Any
    ) -> FleetRobot:
        """Add one robot, as `add_robots` does."""
        return self.add_robots(model, at, count=1, **options)[0]

    def add_robots(
        self,
        model: groups.Mix,
        at: Sequence[float] | None = None,
        spacing: groups.Spacing = SPACING,
        **options: Any,
    ) -> list[FleetRobot]:
        """Add robots on a grid from an x, y and perhaps z; by default beyond those before them.

        `model` is a name or a file, or a mapping of those to counts, which are shuffled.
        `options` are count, columns, name, heading, base, drive, speed, acceleration, turn_speed,
        turn_acceleration, give_way and expose.
        """
        world, chosen = self._world, RobotOptions().changed(options)
        counts = groups.counts_of(model, chosen)
        totals = self._totals.with_robots(count := sum(counts.values()), chosen.expose)
        start = checked_place((0, 0) if at is None else at, (2, 3), "at")
        places = groups.grid_places(start, spacing, count, chosen.columns)
        if at is None and self.robots:
            places[:, 1] += world.states[:, 1].max() + np.atleast_1d(spacing)[-1]
        kinds = []
        for source in counts:
            build, drive = self._builds.of(source, chosen, sum(start[2:]))
            kinds.append((build, replace(chosen, drive=drive), groups.stem_of(source)))
        order = np.repeat(np.arange(len(kinds)), list(counts.values()))
        order = self.random.permutation(order) if kinds[1:] else order
        builds, limits, stems = zip(*(kinds[kind] for kind in order.tolist()), strict=True)
        names, first = self._names(stems, chosen), len(self.robots)
        world.add_robots(names, builds, np.c_[places, np.full(count, chosen.heading)])
        self._totals = totals
        self._limits += limits
        for index, name in enumerate(names, first):
            work = BaseWork(world, self._traffic, index, self._limits[index])
            self.robots[name] = FleetRobot(work, self._queues)
        return [self.robots[name] for name in names]

    def add_objects(
        self,
        box: Sequence[float],
        at: Sequence[float],
        spacing: groups.Spacing = SPACING,
        **options: Any,
    ) -> list[str]:
        """Add boxes with these sides on a grid, and return their names.

        `at` is the first one's centre. Without a z, fixed ones stand on the floor, and the others
        on what is highest there.
        `options` are count, columns, name, heading, fixed, color and mass.
        """
        things, chosen = self._world.things, ObjectOptions().changed(options)
        totals = self._totals.with_objects(chosen.count, chosen.fixed)
        size, start = checked_size(box, chosen.fixed), checked_place(at, (2, 3), "at")
        places = groups.grid_places(start, spacing, chosen.count, chosen.columns)
        floors = (0.0 if chosen.fixed else things.top_at(x, y) for x, y in places.tolist())
        heights = start[2:] or [floor + size[2] / 2 for floor in floors]
        poses = level_poses(np.c_[places, np.full(len(places), chosen.heading)], np.array(heights))
        names = self._names(["block" if chosen.fixed else "box"] * len(places), chosen)
        added = [Thing(name, size, pose, chosen) for name, pose in zip(names, poses, strict=True)]
        self._world.add_things(added)
        self._totals = totals
        return names

    def every(self, period: float, callback: Callable[["Fleet"], object]) -> None:
        """Call a function with the fleet before the next step, and then each period (s)."""
        if not 0 <= period <= MAX_TIME:
            raise InputError(f"the period must be from 0 (each step) to {MAX_TIME:,.0f} s")
        self._callbacks.append(_Callback(callback, period, self.time))

    def step(self) -> None:
        """Call the callbacks that are due, and move everything on by one time step."""
        world = self._world
        if not self.robots:
            raise InputError("the fleet has no robots; add some first")
        for callback in self._callbacks:
            if world.step_at(callback.due) <= world.steps:
                callback.due += callback.period
                callback.function(self)
        began = time.perf_counter()
        self._queues.run_due()
        world.step()
        self._queues.run_due()
        self.stepping_s += time.perf_counter() - began

    def run(self, duration: float | None = None) -> None:
        """Step for so many seconds at the target speed.

        By default it is the fleet's `duration`, or without one until no robot has work left.
        """
        world, duration = self._world, self.duration if duration is None else duration
        if duration is not None and not duration >= 0:
            raise InputError(f"the duration must be at least 0 s, not {duration}")
        is_endless = duration is None or math.isinf(duration)
        last = math.inf if is_endless else world.steps + world.step_at(duration or 0.0)
        self._due = time.monotonic()
        while world.steps < last:
            self.step()
            if self.target_speed:
                now = time.monotonic()
                self._due = max(self._due + self.time_step / self.target_speed, now - LONGEST_LAG)
                time.sleep(max(self._due - now, 0.0))
            if duration is None and not self._queues.busy and not self._traffic.any_drives():
                return

    def report(self) -> dict[str, Any]:
        """Return the content of a pib-fleet-report file."""
        from pib_fleet.report import report_of

        return report_of(self)

    def _names(self, stems: Sequence[str], options: GridOptions) -> list[str]:
        taken = ChainMap[str, Any](self.robots, self._world.things.named)
        if not options.name:
            return groups.numbered(stems, self._numbers, taken)
        if stems[1:]:
            return groups.numbered([options.name] * len(stems), self._numbers, taken)
        if options.name in taken:
            raise InputError(f"the name {options.name} is taken; choose another")
        return [options.name]
