"""Which object is meant, which hand takes it, and the whole way for that."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError, RobotError, UnreachableError
from pib_core.joints import ARMS, PARTS
from pib_core.motors import check_known
from pib_core.objects import Objects, SceneObject, held_by, object_named, standing
from pib_core.profile import Profile
from pib_ik.grasping.grasps import sign_of
from pib_ik.grasping.planner import (
    PLACINGS,
    Check,
    Handling,
    Search,
    blocked,
    check_loose,
    limb,
    picks,
    placings,
)
from pib_ik.grasping.spots import Destination, spread
from pib_ik.grasping.true_arms import calibration_of
from pib_ik.world.scene import Scene

LOOKED_AHEAD = 12  # grasps for which the placing is planned, and spots for each
RELAY_SPOTS = 6
LEFT_HANDS_SIDE = -0.02  # y (m) above which the left hand is tried first
ELBOW_ROOM = 0.35  # m from an object within which the other palm is sent home


def other_arm(arm: str) -> str:
    """Return right for left, and left for right."""
    return ARMS[1 - ARMS.index(arm)]


def check_arm(arm: str) -> None:
    """Raise InputError unless this names an arm, or is empty."""
    if arm not in ("", *ARMS):
        raise InputError(f"the arm must be left or right, not {arm!r}")


def meant_object(objects: Objects, name: str, near: Sequence[float]) -> SceneObject:
    """Return the named object, or the loose one nearest to an x, y and perhaps z (m)."""
    if bool(name) == bool(len(near)):
        raise InputError("give either an object's name or a place that it is nearest to")
    if name:
        return object_named(objects, name)
    place = finite_array(near, (3 if len(near) > 2 else 2,), "the place")
    if not (loose := [each for each in standing(objects) if not each.fixed]):
        raise InputError("there is nothing loose in the scene; load one with --scene")
    return min(
        loose, key=lambda e: (np.linalg.norm(e.center[: len(place)] - place).round(2), -e.top)
    )


def meant_load(objects: Objects, name: str, arm: str) -> SceneObject:
    """Return the held object that a name or an arm means, or raise InputError."""
    things = [object_named(objects, name)] if name else objects.values()
    held = [each for each in things if each.held_by and arm in ("", each.held_by)]
    if len(held) > 1:
        raise InputError("both hands hold something; name the object or the arm")
    if not held:
        holder = f"the {arm} hand" if arm else "pib"
        raise InputError(f"{holder} does not hold {name or 'anything'}; pick it first")
    return held[0]


def free_arms(scene: Scene, thing: SceneObject, arm: str) -> list[str]:
    """Return the arms that may take a thing, the better one first."""
    arms = [arm] if arm else preferred_arms(scene.profile, thing)
    arms = [each for each in arms if not held_by(scene.objects, each)]
    if not arms:
        full = f"the {arm} hand is" if arm else "both hands are"
        raise RobotError(f"{full} full; place something first")
    known = [each for each in arms if set(limb(each)).isdisjoint(scene.unknown)]
    if not known:
        check_known(limb(arms[0]), scene.unknown)
    return known


def preferred_arms(profile: Profile, thing: SceneObject) -> list[str]:
    """Return both arms: a calibrated one first, then the nearer or, for a pen, the drawing one."""
    nearer = "left" if thing.center[1] > LEFT_HANDS_SIDE else "right"
    nearer = profile.arm if thing.kind == "pen" else nearer
    return sorted(ARMS, key=lambda arm: (not calibration_of(profile, arm), arm != nearer))


def for_arm(scene: Scene, arm: str) -> Scene:
    """Return the scene with no pen in that hand, unless the pen is an object."""
    return replace(scene, tool=None) if scene.tool and scene.tool.link.endswith(arm) else scene


def crowds(scene: Scene, arm: str, place: Array) -> bool:
    """Whether the other arm has to go home before this one works at a place."""
    other = other_arm(arm)
    is_near = np.linalg.norm(scene.pose(f"palm_{other}")[:3, 3] - place) < ELBOW_ROOM
    return bool(is_near) and set(PARTS[f"{other}_arm"]).isdisjoint(scene.unknown)


def choose_pick(
    scene: Scene, thing: SceneObject, arms: Sequence[str], to: Destination, seed: int, check: Check
) -> Handling:
    """Return how the first able arm takes a thing, so that it can go `to` a stated destination."""
    check_loose(scene, thing)

    def search(world: Scene) -> Iterator[list[Handling]]:
        for arm in arms:
            yield from _picks_for(_alone(world, arm), thing, arm, to, seed, check)

    hands = f"the {arms[0]} hand cannot" if len(arms) == 1 else "neither hand can"
    aim = f" and put it {to}" if to.is_stated else ""
    return _first(
        scene, search, [thing, to.support(scene, thing)], f"{hands} take {thing.name}{aim}"
    )


def choose_place(
    scene: Scene, held: SceneObject, to: Destination, seed: int, check: Check
) -> Handling:
    """Return how a held thing is put down."""

    def search(world: Scene) -> Iterator[list[Handling]]:
        spots = to.spots(world, held, sign_of(held.held_by))
        return ([way] for way in placings(_alone(world, held.held_by), held, spots, check, seed))

    what = f"the {held.held_by} hand cannot put {held.name} {to}"
    return _first(scene, search, [held, to.support(scene, held)], what)


def choose_relay(
    scene: Scene, held: SceneObject, taker: str, to: Destination, check: Check
) -> Handling:
    """Return how a held thing is put on the board, where a hand can take it for its destination.

    Two hands have no room on one small thing, and a grasp from the side cannot put it down.
    """
    giver = held.held_by

    def search(world: Scene) -> Iterator[list[Handling]]:
        side = (sign_of(giver) + sign_of(taker)) / 2
        for spot in spread(Destination().spots(world, held, side), RELAY_SPOTS):
            if not (way := next(placings(_alone(world, giver), held, spot[None], check), None)):
                continue
            after = _alone(way.after_place(world), taker)
            if ways := next(_picks_for(after, way.standing, taker, to, 0, check), None):
                yield [way, *ways]

    what = f"the {giver} hand cannot pass {held.name} to the {taker}"
    return _first(scene, search, [held, to.support(scene, held)], what)


def _first(scene: Scene, search: Search, involved: list[SceneObject], what: str) -> Handling:
    if scene.paper is None:
        raise UnreachableError("an arm is parked where the board goes; run `pib move --home` first")
    if ways := next(search(scene), None):
        return ways[0]
    raise blocked(scene, search, involved, what)


def _picks_for(
    scene: Scene, thing: SceneObject, arm: str, to: Destination, seed: int, check: Check
) -> Iterator[list[Handling]]:
    if not to.is_stated:
        yield from ([way] for way in picks(scene, thing, arm, seed, check))
        return
    spots = to.spots(scene, thing, sign_of(arm))[:PLACINGS]
    for way in islice(picks(scene, thing, arm, seed, check, spots[:LOOKED_AHEAD]), LOOKED_AHEAD):
        if placing := next(placings(way.after_pick(scene), way.held, spots, check), None):
            yield [way, placing]


def _alone(scene: Scene, arm: str) -> Scene:
    """Return the scene with the other arm at home, where it is sent if it is in the way."""
    names = [name for name in PARTS[f"{other_arm(arm)}_arm"] if name not in scene.unknown]
    return for_arm(scene, arm).moved(names, np.zeros(len(names)))
