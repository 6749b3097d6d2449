"""The floor, with its lines and a mark under each robot that collides."""

import math

import numpy as np
import viser

from pib_core.arrays import Array
from pib_fleet.tables import level_poses
from pib_fleet.view.instances import CUBE, Instances, Placings
from pib_view import Lines, Patch

FLOOR_COLOR, LINE_COLOR, MARK_COLOR = (176, 190, 216), (196, 205, 224), (255, 130, 110)
MAX_LINES = 60  # along its longer side
LAYER = 1e-4  # of its longer side, between the floor and what is painted on it
SUNK = 0.003  # m, so that a board shows whose paper lies at the floor's height
MARK_SIZE, MARK_SIDES = 1.4, 24  # times the robot's radius


class Floor:
    """Grows as robots drive beyond it."""

    def __init__(self, scene: viser.SceneApi) -> None:
        turns = np.linspace(0, math.tau, MARK_SIDES, endpoint=False)
        fan = np.array([(0, corner - 1, corner) for corner in range(2, MARK_SIDES)])
        disc = Patch(np.c_[np.cos(turns), np.sin(turns), 0 * turns], fan, MARK_COLOR)
        self._slab, self._marks = Instances(scene, "/floor", CUBE), Instances(scene, "/marks", disc)
        self._lines = Lines(scene, "/grid", width=1.0)
        self._low, self._high, self._layer = np.full(2, np.inf), np.full(2, -np.inf), 0.0

    def show(self, bounds: Array, marks: Array, radii: Array) -> None:
        """Lie under the box with these two corners, and mark (N, 3) places."""
        if (bounds[0, :2] < self._low).any() or (bounds[1, :2] > self._high).any():
            self._lay(np.minimum(bounds[0, :2], self._low), np.maximum(bounds[1, :2], self._high))
        self._marks.show(Placings.of(level_poses(marks)), scales=MARK_SIZE * radii)

    def _lay(self, low: Array, high: Array) -> None:
        step = 10.0 ** max(math.ceil(math.log10((high - low).max() / MAX_LINES)), 0)  # m
        low, high = np.floor(low / step - 0.25) * step, np.ceil(high / step + 0.25) * step
        self._low, self._high, self._layer = low, high, LAYER * (high - low).max()
        xs, ys = (np.arange(a, b + step / 2, step) for a, b in zip(low, high, strict=True))
        lines = [[(x, y) for y in ys[[0, -1]]] for x in xs]
        lines += [[(x, y) for x in xs[[0, -1]]] for y in ys]
        self._lines.show(np.insert(lines, 2, -SUNK - self._layer / 2, axis=2), LINE_COLOR)
        thickness = 40 * self._layer
        pose = level_poses(
            np.append((low + high) / 2, 0)[None], -SUNK - self._layer - thickness / 2
        )
        self._slab.show(Placings.of(pose), FLOOR_COLOR, np.append(high - low, thickness)[None])
