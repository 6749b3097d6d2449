"""Seeded tasks on the ideal simulator, judged by MuJoCo, and how long their planning takes."""

import statistics
import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from benchmarks.figures import Figure
from benchmarks.table_judge import collisions
from benchmarks.table_rig import seeded_task, table_with
from pib_core.errors import PibError
from pib_core.objects import BOARD, Objects
from pib_tasks import Executive
from pib_tasks.settings import TaskSettings

SEEDS = range(5001, 5051)  # Development and the tests use seeds below 2000.
CENTRED, RESTING = 0.005, 0.002  # m


@dataclass(frozen=True)
class Trial:
    seed: int
    failure: str
    collisions: set[tuple[str, str]]
    steps: list[str]
    plans: int
    robot_time: float  # s


def measure(picture: Path) -> Iterable[Figure]:
    task_times, pick_times = zip(*map(planning_times, SEEDS), strict=True)
    yield Figure("Planning a task, median", statistics.median(task_times), "s", at_most=1)
    yield Figure("... slowest", max(task_times), "s")
    picks = [seconds for times in pick_times for seconds in times]
    yield Figure(
        f"Planning a pick with its route, median of {len(picks)}",
        statistics.median(picks),
        "s",
        at_most=0.3,
    )
    yield Figure("... slowest", max(picks), "s")
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(trial, SEEDS))
    reached = sum(not each.failure for each in trials)
    yield Figure(f"Goals reached, of {len(SEEDS)}", reached, "", at_least=len(SEEDS))
    yield Figure("Tasks with a collision", sum(bool(t.collisions) for t in trials), "", at_most=0)
    yield Figure("Tasks that were planned again", sum(t.plans > 1 for t in trials), "")
    yield Figure("Steps in all", steps := sum(len(each.steps) for each in trials), "")
    yield Figure("Robot time for a step", sum(each.robot_time for each in trials) / steps, "s")


def trial(seed: int) -> Trial:
    """Run a seed's task."""
    things, goal = seeded_task(seed)
    with table_with(things) as rig:
        executive = Executive(rig, TaskSettings())
        try:
            executive.achieve(goal_text(goal))
            failure = ", ".join(str(fact) for fact in goal if not holds(fact, rig.truth()))
        except PibError as error:
            failure = str(error)
    done, seconds = executive.achievement, sum(each.trajectory.duration for each in rig.motions)
    return Trial(seed, failure, collisions(rig.motions), done.steps, done.plans, seconds)


def planning_times(seed: int) -> tuple[float, list[float]]:
    """Return the seconds for a seed's plan, and for the pick of each thing that can be picked."""
    things, goal = seeded_task(seed)
    with table_with(things) as rig:
        start, picks = time.perf_counter(), []
        Executive(rig, TaskSettings()).plan(goal_text(goal))
        task = time.perf_counter() - start
        for each in things:
            start = time.perf_counter()
            if rig.action("pick").start(object=each.name, dry_run=True).wait().success:
                picks.append(time.perf_counter() - start)
    return task, picks


def goal_text(facts: Iterable[tuple[str, ...]]) -> str:
    """Return facts as a PDDL goal."""
    return "(and " + " ".join(f"({' '.join(fact)})" for fact in facts) + ")"


def holds(fact: tuple[str, ...], truth: Objects) -> bool:
    """Judge `on` or `holding` by the simulator's numbers, not by the executive's facts."""
    if fact[0] == "holding":
        return truth[fact[2]].held_by == fact[1]
    upper, lower = truth[fact[1]], truth[fact[2]]
    reach = lower.size[:2] / 2 if lower.name == BOARD else CENTRED
    is_over = bool((abs(upper.center - lower.center)[:2] < reach).all())
    return not upper.held_by and is_over and abs(upper.bottom - lower.top) < RESTING
