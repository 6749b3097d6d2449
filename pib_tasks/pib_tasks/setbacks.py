"""What the executive learns when a step is out of reach, as facts for the next plan."""

from collections import defaultdict
from collections.abc import Sequence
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
    awkward: Sequence[SceneObject] = ()  # what might be handier elsewhere


class Setbacks:
    """All setbacks of one task."""

    def __init__(self) -> None:
        self._setbacks: list[Setback] = []
        self.bad_places: dict[str, list[Array]] = defaultdict(list)  # that a thing was moved from
        self._refused: list[tuple[Fact, SceneObject]] = []  # each with its target as it stood
        self.last_cause = ""

    def add(self, setback: Setback) -> None:
        """Remember a setback."""
        self._setbacks.append(setback)
        self.last_cause = setback.cause

    def facts(self, objects: Objects) -> set[Fact]:
        """Return what still holds."""
        self._setbacks = [
            each
            for each in self._setbacks
            if all(_stays(thing, objects.get(thing.name)) for thing in each.about)
        ]
        facts = {fact for each in self._setbacks for fact in each.facts}
        awkward = (thing for each in self._setbacks for thing in each.awkward)
        return facts | {("awkward", each.name.lower()) for each in awkward if self.may_move(each)}

    def add_refusal(
        self, fact: Fact, about: list[SceneObject], objects: Objects, cause: str
    ) -> None:
        """Remember that a thing cannot be taken, or cannot go to the second one `about`."""
        thing, *target = about
        awkward = [thing, *(base_of(each, objects) for each in target)] * (fact[0] != "cannot-take")
        if target and any(old == fact and _stays(it, target[0]) for old, it in self._refused):
            about, awkward = target, awkward[1:]  # Moving the thing has not helped.
        self._refused += [(fact, each) for each in target]
        self.add(Setback([fact], about, cause, awkward))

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


def base_of(thing: SceneObject, objects: Objects) -> SceneObject:
    """Return the lowest loose thing of the tower that a thing is in."""
    while not thing.held_by and (below := support_of(thing, objects)) and not below.fixed:
        thing = below
    return thing
