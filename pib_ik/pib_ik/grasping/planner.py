"""Collision-free ways to take an object and to put it down."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pib_core import pen_rack
from pib_core.arrays import Array
from pib_core.errors import UnreachableError
from pib_core.joints import PARTS
from pib_core.objects import SceneObject, standing
from pib_core.resting import is_over, support_of
from pib_ik.grasping import fingers
from pib_ik.grasping.grasps import (
    CLEARANCES,
    Grasps,
    Z,
    sample_grasps,
    sleeve_angles,
    upright_postures,
)
from pib_ik.grasping.reaching import Reacher
from pib_ik.grasping.spots import BlockedError, resting_on, upright_turn
from pib_ik.world.collision import CollisionChecker
from pib_ik.world.scene import Scene, allowed_gaps

ROUNDS = (320, 640, 1280, 2560, 2560)  # grasps that are tried, until one works
CHECKED, TRIED = 48, 8  # of each round's best: for collisions where they are, and on their ways
CULPRIT_SEARCHES = 3  # ways among the fixed things alone, to see which loose ones they meet
PLACINGS, TURNS = 40, 3  # spots that are tried at a time, and the hand's turns for each
LEAST_GAP, WIDE_GAP = 0.001, 0.012  # m between the hand and anything else
VERSATILITY = 0.005  # m of merit for a grasp that suits every spot
LIFTS = (0.07, 0.05, 0.03)  # m
PEN_LIFT = 0.04  # m, which takes a nib out of its slot
RELEASE_HEIGHT = 0.001  # m that an object falls, so that it is never pressed into its support
TILT_ROOM = 0.0001  # m by which a corner may dip as the lift begins; less than the gate allows
SUNKEN = 0.003  # m that a thing may seem to be in its neighbours, and still be lifted

Check = Callable[[], None]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Handling:
    """How a hand meets an object that stands. Both lines of arm angles (rad) start there."""

    standing: SceneObject
    held: SceneObject
    empty_line: Array  # (K, 6), away with open fingers
    loaded_line: Array  # (K, 6), away with the object
    opened: Array  # the hand's six angles
    closed: Array
    contacts: list[tuple[str, str]]  # what the object may touch on the loaded line

    @property
    def arm(self) -> str:
        """Left or right."""
        return self.held.held_by

    def after_pick(self, scene: Scene) -> Scene:
        """Return the scene with the object lifted."""
        angles = np.r_[self.loaded_line[-1], self.closed]
        return scene.moved(limb(self.arm), angles).with_object(self.held)

    def after_place(self, scene: Scene) -> Scene:
        """Return the scene with the object standing and the hand drawn back."""
        angles = np.r_[self.empty_line[-1], self.opened]
        return scene.moved(limb(self.arm), angles).with_object(self.standing)


Search = Callable[[Scene], Iterator[list[Handling]]]  # yields handlings that follow each other


def limb(arm: str) -> tuple[str, ...]:
    """Return the twelve joints of an arm and its hand."""
    return PARTS[f"{arm}_arm"] + PARTS[f"{arm}_hand"]


def hand_contacts(scene: Scene, arm: str, name: str) -> list[tuple[str, str]]:
    """Return the pairs of an object with each link of a hand."""
    palm, model = f"palm_{arm}", scene.model
    return [(link, name) for link in model.links if palm in (j.child for j in model.chain(link))]


def picks(
    scene: Scene, thing: SceneObject, arm: str, seed: int, check: Check, onto: Array | None = None
) -> Iterator[Handling]:
    """Yield ways to take a thing, the surest first. With them it can stand upright at `onto`."""
    reacher, random = Reacher(scene.model, arm), np.random.default_rng(seed)
    scene = scene.with_object(thing)
    checker = scene.checker(limb(arm))
    of_thing = _of(checker, thing.name)
    for count in ROUNDS:
        check()
        grasps = sample_grasps(reacher, thing, count, random)
        if onto is not None and len(grasps):
            grasps = _fit_to_stand(reacher, thing, grasps, onto, random)
        grasps = grasps[grasps.merits.argsort()[::-1]]
        for first in range(0, len(grasps), CHECKED):
            batch = grasps[np.arange(first, min(first + CHECKED, len(grasps)))]
            for row in _ranked(reacher, checker, batch, of_thing)[:TRIED]:
                check()
                held = replace(
                    thing, pose=batch.in_palm[row], held_by=arm, up=tuple(thing.pose[2, :3])
                )
                hand = batch.opened[row], batch.closed[row]
                if way := _handling(scene, reacher, thing, held, batch.postures[row], *hand):
                    yield way


def placings(
    scene: Scene, held: SceneObject, spots: Array, check: Check, seed: int = 0
) -> Iterator[Handling]:
    """Yield ways to stand a held thing on one of (N, 3) spots, the earlier ones first."""
    arm, random = held.held_by, np.random.default_rng(seed)
    reacher, closed = Reacher(scene.model, arm), scene.positions(PARTS[f"{arm}_hand"])
    checker = scene.checker(limb(arm))
    of_thing, frame = _of(checker, held.name), held.pose @ upright_turn(held)
    for first in range(0, len(spots), PLACINGS):
        check()
        places = spots[first : first + PLACINGS] + RELEASE_HEIGHT * Z
        places = np.repeat(places, max(TURNS, PLACINGS // len(places) // 2), axis=0)
        postures, fit = upright_postures(
            reacher, np.tile(frame, (len(places), 1, 1)), places, random
        )
        if not len(postures := postures[fit]):
            continue
        gaps = checker.gaps(np.hstack([postures, np.tile(closed, (len(postures), 1))]))
        room = gaps[:, ~of_thing & ~checker.same_limb].min(axis=1)
        for posture in postures[room >= LEAST_GAP][: 2 * TRIED]:
            check()
            there = replace(held, pose=reacher.palms(posture[None])[0] @ held.pose, held_by="")
            there = there.at(there.center - RELEASE_HEIGHT * Z)
            for opened in _releases(held, closed):
                if way := _handling(scene, reacher, there, held, posture, opened, closed):
                    yield way
                    break


def way_out_of_rack(scene: Scene, held: SceneObject) -> Handling | None:
    """Return the lift for a held pen whose nib is in a rack, as after a halt."""
    there, posture = held.in_base(scene.model, scene.joints), scene.positions(limb(held.held_by))
    for rack in standing(scene.objects):
        if rack.kind == "rack" and is_over(there.center, rack) and there.bottom < rack.top:
            way = (rack.top + WIDE_GAP - there.bottom) * Z
            line = Reacher(scene.model, held.held_by).line(posture[:6], held.pose, way)
            if line is not None:
                hand = posture[6:]
                return Handling(there, held, line, line, hand, hand, [(held.name, rack.name)])
    return None


def blocked(
    scene: Scene, search: Search, involved: Iterable[SceneObject], what: str
) -> BlockedError:
    """Return the error for a search that has failed, with the loose objects that are the cause."""
    objects, needed = scene.objects, set()
    for thing in involved:
        below: SceneObject | None = thing
        while below is not None:
            needed.add(below.name)
            below = None if below.held_by else support_of(below, objects)
    loose = {each.name for each in standing(objects) if not each.fixed} - needed
    bare = replace(scene, objects={key: objects[key] for key in objects.keys() - loose})
    found = []
    for ways in islice(search(bare), CULPRIT_SEARCHES if loose else 0):
        found.append(sorted(loose.intersection(name for way in ways for name in _met(scene, way))))
    if names := min(filter(None, found), key=len, default=[]):
        return BlockedError(f"{what}: {', '.join(names)} is in the way", names)
    return BlockedError(f"{what}; bring it nearer to the middle of the board", [])


def check_loose(scene: Scene, thing: SceneObject) -> None:
    """Raise UnreachableError unless a thing may be lifted."""
    if thing.fixed:
        raise UnreachableError(f"{thing.name} is fixed")
    if thing.hidden:
        raise UnreachableError(f"pib does not know where {thing.name} is; let it look first")
    if above := [each.name for each in resting_on(thing, scene.objects)]:
        raise BlockedError(f"{', '.join(above)} stands on {thing.name}; move that first", above)


def _met(scene: Scene, way: Handling) -> Iterator[str]:
    """Yield the names of all that comes too near to something on the two lines."""
    lines = (way.standing, way.empty_line, way.opened), (way.held, way.loaded_line, way.closed)
    for thing, line, hand in lines:
        checker = scene.with_object(thing).checker(limb(way.arm))
        gaps = checker.gaps(_with_hand(line, hand)).min(axis=0)
        yield from (
            name for row in np.flatnonzero(gaps < 2 * LEAST_GAP) for name in checker.pairs[row]
        )


def _fit_to_stand(
    reacher: Reacher, thing: SceneObject, grasps: Grasps, onto: Array, random: Generator
) -> Grasps:
    """Keep the grasps that can stand a thing on some of (N, 3) spots; the more, the better."""
    level = np.eye(4)
    level[:3, :3] = thing.pose[:3, :3].T
    frames = np.repeat(grasps.in_palm @ level, TURNS, axis=0)
    places = onto[random.integers(len(onto), size=len(frames))]
    shares = upright_postures(reacher, frames, places, random)[1].reshape(-1, TURNS).mean(axis=1)
    return replace(grasps, merits=grasps.merits + VERSATILITY * shares)[shares > 0]


def _ranked(reacher: Reacher, checker: CollisionChecker, grasps: Grasps, of_thing: Mask) -> Array:
    """Return the rows of the grasps that are clear, by their merit and the room around them."""
    around = ~checker.same_limb
    opened = checker.gaps(np.hstack([grasps.postures, grasps.opened]))
    closed = checker.gaps(np.hstack([grasps.postures, grasps.closed]))
    room = np.minimum(opened, closed)[:, around & ~of_thing].min(axis=1, initial=WIDE_GAP)
    to_limits = np.minimum(
        grasps.postures - reacher.chain.lower, reacher.chain.upper - grasps.postures
    )
    merits = grasps.merits + room / 2 + 0.03 * to_limits.min(axis=1).clip(max=0.1)
    order = merits.argsort()[::-1]
    return np.asarray(order[room[order] >= LEAST_GAP])


def _handling(
    scene: Scene,
    reacher: Reacher,
    thing: SceneObject,
    held: SceneObject,
    posture: Array,
    opened: Array,
    closed: Array,
) -> Handling | None:
    """Return the lines away from a grasp, if there are free ones."""
    arm, empty_scene = reacher.arm, scene.with_object(thing)
    is_pen, palm = thing.kind == "pen", reacher.palms(posture[None])[0]
    rack = support_of(thing, empty_scene.objects) if is_pen else None
    contacts = [(thing.name, rack.name)] if rack else []
    empty = empty_scene.checker(limb(arm))
    around = ~empty.same_limb
    floors = np.where(around, LEAST_GAP, np.minimum(0, empty.gaps(np.zeros(12))[0]))
    if is_pen:  # The palm ends up against the sleeve.
        floors[[thing.name in pair and f"palm_{arm}" in pair for pair in empty.pairs]] = -LEAST_GAP
    if (empty.gaps(np.r_[posture, opened])[0] < floors).any():
        return None
    closing = np.where(_of(empty, thing.name), -np.inf, floors)
    if empty.first_hit(np.hstack([[posture] * 2, [opened, closed]]), closing):
        return None
    loaded = replace(scene.with_object(held), contacts=contacts).checker(limb(arm))
    loaded_floors = allowed_gaps(loaded, np.r_[posture, closed])
    is_placing = bool(scene.objects[thing.name].held_by)
    if loaded_floors[_of(loaded, thing.name)].min(initial=0) < -SUNKEN * (not is_placing):
        return None
    for height in (PEN_LIFT,) if is_pen else LIFTS:
        lift = away = reacher.line(posture, held.pose, height * Z)
        if is_pen:
            away = reacher.line(posture, held.pose, -pen_rack.APPROACH * palm[:3, 0])
        if lift is None or away is None or empty.first_hit(_with_hand(away, opened), floors):
            continue
        if not loaded.first_hit(_with_hand(lift, closed), loaded_floors - TILT_ROOM):
            return Handling(thing, held, away, lift, opened, closed, contacts)
    return None


def _releases(held: SceneObject, closed: Array) -> Iterator[Array]:
    """Yield hand angles that let go of a thing, the widest first."""
    if held.kind == "pen":
        yield sleeve_angles(held.held_by, False)
        return
    contact = fingers.present_touch(held, closed)
    for clearance in CLEARANCES[1:]:
        angles, steps = closed.copy(), fingers.opened_steps(contact, clearance)[0]
        angles[1:-1] = np.where(contact.pressing[0], fingers.STRETCHES[steps], angles[1:-1])
        yield angles


def _with_hand(line: Array, hand: Array) -> Array:
    return np.hstack([line, np.tile(hand, (len(line), 1))])


def _of(checker: CollisionChecker, name: str) -> Mask:
    return np.array([name in pair for pair in checker.pairs])
