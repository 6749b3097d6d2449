"""Spend a drawing time on what matters most: first thin the hatching, then drop lines."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pib_core.errors import InputError
from pib_core.strokes import arc_lengths
from pib_sketch.draft import Line
from pib_sketch.duration import drawing_time, stroke_times
from pib_sketch.settings import SketchSettings

AIM = 0.95  # of the budget, since the estimate is a few per cent off the plan
CLOSE_ENOUGH = 0.98  # of the aim
SPARSEST = 20.0  # times the usual spacing
STEP = 1.03  # by which hatching widens at least
CAUTION = 0.7  # of the widening that would do if time fell in proportion
ATTEMPTS = 6


def within_budget(
    lines: list[Line],
    hatch: Callable[[float], list[Line]],
    arrange: Callable[[Sequence[Line]], list[Line]],
    shade_share: float,
    settings: SketchSettings,
) -> tuple[list[Line], int]:
    """Return what to draw, in order, and how many lines were left out. Lengths are metres.

    `hatch` returns the hatching at a multiple of its usual spacing.
    """
    aim, speed = AIM * settings.time_budget, settings.pen_speed
    costs = stroke_times([line.points for line in lines], speed)
    worth = np.array([line.weight * arc_lengths(line.points)[-1] for line in lines])
    ranking = np.argsort(-worth / costs, kind="stable").tolist()
    hatching = _Hatching(hatch, speed)
    best: tuple[float, list[Line], int] = 0.0, [], 0
    allowance = aim  # for the strokes themselves; travel is known only once they are in order
    for _ in range(ATTEMPTS):
        shading, spent = hatching.within(max(allowance - costs.sum(), shade_share * allowance))
        chosen = []
        for index in ranking:
            if spent + costs[index] <= allowance:
                chosen.append(index)
                spent += costs[index]
        drawing = arrange([lines[index] for index in sorted(chosen)] + shading)
        seconds = drawing_time([line.points for line in drawing], speed)
        if best[0] < seconds <= aim:
            best = seconds, drawing, len(lines) - len(chosen)
        complete = len(chosen) == len(lines) and shading is hatching.full
        if not drawing or (seconds <= aim and (complete or seconds >= CLOSE_ENOUGH * aim)):
            break
        allowance = spent * (1 + CLOSE_ENOUGH) / 2 * aim / seconds
    if not best[1]:
        raise InputError(
            f"no line fits into {settings.time_budget:g} s of drawing; allow more time"
        )
    return best[1:]


class _Hatching:
    def __init__(self, hatch: Callable[[float], list[Line]], pen_speed: float) -> None:
        self._hatch, self._pen_speed = hatch, pen_speed
        self._known: dict[float, tuple[list[Line], float]] = {}
        self.full = self._at(1.0)[0]

    def within(self, seconds: float) -> tuple[list[Line], float]:
        """Return about the densest hatching that takes no longer than that, and its time."""
        sparseness = 1.0
        while (attempt := self._at(sparseness))[1] > seconds:
            if sparseness >= SPARSEST or seconds <= 0:
                return [], 0.0
            steps = max(1, math.floor(CAUTION * math.log(attempt[1] / seconds, STEP)))
            sparseness = min(SPARSEST, round(sparseness * STEP**steps, 3))
        return attempt

    def _at(self, sparseness: float) -> tuple[list[Line], float]:
        if sparseness not in self._known:
            lines = self._hatch(sparseness)
            times = stroke_times([line.points for line in lines], self._pen_speed)
            self._known[sparseness] = lines, float(times.sum())
        return self._known[sparseness]
