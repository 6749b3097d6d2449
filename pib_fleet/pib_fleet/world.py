"""The state of the whole fleet in arrays, and its step."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pib_core.arrays import Array
from pib_fleet.box_kernels import PLACED_WIDTH, RESOLUTION, update_radii
from pib_fleet.builds import Build
from pib_fleet.collisions import Collisions
from pib_fleet.tables import (
    BOX_WIDTH,
    FRAME,
    HALF,
    JOINT_WIDTH,
    Indices,
    Solids,
    level_poses,
    poses_of,
)
from pib_fleet.things import Thing, Things
from pib_fleet.track_kernels import advance
from pib_fleet.tracks import Tracks
from pib_ik.world import Box

if TYPE_CHECKING:
    from pib_fleet.physics import Physics

AHEAD = 16  # steps of an arm's motion that are kept ready
NOBODY: Indices = np.empty(0, np.int64)


class World:
    """Robots are known by their index. `states` has each one's pose, and then its velocity."""

    def __init__(self, time_step: float) -> None:
        self.time_step, self.steps, self.time = time_step, 0, 0.0
        self.names: list[str] = []
        self.builds: list[Build] = []
        self.carried: dict[int, tuple[Thing, Box]] = {}  # with its box on the robot
        self.tracks, self.things, self.collisions = Tracks(), Things(), Collisions(self.name_of)
        self.physics: Physics | None = None
        self.states, self._bounds = np.empty((0, 6)), np.empty((0, 4))
        self.solids = Solids(
            joints=np.empty((0, JOINT_WIDTH)),
            boxes=np.empty((0, BOX_WIDTH)),
            rows=np.empty((0, 4), np.int64),
            loads=np.empty((0, BOX_WIDTH)),
            before=np.empty((0, 0)),
            after=np.empty((0, 0)),
            radii=np.empty(0),
            blocks=self.things.block_rows,
        )
        self.scratch = np.empty((3, 1, PLACED_WIDTH))
        self._rows: dict[Build, tuple[int, ...]] = {}
        self._ahead = np.empty((0, AHEAD, 0))  # joint values, by the step's number
        self._played_until = np.empty(0, np.int64)  # the step after an arm's last values
        self._last_played = 0
        self._move(self.tracks, (0.0, time_step))  # This loads the kernels, ahead of any timing.

    def name_of(self, body: int) -> str:
        """Return the name of a robot, or of a block."""
        return self.names[body] if body >= 0 else self.things.blocks[~body].name

    def joints_of(self, robot: int) -> dict[str, float]:
        """Return the value (rad or m) of each of a robot's motors."""
        values = self.solids.after[robot].tolist()
        return dict(zip(self.builds[robot].model.motors, values, strict=False))

    def add_robots(self, names: Sequence[str], builds: Sequence[Build], poses: Array) -> None:
        """Add robots that stand at these x, y and headings."""
        for build in dict.fromkeys(builds):
            self._add_build(build)
        solids, count = self.solids, len(builds)
        joints = np.zeros((count, solids.after.shape[1]))
        for row, build in zip(joints, builds, strict=True):
            row[: len(build.home)] = build.home
        self.solids = solids._replace(
            rows=np.concatenate([solids.rows, [self._rows[build] for build in builds]]),
            loads=np.concatenate([solids.loads, np.zeros((count, BOX_WIDTH))]),
            before=np.concatenate([solids.before, joints]),
            after=np.concatenate([solids.after, joints]),
            radii=np.concatenate([solids.radii, np.zeros(count)]),
        )
        self.states = np.concatenate([self.states, np.c_[poses, np.zeros((count, 3))]])
        self._bounds = np.zeros((len(self.states), 4))
        self._played_until = np.concatenate([self._played_until, np.zeros(count, np.int64)])
        self.names += names
        self.builds += builds
        self.tracks.add_robots(poses)
        self._measure(np.arange(len(self.names) - count, len(self.names)))

    def add_things(self, things: list[Thing]) -> None:
        """Add some that are all fixed or all loose."""
        self.things.add(things)
        self.solids = self.solids._replace(blocks=self.things.block_rows)

    def play(self, robot: int, joints: Array) -> None:
        """Give a robot's motors these values at the ends of up to AHEAD steps, from this one on."""
        if self._ahead.shape[::2] != self.solids.after.shape:
            robots, motors = np.subtract(self.solids.after.shape, self._ahead.shape[::2])
            self._ahead = np.pad(self._ahead, ((0, robots), (0, 0), (0, motors)))
        self._ahead[robot, (self.steps + np.arange(len(joints))) % AHEAD, : joints.shape[1]] = (
            joints
        )
        self._played_until[robot] = self.steps + len(joints)
        self._last_played = max(self._last_played, self.steps + len(joints))

    def take(self, robot: int, thing: Thing, box: Box) -> None:
        """Have a robot carry a lying object, as this box."""
        self.things.lift(thing)
        self.carried[robot] = thing, box
        self.solids.loads[robot] = self.builds[robot].row_of(box)
        if self.physics:  # It has sunk a little into what it lay on, which is no collision.
            self.solids.loads[robot, HALF:] -= np.minimum(RESOLUTION, thing.size / 4)
        self._measure(np.array([robot]))

    def release(self, robot: int, pose: Array) -> None:
        """Let what a robot carries lie at this pose."""
        thing, _ = self.carried.pop(robot)
        thing.taker, self.solids.loads[robot] = None, 0.0
        self.things.lay(thing, pose)
        self._measure(np.array([robot]))

    def box_poses(self, robots: Sequence[int], rows: Array) -> Array:
        """Return the (4, 4) poses in the world of rows of boxes, for robots of one build.

        `rows` is (robots, boxes, width), or without the first axis if all have the same.
        """
        frames = self.builds[robots[0]].frames(self.solids.after[robots])
        frames = frames[rows[..., FRAME].astype(int), np.arange(len(robots))[:, None]]
        own = poses_of(rows.reshape(-1, BOX_WIDTH)).reshape(*rows.shape[:-1], 4, 4)
        return np.asarray(level_poses(self.states[robots, None, :3]) @ frames @ own)

    def object_poses(self) -> dict[str, Array]:
        """Return the (4, 4) pose of each loose object, lying or carried."""
        poses = {thing.name: thing.pose for thing in self.things.loose}
        carriers: dict[Build, list[int]] = {}
        for robot in self.carried:
            carriers.setdefault(self.builds[robot], []).append(robot)
        for robots in carriers.values():
            loads = self.box_poses(robots, self.solids.loads[robots, None])[:, 0]
            poses |= zip((self.carried[robot][0].name for robot in robots), loads, strict=True)
        return poses

    def step_at(self, time: float) -> int:
        """Return the number of the first step that begins at this time (s) or later."""
        return math.ceil(time / self.time_step - 1e-6)

    def step(self) -> None:
        """Move all robots on by one step, and note their collisions."""
        solids, tracks = self.solids, self.tracks
        step = self.time, round((self.steps + 1) * self.time_step, 9)
        moved = NOBODY
        if self.steps < self._last_played:
            moved = np.flatnonzero(self._played_until > self.steps)
            solids.after[moved] = self._ahead[moved, self.steps % AHEAD]
        tracks.tidy()
        if self.physics:
            tracks, moved = self.physics.follow(step, moved), np.arange(len(self.names))
        if len(moved):
            self._measure(moved)
        self._move(tracks, step)
        if len(moved):
            solids.before[moved] = solids.after[moved]
            self._measure(moved)
        self.steps, self.time = self.steps + 1, step[1]

    def _move(self, tracks: Tracks, step: tuple[float, float]) -> None:
        advance(tracks.pieces, tracks.spans, self.solids.radii, *step, self.states, self._bounds)
        pairs = self.collisions.near_pairs(self._bounds, self.things.block_bounds)
        self.collisions.note(pairs, self.solids, tracks, step, self.scratch)

    def _measure(self, robots: Indices) -> None:
        update_radii(self.solids, robots, self.scratch)

    def _add_build(self, build: Build) -> None:
        if build in self._rows:
            return
        solids, joints, boxes = self.solids, build.joint_rows, build.box_rows
        joint, box = len(solids.joints), len(solids.boxes)
        self._rows[build] = joint, joint + len(joints), box, box + len(boxes)
        wider = (0, 0), (0, max(len(build.home) - solids.after.shape[1], 0))
        self.solids = solids._replace(
            joints=np.concatenate([solids.joints, joints]),
            boxes=np.concatenate([solids.boxes, boxes]),
            before=np.pad(solids.before, wider),
            after=np.pad(solids.after, wider),
        )
        longest = max(self.scratch.shape[1], len(joints) + 1, len(boxes) + 1)
        self.scratch = np.empty((3, longest, PLACED_WIDTH))
