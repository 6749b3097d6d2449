"""Telling what people have put somewhere from what pib only believes to be there."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from pib_core.objects import BOARD, Objects, SceneObject
from pib_core.paper import Paper
from pib_core.resting import board_under


@dataclass(frozen=True)
class Change:
    """All objects after a request, and what to remember for the next."""

    objects: dict[str, SceneObject] = field(default_factory=dict)
    serials: dict[str, int] = field(default_factory=dict)  # the highest so far, by name
    moved: frozenset[str] = frozenset()  # the names of those put, removed or grown

    def then(
        self, truth: Objects, given: Objects, remove: Collection[str] | None, paper: Paper
    ) -> "Change":
        """Return what `Simulator.set_objects` makes of the objects as they are now."""
        gone = truth.keys() - given.keys() if remove is None else set(remove)
        # Who removes a thing by name does so unknown to the scene, which must not bring it back.
        serials = {n: s for n, s in self.serials.items() if n in given or remove is not None}
        put = {
            name: replace(each, hidden=False)
            for name, each in given.items()
            if name != BOARD and (not each.serial or each.serial > serials.get(name, 0))
        }
        serials |= {name: each.serial for name, each in put.items() if each.serial}
        objects = {name: each for name, each in truth.items() if name not in {*gone, BOARD}} | put
        moved = {*put, *(truth.keys() - objects.keys())} - {BOARD}
        if objects:
            old = truth.get(BOARD)
            known = given.get(BOARD, old)
            objects[BOARD] = board = board_under([*put.values(), *filter(None, [known])], paper)
            if old and abs(old.top - board.top) < 1e-6:
                objects[BOARD] = board = _spanning(old, board)
            if not (old and np.allclose([old.size, old.center], [board.size, board.center])):
                moved.add(BOARD)
        return Change(objects, serials, frozenset(moved))


def _spanning(old: SceneObject, new: SceneObject) -> SceneObject:
    """A board never shrinks, as something may stand at its edge that only the simulator knows."""
    corners = np.vstack([each.center + np.outer([-0.5, 0.5], each.size) for each in (old, new)])
    low, high = corners.min(axis=0), corners.max(axis=0)
    return replace(new, size=high - low).at((low + high) / 2)
