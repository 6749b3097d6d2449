"""Which object is meant, which hand takes it, and the whole way for that."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from pib_core.arrays import Array, finite_array
from pib_core.errors import InputError, RobotError, UnreachableError
from pib_core.joints import ARMS, PARTS
from pib_core.motors import check_known
from pib_core.objects import BOARD, Objects, SceneObject, held_by, object_named, standing
from pib_core.profile import Profile
from pib_core.resting import is_over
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
    upright_turn,
)
from pib_ik.grasping.spots import spots_for, spread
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
    scene: Scene, thing: SceneObject, arms: Sequence[str], onto: str, seed: int, check: Check
) -> Handling:
    """Return how the first able arm takes a thing, so that it can be placed `onto` another."""
    check_loose(scene, thing)
    support = object_named(scene.objects, onto) if onto else None

    def search(world: Scene) -> Iterator[list[Handling]]:
        for arm in arms:
            yield from _picks_onto(_alone(world, arm), thing, arm, support, seed, check)

    aim = f" and put it on {support.name}" if support else ""
    hands = f"the {arms[0]} hand cannot" if len(arms) == 1 else "neither hand can"
    involved = [thing, support] if support else [thing]
    return _first(scene, search, involved, f"{hands} take {thing.name}{aim}")[0]


def choose_place(
    scene: Scene, held: SceneObject, onto: str, at: Sequence[float], seed: int, check: Check
) -> Handling:
    """Return how a held thing is put on an object, or at an x and y on whatever is there."""
    wanted = finite_array(at[:2] if len(at) == 3 else at, (2,), "the place") if len(at) else None
    support = object_named(scene.objects, onto) if onto else _support_at(scene, held, wanted)

    def search(world: Scene) -> Iterator[list[Handling]]:
        spots = _spots(world, held, support, wanted, _side(held.held_by))
        return ([way] for way in placings(_alone(world, held.held_by), held, spots, check, seed))

    where = f"on {support.name}" if wanted is None else f"at {wanted.round(3).tolist()} m"
    what = f"the {held.held_by} hand cannot put {held.name} {where}"
    return _first(scene, search, [held, support], what)[0]


def choose_relay(scene: Scene, held: SceneObject, onto: str, check: Check) -> Handling:
    """Return how a held thing is put on the board, where the other hand can take it.

    Two hands have no room on one small thing, and a grasp from the side cannot put it down.
    """
    giver, taker = held.held_by, other_arm(held.held_by)
    support = object_named(scene.objects, onto) if onto else None
    home = _support_at(scene, held, None)

    def search(world: Scene) -> Iterator[list[Handling]]:
        for spot in spread(_spots(world, held, home, None, 0.0), RELAY_SPOTS):
            if not (way := next(placings(_alone(world, giver), held, spot[None], check), None)):
                continue
            after = _alone(way.after_place(world), taker)
            if ways := next(_picks_onto(after, way.standing, taker, support, 0, check), None):
                yield [way, *ways]

    what = f"the {giver} hand cannot pass {held.name} to the {taker}"
    return _first(scene, search, [held, support] if support else [held], what)[0]


def _first(scene: Scene, search: Search, involved: list[SceneObject], what: str) -> list[Handling]:
    if scene.paper is None:
        raise UnreachableError("an arm is parked where the board goes; run `pib move --home` first")
    if ways := next(search(scene), None):
        return ways
    raise blocked(scene, search, involved, what)


def _picks_onto(
    scene: Scene, thing: SceneObject, arm: str, support: SceneObject | None, seed: int, check: Check
) -> Iterator[list[Handling]]:
    if support is None:
        yield from ([way] for way in picks(scene, thing, arm, seed, check))
        return
    spots = spots_for(thing, support, scene.objects, None, _side(arm))
    for way in islice(picks(scene, thing, arm, seed, check, spots[:LOOKED_AHEAD]), LOOKED_AHEAD):
        if placing := next(
            placings(way.after_pick(scene), way.held, spots[:PLACINGS], check), None
        ):
            yield [way, placing]


def _alone(scene: Scene, arm: str) -> Scene:
    """Return the scene with the other arm at home, where it is sent if it is in the way."""
    names = [name for name in PARTS[f"{other_arm(arm)}_arm"] if name not in scene.unknown]
    return for_arm(scene, arm).moved(names, np.zeros(len(names)))


def _support_at(scene: Scene, held: SceneObject, wanted: Array | None) -> SceneObject:
    things = standing(scene.objects)
    if wanted is not None:
        things = [each for each in things if is_over(np.append(wanted, 0), each)]
    else:
        things = [each for each in things if (each.kind, held.kind) == ("rack", "pen")]
    return max(things, key=lambda each: each.top, default=scene.objects[BOARD])


def _spots(
    scene: Scene, held: SceneObject, support: SceneObject, wanted: Array | None, side: float
) -> Array:
    upright = replace(held, pose=upright_turn(held).T, held_by="")
    return spots_for(upright, support, scene.objects, wanted, side)


def _side(arm: str) -> float:
    return 1.0 if arm == "left" else -1.0
