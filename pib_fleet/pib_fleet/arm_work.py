"""What an arm does for an action: it has the motion planned, and plays it."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pib_core.arrays import Array
from pib_core.paper import Paper
from pib_core.trajectory import Trajectory
from pib_fleet import arms
from pib_fleet.base_work import BaseWork
from pib_fleet.queues import Work
from pib_fleet.tables import HALF, level_poses
from pib_fleet.things import Thing
from pib_fleet.world import AHEAD
from pib_ik.world import Box

FLOOR = np.array([20.0, 20.0, 1.0])  # m

Planner = Callable[[arms.Stance], Sequence[arms.Stage]]


class ArmWork:
    """One robot's work. A PibError is the reason why its action fails."""

    def __init__(self, base: BaseWork) -> None:
        self._base, self._world, self._robot, self._build = base, base.world, base.robot, base.build
        self._drawing: tuple[Trajectory, float, float] | None = None  # with its begin and end

    def move(self, plan: Planner, thing: Thing | None = None) -> Work:
        """Play what `plan` gives for the robot as it then stands. `thing` is the one to take."""
        yield from self._base.settle()
        world, robot = self._world, self._robot
        load = world.carried[robot][0] if robot in world.carried else thing
        reach = self._build.reach + (math.hypot(*load.size) if load else 0.0)
        yield from self._base.in_own_room(reach, self._perform(plan, reach, thing))

    def pick(self, thing: Thing | None, arm: str) -> Work:
        def take(thing: Thing) -> Work:
            box = Box(thing.name, self._from_world() @ thing.pose, thing.size)
            return self.move(lambda stance: arms.plan_pick(stance, box, arm), thing)

        yield from self._base.picking(thing, self._build.reach, take)

    def place(self, place: Sequence[float]) -> Work:
        def plan(stance: arms.Stance) -> Sequence[arms.Stage]:
            center = self._from_world() @ (*self._base.placing(place), 1)
            return arms.plan_place(stance, center[:3])

        return self.move(plan)

    def sheet(self) -> tuple[Paper, list[Array]] | None:
        """Return the paper of the last drawing, and the ink on it so far."""
        if self._drawing is None:
            return None
        plan, begin, end = self._drawing
        assert plan.drawing is not None
        drawn = min(self._world.time, end) - begin
        return plan.drawing.paper, arms.ink_of(self._build.model, plan, drawn)

    def _perform(self, plan: Planner, reach: float, thing: Thing | None) -> Work:
        world, robot = self._world, self._robot
        load = world.carried[robot][1] if robot in world.carried else None
        stance = arms.Stance(self._build.model, world.joints_of(robot), self._around(reach), load)
        for stage in plan(stance):
            if isinstance(stage, Trajectory):
                yield from self._play(stage)
            elif isinstance(stage, arms.Take):
                assert thing is not None
                link = self._build.model.pose(stage.link, world.joints_of(robot))
                pose = np.linalg.inv(link) @ self._from_world() @ thing.pose
                world.take(robot, thing, Box(thing.name, pose, thing.size, stage.link))
            else:
                world.release(robot, world.box_poses([robot], world.solids.loads[[robot]])[0, 0])

    def _play(self, motion: Trajectory) -> Work:
        world, motors = self._world, self._build.model.motors
        joints = np.tile(world.solids.after[self._robot, : len(motors)], (AHEAD, 1))
        columns = [motors.index(name) for name in motion.joint_names]
        begin, steps = world.time, world.step_at(motion.duration)
        if motion.drawing:
            self._drawing = motion, begin, math.inf
        try:
            for first in range(0, steps, AHEAD):
                times = world.time_step * np.arange(first + 1, min(first + AHEAD, steps) + 1)
                joints[: len(times), columns] = motion.sample(times)[0]
                world.play(self._robot, joints[: len(times)])
                yield begin + times[-1], ""
        finally:
            world.play(self._robot, joints[:0])
            if motion.drawing:
                self._drawing = motion, begin, world.time

    def _from_world(self) -> Array:
        return np.asarray(np.linalg.inv(self._base.pose() @ self._build.mount))

    def _around(self, reach: float) -> list[Box]:
        """Return its base, the floor and the structure nearby; other robots too if it gives way."""
        world, robot, to_root = self._world, self._robot, self._from_world()
        place, from_base = world.states[robot, :2], np.linalg.inv(self._build.mount)
        boxes = [Box(it.name, from_base @ it.pose, it.size) for it in self._build.base_boxes]
        if self._build.mount[2, 3] > 0:  # Else the planners keep above the root's plane anyway.
            under = level_poses(np.zeros(3), -FLOOR[2] / 2)
            boxes.append(Box("the floor", from_base @ under, FLOOR))
        for block in world.things.blocks_near(place[0], place[1], reach):
            boxes.append(Box(block.name, to_root @ block.pose, block.size))
        if not self._base.options.give_way:
            return boxes
        near = np.hypot(*(world.states[:, :2] - place).T) < reach + world.solids.radii
        for other in (each for each in np.flatnonzero(near).tolist() if each != robot):
            rows = world.builds[other].box_rows
            rows = np.vstack([rows, world.solids.loads[other]]) if other in world.carried else rows
            for pose, row in zip(world.box_poses([other], rows)[0], rows, strict=True):
                boxes.append(Box(world.names[other], to_root @ pose, 2 * row[HALF:]))
        return boxes
