"""Plans and refusals, remembered by all that they depend on, so that like robots plan once.

A plan is made from the rounded stance, with stand-ins for the boxes' names. It is therefore the
same whichever robot asks first.
"""

import math
import re
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import Array
from pib_core.errors import PibError, UnreachableError, error_of_kind
from pib_core.model import RobotModel
from pib_core.objects import SceneObject
from pib_core.profile import Profile
from pib_fleet.arms.rehearsal import Rehearsal
from pib_fleet.arms.stages import Stage, Stance
from pib_ik.world import Box, Scene, robot_boxes

DIGITS, JOINT_DIGITS = 6, 9  # A plan starts at the rounded joints, which must not show as a jerk.
BEYOND = 0.08  # m past the links, for a pen and the gap that a route keeps
SPAN = 5.0  # m; no reach counts as longer, and the scene takes no larger boxes
THING = "BOX_0_"  # the load, or what is to become it; the obstacles follow
ROW = 15  # numbers for a box: the top three rows of its pose, and its size


class _Key(NamedTuple):
    model: RobotModel
    joints: bytes
    obstacles: bytes
    thing: bytes
    link: str


class Memory:
    """Keeps the last `size` outcomes of `plan`, which is given a rehearsal and some arguments."""

    def __init__(self, plan: Callable[..., None], size: int = 2048) -> None:
        self._plan, self._outcome = plan, lru_cache(size)(self._rehearse)

    def __call__(
        self, stance: Stance, *arguments: Hashable, thing: Box | None = None
    ) -> list[Stage]:
        """Return the stages, or raise. The scene has `thing`, or else the load, as THING."""
        thing = thing or stance.load
        model, row, link = stance.model, b"", thing.link if thing else ""
        if thing:
            row = rounded(np.append(thing.pose[:3], thing.size))
        names, rows = _in_reach(model, stance.obstacles, _overhang(thing))
        joints = rounded([stance.joints[name] for name in model.motors], JOINT_DIGITS)
        outcome = self._outcome(_Key(model, joints, rows, row, link), *arguments)
        if isinstance(outcome, list):
            return list(outcome)
        kind, reason = outcome
        names = [thing.name if thing else "", *names]
        raise error_of_kind(kind, re.sub(r"BOX_(\d+)_", lambda box: names[int(box[1])], reason))

    def _rehearse(self, key: _Key, *arguments: Any) -> list[Stage] | tuple[str, str]:
        rehearsal = Rehearsal(_scene_of(key))
        try:
            self._plan(rehearsal, *arguments)
        except PibError as error:
            return error.kind, str(error)
        return rehearsal.stages


def rounded(values: ArrayLike, digits: int = DIGITS) -> bytes:
    """Return numbers as a key, from which `np.frombuffer` gets them back."""
    return (np.round(np.asarray(values, dtype=float), digits) + 0.0).tobytes()


def check_near(model: RobotModel, place: Array, thing: Box, what: str) -> None:
    """Raise UnreachableError at once if no arm can have a thing's centre at this place."""
    centres, radii = _reach(model)
    beyond = (np.linalg.norm(centres - place, axis=1) - radii).min(initial=np.inf)
    if beyond > _overhang(thing):
        raise UnreachableError(
            f"{what} is out of reach, {math.hypot(*place[:2]):.2f} m from the robot at a height "
            f"of {place[2]:.2f} m"
        )


def _overhang(thing: Box | None) -> float:
    """Return the most (m) by which a thing can stick out of the arm's reach, once it is held."""
    if thing is None:
        return 0.0
    diagonal = math.hypot(*thing.size)
    return diagonal / 2 + math.hypot(*thing.pose[:3, 3]) if thing.link else diagonal


@lru_cache(maxsize=32)
def _reach(model: RobotModel) -> tuple[Array, Array]:
    """Return the centres and radii (m) of balls, one for a limb, that no moving link leaves."""
    radii: dict[tuple[float, ...], float] = {}
    for box in robot_boxes(model):
        chain = model.chain(box.link)
        if moving := [index for index, joint in enumerate(chain) if joint.kind != "fixed"]:
            first, *rest = chain[moving[0] :]
            centre = tuple((model.pose(first.parent, {}) @ first.origin)[:3, 3])
            steps = [box.pose[:3, 3], box.size / 2, *(joint.origin[:3, 3] for joint in rest)]
            slides = (joint for joint in chain if joint.kind == "prismatic")
            radius = sum(math.hypot(*step) for step in steps) + BEYOND
            radius += sum(max(abs(joint.lower), abs(joint.upper)) for joint in slides)
            radii[centre] = max(radius, radii.get(centre, 0.0))
    return np.reshape(list(radii), (-1, 3)), np.array(list(radii.values()))


def _in_reach(model: RobotModel, boxes: Sequence[Box], overhang: float) -> tuple[list[str], bytes]:
    """Return the names and rows of the boxes that matter, in an order that is their own.

    Each is cut to the part in reach, so that a long wall or shelf is the same all along.
    """
    centres, radii = _reach(model)
    if not boxes or not len(radii):
        return [], b""
    radii = np.minimum(radii + overhang, SPAN)[:, None]
    poses = np.array([box.pose for box in boxes], dtype=float)[:, :3]
    halves = np.array([box.size for box in boxes])[:, None] / 2
    local = (centres - poses[:, None, :, 3]) @ poses[..., :3]
    gaps = np.maximum(np.abs(local) - halves, 0)
    near = np.flatnonzero(((gaps**2).sum(axis=2) < radii.T**2).any(axis=1))
    poses, halves, local = poses[near], halves[near, 0], local[near]
    low = np.maximum(-halves, (local - radii).min(axis=1))
    high = np.minimum(halves, (local + radii).max(axis=1))
    poses[..., 3] += (poses[..., :3] @ (low + high)[..., None])[..., 0] / 2
    sizes = (high - low).clip(10.0**-DIGITS, 2 * SPAN)
    rows = np.hstack([poses.reshape(-1, 12), sizes]).round(DIGITS) + 0.0
    order = np.lexsort(rows.T)
    return [boxes[index].name for index in near[order]], rows[order].tobytes()


def _placed(row: Array) -> tuple[Array, Array]:
    """Rounding skews a rotation, and `box_gaps` then takes parallel edges for crossed ones."""
    pose = np.vstack([row[:12].reshape(3, 4), (0, 0, 0, 1)])
    left, _, right = np.linalg.svd(pose[:3, :3])
    pose[:3, :3] = left @ right
    return pose, row[12:]


# The drawing planner remembers the gaps to boxes by their identity, so a scene is made only once.
@lru_cache(maxsize=32)
def _scene_of(key: _Key) -> Scene:
    joints = dict(zip(key.model.motors, np.frombuffer(key.joints).tolist(), strict=True))
    placed = map(_placed, np.frombuffer(key.obstacles).reshape(-1, ROW))
    objects = [
        SceneObject(f"BOX_{number}_", "box", size, pose)
        for number, (pose, size) in enumerate(placed, 1)
    ]
    return Scene(
        key.model,
        joints,
        boxes=[Box(THING, *_placed(np.frombuffer(key.thing)), key.link)] if key.thing else [],
        profile=Profile().for_model(key.model),
        objects={each.name: each for each in objects},
    )
