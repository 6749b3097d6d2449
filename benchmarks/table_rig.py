"""A simulated pib in this process that notes each motion, and seeded scenes for its table."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from pib_bringup import SystemSettings
from pib_client.session import LocalSession
from pib_core.model import rotation_by
from pib_core.objects import BOARD, Objects, SceneObject
from pib_core.paper import default_paper
from pib_core.rack_scene import stocked_rack
from pib_core.ros.messages import seconds_of
from pib_core.ros.names import FOLLOW
from pib_core.ros.object_messages import objects_from_msg
from pib_core.trajectory import Trajectory

PAPER = default_paper("left", "fist")
TABLE = ((0.22, -0.24), (0.40, 0.30))  # m, the corners between which things stand
LEAST_GAP = 0.005  # m between the circles around two things
NAMES = ("red", "green", "blue", "yellow", "orange", "purple")


@dataclass(frozen=True)
class Motion:
    """What the executor was told to do, with all joints and the simulator's objects before it."""

    trajectory: Trajectory
    joints: dict[str, float]
    objects: Objects


class TableRig(LocalSession):
    """`before_motion` is called with the number of each motion, for a test's mischief."""

    def __init__(self, **launch: Any) -> None:
        super().__init__(SystemSettings(real_time=False, **launch), ("executor", "ik"), {})
        self.motions: list[Motion] = []
        self.before_motion = lambda number: None
        server = self._system.transport.actions[FOLLOW]
        accept = server.accept

        def note(goal: Any, on_feedback: Any) -> Any:
            self.before_motion(len(self.motions))
            names, points = goal.trajectory.joint_names, goal.trajectory.points
            times = np.array([seconds_of(point.time_from_start) for point in points])
            positions, speeds = np.array([(p.positions, p.velocities) for p in points]).swapaxes(
                0, 1
            )
            trajectory = Trajectory(names, times, positions, speeds)
            self.motions.append(Motion(trajectory, self.commanded_joints(False), self.truth()))
            return accept(goal, on_feedback)

        server.accept = note  # type: ignore[method-assign, assignment]

    def truth(self) -> dict[str, SceneObject]:
        """Return the objects as the simulator has them."""
        return objects_from_msg(self.service("executor/set_objects").call().objects)


@contextmanager
def table_with(objects: Iterable[SceneObject], **launch: Any) -> Iterator[TableRig]:
    """Yield a pib with these things before it."""
    with TableRig(**launch) as rig:
        rig.set_objects(objects)
        yield rig


def thing(name: str, kind: str, size: Any, x: float, y: float, yaw: float = 0.0) -> SceneObject:
    """Return a thing that stands on the board."""
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = (
        rotation_by(np.array([0, 0, yaw])),
        (x, y, PAPER.center[2] + size[2] / 2),
    )
    return SceneObject(name, kind, np.array(size), pose)


def block(name: str, x: float, y: float, level: int = 0) -> SceneObject:
    """Return a cube of 40 mm, with `level` others under it."""
    cube = thing(name, "box", (0.04, 0.04, 0.04), x, y)
    return cube.at(np.add(cube.center, (0, 0, 0.04 * level)))


def seeded_task(seed: int) -> tuple[list[SceneObject], list[tuple[str, ...]]]:
    """Return two to six objects, some stacked, and the facts of a goal that stacks them anew."""
    random, things = np.random.default_rng(seed), list[SceneObject]()
    count, has_rack = random.integers(2, 7), random.uniform() < 0.25
    for name in NAMES[: count - 2 * has_rack if count > 3 else count]:
        things.append(_another(name, things, random))
    goal: list[tuple[str, ...]] = []
    order = sorted(things, key=lambda each: (each.kind == "cup", random.uniform()))
    for below, above in zip([None, *order], order, strict=False):
        stacks = below and below.kind != "cup" and (not goal[1:] or random.uniform() < 0.7)
        goal.append(("on", above.name, below.name if below and stacks else BOARD))
    if has_rack and count > 3:
        things += stocked_rack(["black"], PAPER, "left")
        goal.append(("holding", "left", "black_pen"))
    return things, goal


def _another(name: str, others: list[SceneObject], random: Generator) -> SceneObject:
    kind = str(random.choice(["box", "cylinder", "cup"], p=(0.7, 0.2, 0.1)))
    size = random.uniform(0.03, 0.055, 3) if random.uniform() < 0.5 else np.full(3, 0.04)
    if kind != "box":
        size = np.array([*[random.uniform(0.035, 0.07)] * 2, random.uniform(0.04, 0.08)])
    yaw = random.choice([0, random.uniform(0, math.pi)])
    while True:
        x, y = random.uniform(*TABLE)
        new = thing(name, kind, size, x, y, yaw)
        near = [each for each in others if _gap(each, new) < LEAST_GAP]
        if not near:
            return new
        top = max(near, key=lambda each: each.top)
        new = new.at(np.append(top.center[:2], top.top + size[2] / 2))
        is_free = all(_gap(each, new) > LEAST_GAP or each.top <= top.top for each in others)
        if top.kind != "cup" and is_free:
            return new


def _gap(one: SceneObject, other: SceneObject) -> float:
    widths = (math.hypot(*e.size[:2]) if e.kind == "box" else e.size[0] for e in (one, other))
    return math.dist(one.center[:2], other.center[:2]) - sum(widths) / 2
