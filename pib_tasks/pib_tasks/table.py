"""The scene as the objects and facts of the table domain."""

from collections.abc import Iterator
from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.joints import ARMS
from pib_core.objects import BOARD, Objects, SceneObject, held_by
from pib_core.paper import Paper
from pib_core.resting import slot_of, support_of
from pib_tasks.pddl import Domain, Fact

HAND_REACH = 0.09  # m by which the drawing hand passes the sheet's edge
OBSERVED = ("on", "in", "holding", "empty", "clear", "flat", "seen")  # predicates


@cache
def table_domain() -> Domain:
    """Return the domain that comes with pib."""
    return Domain(resources.files(__package__).joinpath("table.pddl").read_text(), "table.pddl")


def hand_names(objects: Objects) -> dict[str, str]:
    """Return each arm's name in PDDL: its own, unless an object has that."""
    taken = {name.lower() for name in objects}
    return {arm: f"{arm}-hand" if arm in taken else arm for arm in ARMS}


def arm_of(hand: str) -> str:
    """Return left or right for a hand's name."""
    return hand.removesuffix("-hand")


def types_of(objects: Objects) -> dict[str, str]:
    """Return the type of each hand and object, but for the board, which the domain has."""
    types = dict.fromkeys(hand_names(objects).values(), "hand")
    for name, each in objects.items():
        loose = "pen" if each.kind == "pen" else "thing"
        types[name.lower()] = "rack" if each.kind == "rack" else "surface" if each.fixed else loose
    return {name: kind for name, kind in types.items() if name != BOARD}


def facts_of(objects: Objects) -> set[Fact]:
    """Return what holds of the OBSERVED predicates. What is hidden is taken to be on the board."""
    hands = hand_names(objects)
    facts: set[Fact] = {("seen", BOARD), ("clear", BOARD)}
    facts |= {("empty", hand) for arm, hand in hands.items() if not held_by(objects, arm)}
    facts |= {fact for each in objects.values() for fact in _facts_about(each, objects, hands)}
    covered = {fact[2] for fact in facts if fact[0] == "on"}
    clear = (e for e in objects.values() if e.fixed or not (e.held_by or e.name.lower() in covered))
    return facts | {("clear", each.name.lower()) for each in clear}


def on_paper(paper: Paper, places: Array, width: float) -> NDArray[np.bool_]:
    """Return for (..., 3) places whether a thing that wide (m) would be in a drawing's way."""
    offsets = np.abs(paper.from_base(places)[..., :2])
    return np.asarray((offsets < np.add(paper.size, width) / 2 + HAND_REACH).all(axis=-1))


def things_on_paper(paper: Paper, objects: Objects) -> list[SceneObject]:
    """Return what must go before pib draws: held things, then those by the sheet from the top."""
    loose = [e for e in objects.values() if not (e.fixed or e.hidden or e.kind == "pen")]
    found = (e for e in loose if e.held_by or on_paper(paper, e.center, e.extent[:2].max()))
    return sorted(found, key=lambda each: (not each.held_by, -each.top))


def _facts_about(thing: SceneObject, objects: Objects, hands: dict[str, str]) -> Iterator[Fact]:
    name = thing.name.lower()
    if not thing.hidden:
        yield "seen", name
    if thing.kind not in ("cup", "pen", "rack"):
        yield "flat", name
    if thing.held_by:
        yield "holding", hands[thing.held_by], name
    elif not thing.fixed:
        support = None if thing.hidden else support_of(thing, objects)
        is_in = support and slot_of(thing, support) is not None
        yield "in" if is_in else "on", name, support.name.lower() if support else BOARD
