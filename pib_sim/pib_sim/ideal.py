"""A robot whose joints do exactly as they are told."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.model import RobotModel, pib_model
from pib_core.objects import Objects, SceneObject
from pib_core.paper import BOARD_THICKNESS, Paper, Tool, default_paper
from pib_core.strokes import arc_lengths, runs_of
from pib_sim.attaching import AttachedObjects
from pib_sim.hand import is_fist
from pib_sim.simulator import Simulator

CONTACT_HEIGHT = 0.00015  # m above the paper at which the tip still marks it
RESOLUTION = 0.00005  # m; a pen that moves less adds no point, so lowering it leaves one dot
BATCH_SIZE = 256  # steps whose forward kinematics are done at once


class IdealSimulator(Simulator):
    """Leaves ink wherever the executed joint angles put the pen's tip on the sheet.

    The robot is pib unless a `model` is given. Only pib's hands take objects.
    """

    def __init__(self, model: RobotModel | None = None) -> None:
        self._model = model or pib_model()
        self._pen: tuple[Tool, Paper] | None = None
        self._pending = np.empty((BATCH_SIZE, len(self._model.motors)))
        self._count = 0
        self._now, self._pending_times = 0.0, np.empty(BATCH_SIZE)
        self._strokes: list[Array] = []
        self._times: list[Array] = []
        self._touching = False
        self._things = AttachedObjects()
        self._pending[-1] = 0.0  # The row before the first holds the last command.

    def step(self, commands: Array, duration: float) -> None:
        if self._things.objects and self._model.is_pib:
            self._things.follow(self._pending[self._count - 1], commands)
        self._now += duration
        self._pending[self._count], self._pending_times[self._count] = commands, self._now
        self._count += 1
        if self._count == BATCH_SIZE:
            self._trace()

    def set_pen(self, tool: Tool, paper: Paper, new_sheet: bool) -> None:
        self._trace()
        if new_sheet:
            self._strokes, self._times = [], []
        if new_sheet or self._pen != (tool, paper):
            self._touching = False
        self._pen = tool, paper

    def ink(self) -> list[Array]:
        self._trace()
        return list(self._strokes)

    def ink_times(self) -> list[Array]:
        """Return when each point of `ink` was made, in seconds since the simulator began."""
        self._trace()
        return list(self._times)

    def set_objects(self, objects: Objects, remove: Collection[str] | None = None) -> None:
        self._trace()
        paper = self._pen[1] if self._pen else default_paper("left", "fist")
        self._things.put(objects, remove, paper)

    def objects(self) -> dict[str, SceneObject]:
        return dict(self._things.objects)

    def finger_currents(self) -> dict[str, float]:
        return {}

    def _trace(self) -> None:
        self._pending[-1] = self._pending[self._count - 1]
        angles, self._count = self._pending[: self._count], 0
        if self._pen is None or not len(angles):
            return
        tool, paper = self._pen
        named = dict(zip(self._model.motors, angles.T, strict=True))
        tips = paper.from_base(tool.tip_in_base(named, self._model))
        on_sheet = (np.abs(tips[:, :2]) <= np.divide(paper.size, 2)).all(axis=1)
        touching = on_sheet & (tips[:, 2] <= CONTACT_HEIGHT) & (tips[:, 2] > -BOARD_THICKNESS)
        if self._things.objects and self._model.is_pib:
            touching &= is_fist(tool.link, angles)
        for run in runs_of(touching):
            points, times = tips[run, :2], self._pending_times[run]
            if run.start or not self._touching:
                self._strokes.append(points[:1])
                self._times.append(times[:1])
            kept = _spaced(self._strokes[-1][-1], points)
            self._strokes[-1] = np.vstack([self._strokes[-1], points[kept]])
            self._times[-1] = np.append(self._times[-1], times[kept])
        self._touching = bool(touching[-1])


def _spaced(last: Array, points: Array) -> NDArray[np.intp]:
    """Return the rows of the points that add to a stroke which ends at `last`."""
    _, firsts = np.unique(arc_lengths(np.vstack([last, points])) // RESOLUTION, return_index=True)
    return firsts[1:] - 1
