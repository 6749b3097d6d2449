"""Seeded scenarios in which a few robots get in each other's way as much as they can."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array
from pib_fleet import Fleet, FleetRobot

ROOM = 2.0  # m from the middle to each side
DURATION = 8.0  # s
STEPS = 0.05, 0.1, 0.25, 0.5, 1.0  # s
# The lowest and highest speed, acceleration, turn_speed and turn_acceleration.
CALM, WILD = ((0.4, 0.5, 0.5, 1), (2, 3, 3, 6)), ((10, 100, 5, 50), (60, 3000, 25, 500))
LIMITS = "speed", "acceleration", "turn_speed", "turn_acceleration"
# Where in its root link each can pick a small box up.
AT_HAND = {"rail_arm": (0.35, 0.1, 0.1), "pib": (0.32, 0.15, 0.66)}


def level(x: ArrayLike, y: ArrayLike, heading: ArrayLike, z: float = 0.0) -> Array:
    """Return (..., 4, 4) poses that are turned about z."""
    poses = np.zeros((*np.shape(x), 4, 4)) + np.eye(4)
    poses[..., 0, 0] = poses[..., 1, 1] = np.cos(heading)
    poses[..., 0, 1], poses[..., 1, 0] = -np.sin(heading), np.sin(heading)
    poses[..., 0, 3], poses[..., 1, 3], poses[..., 2, 3] = x, y, z
    return poses


class Trial:
    """A fleet with its orders, and what it was made of. Every third seed is wildly fast.

    With `one_drive` each base gets one order, so that its motion is the same at `finer` steps.
    """

    def __init__(self, seed: int, one_drive: bool = False, finer: int = 1) -> None:
        self._dice = dice = np.random.default_rng(seed)
        self._is_wild, step = seed % 3 == 2, STEPS[seed % len(STEPS)]
        self.fleet, self.steps = Fleet(step=step / finer), round(DURATION / step)
        self.robots: dict[str, tuple[str, dict[str, Any]]] = {}  # each one's model and options
        self.blocks: dict[str, tuple[Array, Array]] = {}  # each one's pose and size
        self.boxes: dict[str, tuple[Array, Array]] = {}
        for _ in range(2):
            wall = dice.uniform(0.5, 2.5), 10 ** dice.uniform(-3, -1.5), dice.uniform(0.1, 1.5)
            self._add_box(wall, (*self._place(), wall[2] / 2), fixed=True)
        beam = *self._place(), dice.uniform(0.6, 1.0)  # Trolleys pass under it.
        self._add_box((3, 0.05, 0.05), beam, fixed=True)
        robots = [self._add_robot("trolley", self._place()) for _ in range(dice.integers(3, 6))]
        place = self._place()
        for model in dice.choice(["pib", "rail_arm"], 2).tolist():
            robots.append(self._add_robot(model, place))
            place = tuple(level(*place, dice.uniform(0, math.tau))[:2] @ (0.75, 0, 0, 1))
        for robot in robots:
            if not one_drive:
                self._give_orders(robot)
            elif robot.drive != "fixed" and not self.robots[robot.name][1]["give_way"]:
                self._drive(robot)
        if not one_drive:
            self.fleet.every(1.0, lambda _: self._interfere(robots[dice.integers(len(robots))]))

    def _place(self) -> tuple[float, float]:
        return self._dice.uniform(-ROOM, ROOM), self._dice.uniform(-ROOM, ROOM)

    def _add_box(self, size: Any, at: Any, fixed: bool = False) -> str:
        heading = self._dice.uniform(-math.pi, math.pi)
        (name,) = self.fleet.add_objects(size, at, heading=heading, fixed=fixed)
        (self.blocks if fixed else self.boxes)[name] = (
            level(at[0], at[1], heading, at[2]),
            np.array(size),
        )
        return name

    def _add_robot(self, model: str, at: Any) -> FleetRobot:
        dice = self._dice
        low, high = WILD if self._is_wild and dice.random() < 0.7 else CALM
        options: dict[str, Any] = dict(
            zip(LIMITS, dice.uniform(low, high, 4).tolist(), strict=True)
        )
        options["drive"] = str(dice.choice(["omni", "differential"]))
        options["give_way"] = bool(dice.random() < 0.1)
        if model != "trolley":
            options |= {"base": "trolley"} if dice.random() < 0.5 else {"drive": "fixed"}
        robot = self.fleet.add_robot(model, at, heading=dice.uniform(-3, 3), **options)
        self.robots[robot.name] = model, options
        return robot

    def _give_orders(self, robot: FleetRobot) -> None:
        dice, (model, options) = self._dice, self.robots[robot.name]
        if model == "trolley" and dice.random() < 0.6:
            size = dice.uniform((0.2, 0.2, 0.05), (1.2, 1.2, 0.6))
            robot.pick(self._add_box(size, (*robot.pose[:2] + dice.uniform(-0.5, 0.5, 2), 0.3)))
        elif model != "trolley" and dice.random() < 0.3:
            at = level(*robot.pose, 0.2 * ("base" in options)) @ (*AT_HAND[model], 1)
            robot.pick(self._add_box((0.04, 0.04, 0.08), at[:3]))
        for _ in range(5):
            if model != "trolley" and (robot.drive == "fixed" or dice.random() < 0.5):
                names = dice.choice([arm.joints for arm in robot.model.anatomy.arms.values()])
                values = dice.uniform(*robot.model.limits(names.tolist()))
                robot.set_joints(dict(zip(names.tolist(), values.tolist(), strict=True)))
            else:
                self._drive(robot)
            if model == "trolley" and dice.random() < 0.25:
                robot.place()

    def _drive(self, robot: FleetRobot) -> None:
        dice = self._dice
        if (choice := dice.random()) < 0.3:
            robot.follow([self._place() for _ in range(3)])
        elif choice < 0.45:
            robot.go_by(0, 0, dice.uniform(-3, 3))
        else:
            robot.go_to(*self._place(), dice.uniform(-3, 3) if choice < 0.8 else None)

    def _interfere(self, robot: FleetRobot) -> None:
        """Cancel a robot's work or steer it, perhaps beyond its limits, and give it more to do."""
        dice, limits = self._dice, self.robots[robot.name][1]
        if not self.fleet.time or dice.random() < 0.4:
            return
        if robot.drive == "fixed" or dice.random() < 0.5:
            robot.cancel()
        else:
            most = min(limits["speed"], 5)
            robot.steer(*dice.uniform(-1.5, 1.5, 3) * (most, most, limits["turn_speed"]))
        if robot.drive != "fixed":
            self._drive(robot)
