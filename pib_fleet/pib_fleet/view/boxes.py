"""The structure and the loose objects in the scene."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import viser

from pib_core.arrays import Array
from pib_core.objects import SceneObject
from pib_fleet.builds import half_extents
from pib_fleet.things import Thing
from pib_fleet.view.instances import CUBE, Instances, Placings


class Boxes:
    """`bounds` are the lowest and the highest corner of all, or empty."""

    def __init__(self, scene: viser.SceneApi, name: str) -> None:
        self.bounds: Array = np.empty((0, 3))
        self._cubes = Instances(scene, name, CUBE)
        self._sizes, self._colors = np.empty((0, 3)), np.empty((0, 3), int)
        self._poses: Array = np.empty((0, 4, 4))

    def __len__(self) -> int:
        return len(self._sizes)

    def show(self, things: Sequence[Thing], poses: Sequence[Array]) -> None:
        """Show these things, whose number can only grow, at (4, 4) poses."""
        if not things:
            return
        if len(things) != len(self):
            self._sizes = np.array([thing.size for thing in things])
            stems = ((it.name.rstrip("_0123456789"), it.options.color) for it in things)
            self._colors = np.array([_rgb(*stem) for stem in stems])
        if not np.array_equal(now := np.concatenate(poses).reshape(-1, 4, 4), self._poses):
            self._poses, centers, halves = now, now[:, :3, 3], half_extents(now, self._sizes)
            self.bounds = np.array([(centers - halves).min(0), (centers + halves).max(0)])
            self._cubes.show(Placings.of(now), self._colors, self._sizes)


@lru_cache(maxsize=1024)
def _rgb(stem: str, color: str) -> tuple[int, ...]:
    return SceneObject(stem, "box", np.ones(3), color=color).rgb
