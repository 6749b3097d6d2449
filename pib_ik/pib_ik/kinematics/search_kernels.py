"""The whole search for a pose: closed form, descent from the start, then restarts. Compiled."""

import math

import numpy as np

from pib_core.arrays import Array
from pib_core.compiled import compiled, inner
from pib_ik.kinematics.chain import SLIDES
from pib_ik.kinematics.chain_kernels import place_tip
from pib_ik.kinematics.closed_form import KIND, NONE
from pib_ik.kinematics.closed_form_kernels import SLACK, SOLUTIONS, Turns, all_solutions
from pib_ik.kinematics.descent_kernels import (
    LOWER,
    UPPER,
    cost_of,
    descend,
    errors_at,
    nearest_turn,
)
from pib_ik.kinematics.inverse import NO_POSE, OUT_OF_REACH, SOLVED
from pib_ik.kinematics.objectives import LOOKS, PLACE
from pib_ik.kinematics.vector_kernels import cross, dot, plus, vector_at

ROUNDING = 5e-3  # by which the entries of a pose may be off
CLOSE = 0.03  # m from the goal, within which a start is worth a descent beside the closed form
STEPS, PATIENCE = 40, 3
LAST_STEPS = 200  # for the closest posture, which near a singularity may yet arrive
BLOCK = 16  # seeds of which the nearest starts a descent
FEW_BLOCKS = 24  # for a pose that is as good as known to be out of reach


@compiled
def solve_poses(
    table: Array,
    ranges: Array,
    form: Array,
    seeds: Array,
    seed_poses: Array,
    weighting: Array,
    poses: Array,
    starts: Array,
    found: Array,
) -> int:
    """Solve (N, 4, 4) `poses` from one or N `starts`, with the scales of the goal `weighting`.

    A row of `found` gets the best posture and then the outcome. Returns how many have failed.
    """
    motors, missed = starts.shape[1], 0
    goal, work = np.empty((LOOKS + 1, 3)), np.empty((SOLUTIONS + 1, motors + 1))
    turns = np.empty((SOLUTIONS, 6), np.complex128)
    pose, jacobian, start = np.empty((3, 4)), np.empty((6, motors)), np.empty(motors)
    for index in range(len(poses)):
        for row in range(LOOKS + 1):
            for axis in range(3):
                goal[row, axis] = poses[index, axis, row] if row <= PLACE else weighting[row, axis]
        if not _is_rigid(goal, poses[index]):
            found[index, motors], missed = NO_POSE, missed + 1
            continue
        for motor in range(motors):
            value = starts[min(index, len(starts) - 1), motor]
            start[motor] = min(max(value, ranges[LOWER, motor]), ranges[UPPER, motor])
        options, is_close, is_hopeless = 0, True, _is_beyond(table, goal)
        if form[KIND, 0] != NONE:
            all_solutions(form, goal, start, turns)
            options = _within_limits(ranges, turns, form[KIND, 1] < 0, start, work)
            place_tip(table, start, pose, jacobian)
            is_close, is_hopeless = _cost(goal, pose) < CLOSE**2, options == 0
        if is_close:
            for motor in range(motors):
                work[options, motor] = start[motor]
            work[options, motors], options = 0.0, options + 1
        best, tried = found[index], seeds[: FEW_BLOCKS * BLOCK if is_hopeless else len(seeds)]
        arrived = _search(table, ranges, tried, seed_poses, goal, start, work, options, best)
        best[motors], missed = (SOLVED, missed) if arrived else (OUT_OF_REACH, missed + 1)
    return missed


@inner
def _search(
    table: Array,
    ranges: Array,
    seeds: Array,
    seed_poses: Array,
    goal: Array,
    start: Array,
    work: Array,
    options: int,
    best: Array,
) -> bool:
    """Descend from the options, nearest first, while one may win; failing that, from seeds.

    Each of the first rows of `work` is an option and its squared distance from the start.
    """
    motors, blocks = len(start), len(seeds) // BLOCK
    nearest, lowest, values = math.inf, math.inf, np.empty(motors)
    for attempt in range(options + blocks + 1):
        is_last = attempt == options + blocks
        if attempt < options:
            row = 0
            for other in range(options):
                row = other if work[other, motors] < work[row, motors] else row
            if work[row, motors] >= nearest:
                break
            seed, work[row, motors] = work[row], math.inf
        elif nearest < math.inf:
            break
        elif is_last:
            seed = best
        else:
            seed = seeds[_nearest_seed(goal, seed_poses, (attempt - options) * BLOCK)]
        for motor in range(motors):
            values[motor] = seed[motor]
        steps, patience = (LAST_STEPS, LAST_STEPS) if is_last else (STEPS, PATIENCE)
        cost, arrived = descend(table, ranges, goal, start, values, steps, patience)
        distance = 0.0
        for motor in range(motors):
            distance += (values[motor] - start[motor]) ** 2
        if distance < nearest if arrived else nearest == math.inf and cost <= lowest:
            nearest, lowest = distance if arrived else nearest, cost
            for motor in range(motors):
                best[motor] = values[motor]
    return nearest < math.inf


@inner
def _within_limits(ranges: Array, turns: Turns, backwards: bool, start: Array, work: Array) -> int:
    """Make options of the solutions that are about within the limits, and return how many."""
    options, motors = 0, len(start)
    for row in range(SOLUTIONS):
        if motors == 5 and not turns[row, 0 if backwards else 5].real > math.cos(SLACK):
            continue
        distance = 0.0
        for motor in range(motors):
            turn = turns[row, 5 - motor if backwards else motor]
            value = nearest_turn(
                ranges, motor, math.atan2(turn.imag, turn.real), start[motor], SLACK
            )
            if not ranges[LOWER, motor] - SLACK <= value <= ranges[UPPER, motor] + SLACK:
                break
            work[options, motor] = value
            distance += (value - start[motor]) ** 2
        else:
            work[options, motors], options = distance, options + 1
    return options


@inner
def _nearest_seed(goal: Array, seed_poses: Array, first: int) -> int:
    nearest, lowest = first, math.inf
    for seed in range(first, first + BLOCK):
        cost = _cost(goal, seed_poses[seed])
        if cost < lowest:
            nearest, lowest = seed, cost
    return nearest


@inner
def _cost(goal: Array, pose: Array) -> float:
    shift, turn, _ = errors_at(goal, pose)
    return cost_of(goal, shift, turn)


@inner
def _is_beyond(table: Array, goal: Array) -> bool:
    """Tell whether the goal is further from the first joint than all links are long."""
    reach = 0.0
    for row in range(1, len(table)):
        link = table[row, 3], table[row, 7], table[row, 11]
        reach += math.inf if table[row - 1, SLIDES] else math.sqrt(dot(link, link))
    away = plus(vector_at(goal, PLACE), -1.0, (table[0, 3], table[0, 7], table[0, 11]))
    return dot(away, away) > reach * reach


@inner
def _is_rigid(goal: Array, pose: Array) -> bool:
    x, y, place = vector_at(goal, 0), vector_at(goal, 1), vector_at(goal, PLACE)
    skew = plus(cross(x, y), -1.0, vector_at(goal, 2))
    flaw = dot(skew, skew) + dot(x, y) ** 2 + (dot(x, x) - 1) ** 2 + (dot(y, y) - 1) ** 2
    flaw += pose[3, 0] ** 2 + pose[3, 1] ** 2 + pose[3, 2] ** 2 + (pose[3, 3] - 1) ** 2
    return bool(flaw < ROUNDING**2 and dot(place, place) < math.inf)
