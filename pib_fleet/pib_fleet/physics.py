"""MuJoCo under a fleet: bases and joints strive for their planned motion, with limited force."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import RobotError, import_extra
from pib_fleet.driving import rest
from pib_fleet.mjcf import SERVO_LAG, fleet_mjcf
from pib_fleet.options import RobotOptions
from pib_fleet.queues import Work
from pib_fleet.tables import BEGIN, MOTOR, MULTIPLIER, OFFSET, PIECE_WIDTH, POSE, VELOCITY, Indices
from pib_fleet.things import Thing
from pib_fleet.track_kernels import advance
from pib_fleet.tracks import Tracks
from pib_fleet.world import World

LONGEST_TICK = 0.005  # s, MuJoCo's own step
STRENGTH = 2.0  # a base's most force, by that which its acceleration takes
CATCHING_UP = 4.0  # 1/s: the speed with which a base makes up for each metre that it is off
ARRIVED = 0.005  # m and rad
PATIENCE = 1.0  # s in which a base that is held up has to get nearer


class Physics:
    """The model is made anew whenever something is added, taken or put down."""

    def __init__(self, world: World, limits: Sequence[RobotOptions]) -> None:
        self._mujoco = import_extra("mujoco", "physics")
        self._world, self._limits = world, limits
        self._ticks = math.ceil(world.time_step / LONGEST_TICK - 1e-9)
        self._contents: object = None
        self._lying: list[Thing] = []
        self._commands = np.empty((0, 0))  # of the motors
        self._driven = Tracks()

    def follow(self, step: tuple[float, float], commanded: Indices) -> Tracks:
        """Simulate a step, and return the tracks that the bases have really taken in it.

        The `commanded` robots' joints are to be as the world has them. All get their true values.
        """
        world, solids = self._world, self._world.solids
        carried = [thing for thing, _ in world.carried.values()]
        if (contents := (len(world.names), len(world.things.named), carried)) != self._contents:
            self._contents = contents
            self._build()
        before = self._joint_values(self._commands)
        self._commands[commanded] = solids.after[commanded]
        change = self._joint_values(self._commands) - before
        times, data = np.linspace(*step, self._ticks + 1), self._data
        pieces = np.zeros((len(world.names), len(times), PIECE_WIDTH))
        pieces[..., BEGIN], pieces[..., POSE:VELOCITY] = times, world.states[:, None, :3]
        planned = self._planned(times[0], times[0])
        for tick, time in enumerate(times[1:], 1):
            data.ctrl[:] = before + change * (tick / self._ticks + SERVO_LAG / world.time_step)
            last, planned = planned, self._planned(times[0], time)
            data.qfrc_applied[self._axes] = self._forces(last, planned)
            self._mujoco.mj_step(self._model, data)
            pieces[self._drivers, tick, POSE:VELOCITY] = data.qpos[self._axes]
        if data.warning.number[self._mujoco.mjtWarning.mjWARN_BADQACC]:
            raise RobotError("the physics has broken down; start robots and objects apart")
        rates = np.diff(pieces[..., POSE:VELOCITY], axis=1) / self._model.opt.timestep
        pieces[..., VELOCITY : VELOCITY + 3] = np.concatenate([rates, rates[:, -1:]], axis=1)
        self._read_joints_and_objects()
        firsts = len(times) * np.arange(len(pieces))
        self._driven.pieces = pieces.reshape(-1, PIECE_WIDTH)
        self._driven.spans = np.c_[firsts, firsts + len(times)]
        return self._driven

    def arrive(self, robot: int) -> Work:
        """Wait for a base that lags behind its plan. Raises RobotError if it gets no nearer."""
        world, nearest, since = self._world, math.inf, self._world.time
        goal = world.tracks.end_of(robot)[1]
        while (off := math.dist(world.states[robot, :3], goal)) > ARRIVED:
            if off < nearest - ARRIVED:
                nearest, since = off, world.time
            elif world.time - since > PATIENCE:
                here = world.states[robot, :3].tolist()
                world.tracks.replace(robot, [rest(world.time, here)])
                raise RobotError(
                    f"it is held up {math.dist(here[:2], goal[:2]):.2f} m from its goal"
                )
            yield world.time + world.time_step, ""

    def _planned(self, start: float, time: float) -> Array:
        tracks, count = self._world.tracks, len(self._world.names)
        states, radii = np.empty((count, 6)), self._world.solids.radii
        advance(tracks.pieces, tracks.spans, radii, start, time, states, np.empty((count, 4)))
        return states[self._drivers]

    def _forces(self, planned: Array, next_planned: Array) -> Array:
        tick, data = self._model.opt.timestep, self._data
        off = planned[:, :3] + planned[:, 3:] * tick / 2 - data.qpos[self._axes]
        stoppable = np.sqrt(self._accelerations * _sizes(off))
        wished = next_planned[:, 3:] + _capped(CATCHING_UP * off, stoppable)
        change = next_planned[:, 3:] - planned[:, 3:]
        # Only half of an error is mended in a tick, as an arm's motion changes the inertia.
        change += (_capped(wished, self._speeds) - change - data.qvel[self._axes]) / 2
        pull = _capped(change / tick, STRENGTH * self._accelerations)
        return np.asarray(self._model.dof_M0[self._axes] * pull)

    def _joint_values(self, motors: Array) -> Array:
        values = motors[self._owners, self._joints[:, MOTOR].astype(int)]
        return np.asarray(values * self._joints[:, MULTIPLIER] + self._joints[:, OFFSET])

    def _read_joints_and_objects(self) -> None:
        world, data, joints = self._world, self._data, self._joints
        own = (joints[:, MULTIPLIER] == 1) & (joints[:, OFFSET] == 0)
        values = data.qpos[self._hinges].clip(*self._ranges)
        world.solids.after[self._owners[own], joints[own, MOTOR].astype(int)] = values[own]
        self._mujoco.mj_kinematics(self._model, data)
        for body, thing in enumerate(self._lying, self._model.nbody - len(self._lying)):
            pose = np.eye(4)
            pose[:3, :3], pose[:3, 3] = data.xmat[body].reshape(3, 3), data.xpos[body]
            world.things.lift(thing)
            world.things.lay(thing, pose)

    def _build(self) -> None:
        world, mujoco = self._world, self._mujoco
        drives = [limits.drive != "fixed" for limits in self._limits]
        motions = (
            dict(zip(self._lying, self._object_velocities(), strict=True)) if self._lying else {}
        )
        carried = {thing for thing, _ in world.carried.values()}
        self._lying = [thing for thing in world.things.loose if thing not in carried]
        text = fleet_mjcf(world, drives, self._lying, world.time_step / self._ticks)
        self._model: Any = mujoco.MjModel.from_xml_string(text)
        self._data: Any = mujoco.MjData(self._model)
        self._index(drives)
        commands, self._commands = self._commands, world.solids.before.copy()
        self._commands[: len(commands), : commands.shape[1]] = commands
        data, states = self._data, world.states[self._drivers]
        data.qpos[self._axes], data.qvel[self._axes] = states[:, :3], states[:, 3:]
        data.qpos[self._hinges] = self._joint_values(world.solids.before)
        for velocity, thing in zip(self._object_velocities(), self._lying, strict=True):
            velocity[:] = motions.get(thing, 0.0)

    def _index(self, drives: list[bool]) -> None:
        """Find where MuJoCo keeps each base's axes and each joint, and gather their limits."""
        builds, self._drivers = self._world.builds, np.flatnonzero(drives)
        counts = [len(build.joint_rows) for build in builds]
        firsts = np.cumsum([0, *(3 * np.array(drives) + counts)])
        self._axes = firsts[self._drivers, None] + np.arange(3)
        self._hinges = self._model.actuator_trnid[:, 0]
        self._owners = np.repeat(np.arange(len(builds)), counts)
        self._joints = np.concatenate([build.joint_rows for build in builds])
        joints = [joint for build in builds for joint in build.tree.joints]
        self._ranges = [it.lower for it in joints], [it.upper for it in joints]
        limits = [self._limits[robot] for robot in self._drivers.tolist()]
        speeds = [(it.speed, it.speed, it.turn_speed) for it in limits]
        pulls = [(it.acceleration, it.acceleration, it.turn_acceleration) for it in limits]
        self._speeds, self._accelerations = np.reshape([speeds, pulls], (2, -1, 3))

    def _object_velocities(self) -> Array:
        return np.asarray(self._data.qvel[self._model.nv - 6 * len(self._lying) :].reshape(-1, 6))


def _sizes(rates: Array) -> Array:
    """Return for (N, 3) of x, y and heading the length of the first two, twice, and the third's."""
    length = np.hypot(rates[:, 0], rates[:, 1])
    return np.column_stack([length, length, np.abs(rates[:, 2])])


def _capped(rates: Array, most: Array) -> Array:
    return np.asarray(rates * np.minimum(most / _sizes(rates).clip(min=1e-12), 1.0))
