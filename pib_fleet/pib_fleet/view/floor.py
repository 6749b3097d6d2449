"""The floor, with its lines and a mark under each robot that collides."""

import math

import numpy as np
import viser

from pib_core.arrays import Array
from pib_fleet.tables import level_poses
from pib_fleet.view.instances import CUBE, Instances, Placings
from pib_view import Patch

FLOOR_COLOR, LINE_COLOR, MARK_COLOR = (176, 190, 216), (192, 204, 226), (255, 130, 110)
MAX_LINES, LINE_WIDTH = 60, 0.025  # along its longer side, and of their spacing
LAYER = 1e-4  # of its longer side, between the floor and what is painted on it
SLAB = 40  # layers
SUNK = 0.003  # m, so that a board shows whose paper lies at the floor's height
MARK_SIZE, MARK_SIDES = 1.4, 24  # times the robot's radius


class Floor:
    """Grows as robots drive beyond it."""

    def __init__(self, scene: viser.SceneApi) -> None:
        turns = np.linspace(0, math.tau, MARK_SIDES, endpoint=False)
        fan = np.array([(0, corner - 1, corner) for corner in range(2, MARK_SIDES)])
        disc = Patch(np.c_[np.cos(turns), np.sin(turns), 0 * turns], fan, MARK_COLOR)
        self._slab, self._marks = Instances(scene, "/floor", CUBE), Instances(scene, "/marks", disc)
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
        xs, ys = (np.arange(a + step, b - step / 2, step) for a, b in zip(low, high, strict=True))
        (x, y), (length, width), thin = (low + high) / 2, high - low, LINE_WIDTH * step
        # Boxes, as a line that passes behind the camera shows through what is before it.
        lines = [(at, y, thin, width) for at in xs] + [(x, at, length, thin) for at in ys]
        rows = np.array([(x, y, length, width), *lines])
        heights = self._layer * np.array([SLAB, *[0.5] * len(lines)])
        centers = -SUNK - self._layer + heights * np.array([-0.5, *[0.5] * len(lines)])
        poses = level_poses(np.insert(rows[:, :2], 2, 0.0, axis=1), centers)
        colors = [FLOOR_COLOR, *[LINE_COLOR] * len(lines)]
        self._slab.show(Placings.of(poses), colors, np.c_[rows[:, 2:], heights])
