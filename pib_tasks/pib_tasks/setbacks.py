"""What the executive learns when a step is out of reach, as facts for the next plan."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from pib_core.arrays import Array
from pib_core.objects import Objects, SceneObject
from pib_core.resting import support_of
from pib_tasks.pddl import Fact

MOVED = 0.02  # m, after which what was learned about a thing's place no longer holds
MOST_MOVES = 3  # of one thing, in the hope of a handier place


@dataclass(frozen=True, eq=False)
class Setback:
    """`facts` hold while the things that they are `about` stay where they were."""

    facts: list[Fact]
    about: list[SceneObject]
    cause: str


class Setbacks:
    """All setbacks of one task."""

    def __init__(self) -> None:
        self._setbacks: list[Setback] = []
        self.bad_places: dict[str, list[Array]] = defaultdict(list)  # that a thing was moved from
        self.last_cause = ""

    def add(self, setback: Setback) -> None:
        """Remember a setback."""
        self._setbacks.append(setback)
        self.last_cause = setback.cause

    def facts(self, objects: Objects) -> set[Fact]:
        """Return what still holds. A thing in the way of another is moved one at a time."""
        self._setbacks = [
            each
            for each in self._setbacks
            if all(_stays(thing, objects.get(thing.name)) for thing in each.about)
        ]
        facts = {fact for each in self._setbacks for fact in each.facts}
        for setback in self._setbacks:
            if setback.facts[0][0] in ("cannot-put", "cannot-pass"):
                things = [objects[each.name] for each in setback.about]
                things = [things[0], *(_base_of(each, objects) for each in things[1:])]
                facts |= {("awkward", each.name.lower()) for each in things if self.may_move(each)}
        return facts

    def forget(self) -> None:
        """Give every step another chance."""
        self._setbacks.clear()

    def has(self, facts: list[Fact]) -> bool:
        """Whether these are known already, and so have not helped."""
        return any(each.facts == facts for each in self._setbacks)

    def may_move(self, thing: SceneObject) -> bool:
        """Whether yet another place on the board is worth trying for a thing."""
        is_loose = not thing.fixed and thing.kind != "pen"
        return is_loose and len(self.bad_places[thing.name]) < MOST_MOVES


def _stays(before: SceneObject, now: SceneObject | None) -> bool:
    if now is None or now.serial != before.serial:
        return False
    if before.held_by or now.held_by:
        return now.held_by == (before.held_by or now.held_by)
    return bool(np.linalg.norm(now.center - before.center) < MOVED)


def _base_of(thing: SceneObject, objects: Objects) -> SceneObject:
    while not thing.held_by and (below := support_of(thing, objects)) and not below.fixed:
        thing = below
    return thing
