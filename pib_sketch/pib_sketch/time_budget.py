"""Fit a drawing into a time: first thin the hatching, then drop the least important lines.

Times are estimated without planning the arm's motion, by constants that are fitted to plans for
the default arm, paper, lift and joint limits.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.strokes import arc_lengths
from pib_sketch.draft import Line
from pib_sketch.geometry import as_complex, ends_of, segments_of
from pib_sketch.settings import SketchSettings

TARGET_SHARE = 0.95  # of the budget, since the estimate is a few per cent off the plan
CONVERGED_SHARE = 0.98  # of the target, from which the search ends
MAX_SPACING_FACTOR = 20.0  # times the usual spacing
SPACING_STEP = 1.03  # by which hatching widens at least
DAMPING = 0.7  # of the widening that would do if time fell in proportion
MAX_ITERATIONS = 6

ACCELERATION = 0.53  # m/s2 that the pen reaches
JUNCTION_DEVIATION = 0.000012  # m from a corner to the arc whose speed the pen keeps there
LIFT_TIME = 0.49  # s to lift and lower the pen on the spot
TRAVEL_ACCELERATION = 0.39  # m/s2 between strokes


def fit_to_budget(
    lines: list[Line],
    hatch: Callable[[float], list[Line]],
    arrange: Callable[[Sequence[Line]], list[Line]],
    shade_share: float,
    fills_paper: bool,
    settings: SketchSettings,
) -> tuple[list[Line], int]:
    """Return what to draw, in order, and how many lines were left out. Lengths are metres.

    `hatch` returns the hatching at a multiple of its usual spacing. Raise InputError if none fits.
    """
    target, speed = TARGET_SHARE * settings.time_budget, settings.pen_speed
    costs = _stroke_times(lines, speed)
    values = np.array([line.weight * arc_lengths(line.points)[-1] for line in lines])
    ranking = np.argsort(-values / costs, kind="stable").tolist()

    @cache
    def hatching_at(spacing_factor: float) -> tuple[list[Line], float]:
        zigzags = hatch(spacing_factor)
        return zigzags, float(_stroke_times(zigzags, speed).sum())

    best: tuple[float, list[Line], int] = 0.0, [], 0
    allowance = target  # for the strokes themselves; travel is known only once they are in order
    for _ in range(MAX_ITERATIONS):
        for_shades = max(allowance - costs.sum(), shade_share * allowance)
        shading, spent = _densest_hatching(hatching_at, for_shades)
        chosen = []
        for index in ranking:
            if spent + costs[index] <= allowance:
                chosen.append(index)
                spent += costs[index]
        drawing = arrange([lines[index] for index in sorted(chosen)] + shading)
        seconds = _drawing_time(_enlarged(drawing, settings) if fills_paper else drawing, speed)
        if best[0] < seconds <= target:
            best = seconds, drawing, len(lines) - len(chosen)
        complete = len(chosen) == len(lines) and shading is hatching_at(1.0)[0]
        if not drawing or (seconds <= target and (complete or seconds >= CONVERGED_SHARE * target)):
            break
        allowance = spent * (1 + CONVERGED_SHARE) / 2 * target / seconds
    if not best[1]:
        raise InputError(
            f"no line fits into {settings.time_budget:g} s of drawing; allow more time"
        )
    return best[1:]


def _enlarged(lines: list[Line], settings: SketchSettings) -> list[Line]:
    """Return the lines as the planner lays them out: without the outermost, the rest grows."""
    extent = np.ptp(np.concatenate([line.points for line in lines]), axis=0) if lines else ()
    scale = settings.scale_for(list(extent)) if np.any(extent) else 1.0
    return [line._replace(points=line.points * scale) for line in lines]


def _densest_hatching(
    hatching_at: Callable[[float], tuple[list[Line], float]], seconds: float
) -> tuple[list[Line], float]:
    """Return about the densest hatching that takes no longer than that, and its time."""
    spacing_factor = 1.0
    while (attempt := hatching_at(spacing_factor))[1] > seconds:
        if spacing_factor >= MAX_SPACING_FACTOR or seconds <= 0:
            return [], 0.0
        steps = max(1, math.floor(DAMPING * math.log(attempt[1] / seconds, SPACING_STEP)))
        spacing_factor = min(MAX_SPACING_FACTOR, round(spacing_factor * SPACING_STEP**steps, 3))
    return attempt


def _stroke_times(lines: Sequence[Line], pen_speed: float) -> Array:
    """Return the seconds of each stroke (in metres), with its lift but without travel."""
    starts, stops, owners = segments_of([line.points for line in lines])
    steps = as_complex(stops - starts)
    lengths = np.abs(steps)
    turns = np.abs(np.angle(steps[1:] * np.conj(steps[:-1]))) + 1e-6
    radii = np.minimum(
        JUNCTION_DEVIATION / (1 - np.cos(turns / 2) + 1e-12) * np.cos(turns / 2).clip(0),
        (lengths[1:] + lengths[:-1]) / 2 / turns,
    )
    limits = np.minimum(ACCELERATION * radii, pen_speed**2) * (owners[1:] == owners[:-1])
    squares = _reachable(np.concatenate([[0], limits, [0]])[: len(steps) + 1], lengths)
    entry, leaving = np.sqrt(squares[:-1]), np.sqrt(squares[1:])
    peak = np.sqrt(ACCELERATION * lengths + (entry**2 + leaving**2) / 2).clip(1e-9, pen_speed)
    ramps = ((peak - entry) ** 2 + (peak - leaving) ** 2) / (2 * ACCELERATION)
    return np.asarray(np.bincount(owners, (lengths + ramps) / peak, len(lines)) + LIFT_TIME)


def _drawing_time(lines: Sequence[Line], pen_speed: float) -> float:
    """Return the seconds from above the first stroke to above the last."""
    if not lines:
        return 0.0
    ends = ends_of([line.points for line in lines])
    flights = 2 * np.sqrt(np.hypot(*(ends[2::2] - ends[1:-1:2]).T) / TRAVEL_ACCELERATION)
    travel = np.hypot(flights, LIFT_TIME) - LIFT_TIME  # The arm travels while it lifts.
    return float(_stroke_times(lines, pen_speed).sum() + travel.sum())


def _reachable(limits: Array, lengths: Array) -> Array:
    """Lower the squared speed at each point to what speeding up and braking allow."""
    gain = 2 * ACCELERATION * np.concatenate([[0], np.cumsum(lengths)])
    forward = np.minimum.accumulate(limits - gain) + gain
    backward = np.minimum.accumulate((limits + gain)[::-1])[::-1] - gain
    return np.asarray(np.minimum(forward, backward).clip(0))
