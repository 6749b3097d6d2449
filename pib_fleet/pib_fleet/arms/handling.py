"""Plans that pick a box up, and put it down."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from pib_core.arrays import finite_array
from pib_core.errors import InputError, RobotError, UnreachableError
from pib_fleet.arms.holds import Hold, held, holds_to_put, holds_to_take
from pib_fleet.arms.memory import Memory, check_near, rounded
from pib_fleet.arms.moving import arm_named
from pib_fleet.arms.rehearsal import Rehearsal
from pib_fleet.arms.stages import Release, Stage, Stance, Take
from pib_ik.world import Box

TRIES = 3  # holds to which a route is looked for


def plan_pick(stance: Stance, thing: Box, arm: str = "") -> list[Stage]:
    """Take a thing with an arm or any, lift it, and go back as far as there is room with it."""
    if stance.load:
        raise RobotError(f"it already holds {stance.load.name}; place that first")
    named = arm_named(stance.model, arm)
    check_near(stance.model, thing.pose[:3, 3], thing, thing.name)
    others = [box for box in stance.obstacles if not _is_same(box, thing)]
    return _pick(replace(stance, obstacles=others), arm and named, thing=thing)


def plan_place(stance: Stance, center: ArrayLike) -> list[Stage]:
    """Stand the load with its centre at a place (m), or up to 1.3 mm above it, and go back.

    What a tool has taken by its top keeps that side up. pib stands a box with its z up.
    """
    if not (load := stance.load):
        raise RobotError("it holds nothing; pick something first")
    arms = {arm.tip: name for name, arm in stance.model.anatomy.arms.items()}
    if load.link not in arms:
        raise InputError(f"{load.name} is on {load.link or 'no link'}, which is no arm's tip")
    place = finite_array(center, (3,), "the place")
    check_near(stance.model, place, load, f"the place for {load.name}")
    return _place(stance, arms[load.link], rounded(place))


def _is_same(one: Box, other: Box) -> bool:
    return one.name == other.name and np.array_equal(one.pose, other.pose)


@Memory
def _pick(rehearsal: Rehearsal, arm: str) -> None:
    holds = holds_to_take(rehearsal.now, rehearsal.now.boxes[0], arm)
    _first_that_works(rehearsal, holds, _take)


@Memory
def _place(rehearsal: Rehearsal, arm: str, center: bytes) -> None:
    holds = holds_to_put(rehearsal.now, rehearsal.now.boxes[0], arm, np.frombuffer(center))
    _first_that_works(rehearsal, holds, _put)


def _first_that_works(
    rehearsal: Rehearsal, holds: Iterator[Hold], use: Callable[[Rehearsal, Hold], None]
) -> None:
    start, refusals = rehearsal.now, []
    for hold in islice(holds, TRIES):
        try:
            return use(rehearsal, hold)
        except UnreachableError as error:
            refusals.append(error)
            rehearsal.now, rehearsal.stages = start, []
    raise refusals[0]


def _take(rehearsal: Rehearsal, hold: Hold) -> None:
    joints, fingers, tip = _limb(rehearsal, hold)
    rehearsal.go(dict(zip(fingers, hold.opened, strict=True)))
    rehearsal.go(dict(zip(joints, hold.empty_line[-1], strict=True)))
    rehearsal.glide(joints, hold.empty_line[::-1])
    if fingers:
        rehearsal.glide(fingers, np.array([hold.opened, hold.closed]), hold.contacts)
    rehearsal.stages.append(Take(tip))
    rehearsal.now = held(rehearsal.now, rehearsal.now.boxes[0], tip)
    rehearsal.glide(joints, hold.loaded_line)
    rehearsal.go_back(joints)


def _put(rehearsal: Rehearsal, hold: Hold) -> None:
    joints, fingers, _ = _limb(rehearsal, hold)
    rehearsal.go(dict(zip(joints, hold.loaded_line[-1], strict=True)))
    rehearsal.glide(joints, hold.loaded_line[::-1])
    rehearsal.stages.append(Release())
    rehearsal.now = held(rehearsal.now, rehearsal.now.boxes[0], "")
    if fingers:
        rehearsal.glide(fingers, np.array([hold.closed, hold.opened]), hold.contacts)
    rehearsal.glide(joints, hold.empty_line)
    rehearsal.go_back(joints)


def _limb(rehearsal: Rehearsal, hold: Hold) -> tuple[Sequence[str], Sequence[str], str]:
    """Return the joints of a hold's lines, those of its fingers, and the link that carries."""
    anatomy = rehearsal.now.model.anatomy
    arm = anatomy.arms[hold.arm]
    return arm.joints, anatomy.parts[arm.hand] if hold.closed else (), arm.tip
