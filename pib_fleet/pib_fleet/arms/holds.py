"""The ways in which an arm meets a box: pib's fingers grasp it, and other tools suck on its top."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import UnreachableError
from pib_core.objects import SceneObject
from pib_core.pen_mount import STANDS_OUT, pen_on
from pib_core.rotations import rotation_about, rotation_onto
from pib_ik.grasping import Handling, blocked, hand_contacts, picks, placings, preferred_arms
from pib_ik.kinematics import FULL_POSE, PEN_AXIS
from pib_ik.motion import Target, solve_target
from pib_ik.world import Box, Scene

Z = np.array([0.0, 0.0, 1.0])
LIFT, LEAST_LIFT = 0.06, 0.01  # m
AIR = 0.0002  # m left under a tool or a load, which is more than the solver misses by
# m from where pib takes a thing. Its wrist turns little, so a grasp is chosen to suit these too.
LIKELY_PLACES = np.array([(x, y, 0) for x, y in product((-0.05, 0, 0.05), (-0.12, 0, 0.12))])


@dataclass(frozen=True, eq=False)
class Hold:
    """How an arm has a box that stands. Both (K, M) lines of its joints start there and lead up."""

    arm: str
    empty_line: Array
    loaded_line: Array
    opened: Sequence[float] = ()  # the hand's joints, if it grasps
    closed: Sequence[float] = ()
    contacts: Sequence[tuple[str, str]] = ()  # what may touch while the fingers move


def holds_to_take(scene: Scene, thing: Box, arm: str) -> Iterator[Hold]:
    """Yield ways to take the scene's one box with an arm, or any. Raises UnreachableError."""
    if not scene.model.is_pib:
        return _sucked(scene, thing, [arm] if arm else list(scene.model.anatomy.arms))
    block = SceneObject(thing.name, "box", thing.size, thing.pose)
    sides = [arm.removesuffix("_arm")] if arm else preferred_arms(scene.profile, block)

    def search(world: Scene) -> Iterator[list[Handling]]:
        for onto, side in product((block.center + LIKELY_PLACES, None), sides):
            yield from ([way] for way in picks(world, block, side, 0, lambda: None, onto))

    hands = f"the {sides[0]} hand cannot" if arm else "neither hand can"
    return _grasps(scene, block, search, f"{hands} take {thing.name}", block)


def holds_to_put(scene: Scene, load: Box, arm: str, center: Array) -> Iterator[Hold]:
    """Yield ways to stand the scene's one box at a place. Raises UnreachableError."""
    if not scene.model.is_pib:
        return iter([_set_down(scene, load, arm, center)])
    held = SceneObject(load.name, "box", load.size, load.pose, arm.removesuffix("_arm"))

    def search(world: Scene) -> Iterator[list[Handling]]:
        return ([way] for way in placings(world, held, center[None], lambda: None))

    what = f"the {held.held_by} hand cannot put {load.name} there"
    return _grasps(scene, held, search, what, SceneObject(load.name, "box", load.size).at(center))


def held(scene: Scene, thing: Box, link: str) -> Scene:
    """Return the scene in which its one box moves with a link, or with "" stands, where it is."""
    pose = np.linalg.inv(scene.pose(link)) @ scene.pose(thing.link) @ thing.pose
    return replace(scene, boxes=[replace(thing, pose=pose, link=link)])


def _grasps(
    scene: Scene,
    thing: SceneObject,
    search: Callable[[Scene], Iterator[list[Handling]]],
    what: str,
    standing: SceneObject,
) -> Iterator[Hold]:
    scene, way = replace(scene, boxes=()).with_object(thing), None
    for (way,) in search(scene):
        contacts = hand_contacts(scene, way.arm, thing.name)
        hand = way.opened.tolist(), way.closed.tolist()
        yield Hold(f"{way.arm}_arm", way.empty_line, way.loaded_line, *hand, contacts)
    if way is None:
        names = ", ".join(blocked(scene, search, [standing], what).in_the_way)
        reason = f"{names} is in the way" if names else "it is out of reach of an upright grasp"
        raise UnreachableError(f"{what}: {reason}")


def _sucked(scene: Scene, thing: Box, arms: Sequence[str]) -> Iterator[Hold]:
    model, problems = scene.model, []
    up = _nearest_axis(thing.pose[2, :3])
    top = np.eye(4)
    top[:3, :3], top[:3, 3] = rotation_onto(-up), up * (thing.size / 2 + AIR)
    for name in arms:
        arm = model.anatomy.arms[name]
        fingers = model.anatomy.parts.get(arm.hand, ())
        cup = pen_on(model, arm.tip, model.anatomy.home, fingers, axis=arm.pen[:3, 2])
        cup[:3, 3] -= STANDS_OUT * cup[:3, 2]
        target = Target("pose", name, link=arm.tip, offset=cup, pose=thing.pose @ top)
        try:
            there = _solved(scene, replace(target, weights=PEN_AXIS))
            line = _lift(held(there, thing, arm.tip), target, -LIFT)
        except UnreachableError as error:
            problems.append(error)
        else:
            yield Hold(name, line, line)
    if len(problems) == len(arms):
        raise UnreachableError(f"cannot take {thing.name}: {problems[0]}")


def _set_down(scene: Scene, load: Box, arm: str, center: Array) -> Hold:
    upright, pose = np.eye(4), np.eye(4)
    away = -scene.model.anatomy.arms[arm].pen[:3, 2]
    upright[:3, :3] = rotation_onto(_nearest_axis(away @ load.pose[:3, :3]))
    pose[:3, 3], frame = center + AIR * Z, load.pose @ upright
    target = Target("pose", arm, link=load.link, offset=frame, pose=pose, weights=PEN_AXIS)
    try:
        there = _solved(scene, target)
        # Square to the robot where the arm can do that, as boxes on a shelf are.
        x, y = (there.pose(load.link) @ frame)[:2, 0]
        pose[:3, :3] = rotation_about(Z, round(math.atan2(y, x) / (math.pi / 2)) * math.pi / 2)
        square = solve_target(there, replace(target, pose=pose, weights=FULL_POSE))
        there = there if square.problem else there.moved(square.names, square.positions)
        line = _lift(there, target, LIFT)
    except UnreachableError as error:
        raise UnreachableError(f"cannot put {load.name} there: {error}") from None
    return Hold(arm, line, line)


def _nearest_axis(direction: Array) -> Array:
    axis = np.abs(direction).argmax()
    return np.asarray(np.eye(3)[axis] * np.sign(direction[axis]))


def _solved(scene: Scene, target: Target) -> Scene:
    solution = solve_target(scene, target)
    if solution.problem:
        raise UnreachableError(solution.problem)
    return scene.moved(solution.names, solution.positions)


def _lift(scene: Scene, target: Target, distance: float) -> Array:
    """Return the arm's joints along the target's axis, for as much of a distance as is free."""
    solution = solve_target(scene, replace(target, mode="advance", distance=distance))
    if solution.errors(solution.positions)[0] > LIFT - LEAST_LIFT:
        raise UnreachableError(f"above it, {solution.problem}")
    assert solution.line is not None
    return solution.line
