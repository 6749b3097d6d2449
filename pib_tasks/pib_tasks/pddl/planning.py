"""Finding a plan with Fast Downward, whose GPL programs run only as separate processes."""

import json
import re
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from urllib.parse import unquote

from pib_core.errors import InputError, PibError, TimedOutError, UnavailableError, UnreachableError
from pib_tasks.pddl.contradiction import is_contradictory
from pib_tasks.pddl.grounded import read_task
from pib_tasks.pddl.problem import Problem, Step
from pib_tasks.pddl.processes import Workshop, package_folder, python_command
from pib_tasks.pddl.writing import domain_text, problem_text

DOUBT_SECONDS = 0.1  # A search that takes longer may have no end, so the goal is examined.
MAX_EXAMINED_BYTES = 4 * 2**20
SHORTENING_SECONDS = 0.3
NO_PLAN, OUT_OF_MEMORY = 11, (20, 22)  # Fast Downward's exit statuses.
TRANSLATE = "runpy.run_module('fast_downward.translate', run_name='__main__')"
LAMA_FIRST = (
    "let(hlm, eval_modify_costs(landmark_sum(lm_reasonable_orders_hps(lm_rhw())), cost_type=one),"
    "let(hff, eval_modify_costs(ff(), cost_type=one),"
    "lazy_greedy([hff, hlm], preferred=[hff, hlm], cost_type=one, reopen_closed=false)))"
)
SHORTER = "let(hff, ff(), eager_wastar([hff], preferred=[hff], w=2))"


class ImpossibleGoalError(UnreachableError):
    """It is proved that no steps lead to the goal."""


class _Plan(NamedTuple):
    cost: int
    steps: list[Step]


def find_plan(
    problem: Problem, time_limit: float, check_cancelled: Callable[[], None] = lambda: None
) -> list[Step]:
    """Return steps that reach the goal: the fewest or cheapest, if these are found quickly.

    Raises ImpossibleGoalError, TimedOutError after `time_limit` seconds, UnavailableError without
    the planner or the memory, and whatever `check_cancelled` raises.
    """
    started = time.monotonic()
    if not time_limit > 0:
        raise InputError(f"the time limit must be more than 0 s, not {time_limit}")
    facts_and_goal = problem_text(problem)
    # Variables can make even this test slow, so it is then left to the planner and its limit.
    if "?" not in facts_and_goal and not problem.domain.layers and problem.is_solved:
        return []
    with TemporaryDirectory(prefix="pib-plan-") as folder:
        shop = Workshop(Path(folder), time_limit, started, check_cancelled)
        (shop.folder / "domain").write_text(domain_text(problem))
        (shop.folder / "problem").write_text(facts_and_goal)
        command = [*python_command("fast_downward", TRANSLATE), "domain", "problem"]
        with shop.start(command) as translator:
            _check_status(shop.wait(translator), shop)
        task_file, (first, *better) = _searches(shop)
        plan = _first_plan(shop, first, task_file)
        end = time.monotonic() + SHORTENING_SECONDS
        with suppress(TimedOutError):
            for command in better:
                with shop.start(command, task_file) as search:
                    status = shop.wait(search, end - time.monotonic())
                if status is None:
                    break
                if status == 0:
                    plan = min(plan, _read_plan(shop), key=lambda it: (it.cost, len(it.steps)))
        return plan.steps


def _searches(shop: Workshop) -> tuple[str, list[list[str]]]:
    """Return the file that the searches read, and their commands, from quickest to best."""
    package = package_folder("up_fast_downward")
    program = package and shutil.which("downward", path=package / "downward/builds/release/bin")
    if program:
        # LM-cut is by far the better guide, but takes neither rules nor conditional effects.
        text = (shop.folder / "output.sas").read_text()
        is_rich = "begin_rule" in text or re.search(r"^[1-9]\d*( -?\d+){5}", text, re.MULTILINE)
        shortest = "astar(hmax())" if is_rich else "astar(lmcut())"
        return "output.sas", [[program, "--search", it] for it in (LAMA_FIRST, SHORTER, shortest)]
    task = read_task(shop.folder / "output.sas", shop.check)
    (shop.folder / "task.json").write_text(json.dumps(task, default=lambda it: (it.start, it.stop)))
    script = str(Path(__file__).resolve().with_name("pyperplan_search.py"))
    command = python_command("pyperplan", f"runpy.run_path({script!r}, run_name='__main__')")
    return "task.json", [[*command, weight] for weight in ("5", "1")]


def _first_plan(shop: Workshop, command: list[str], task_file: str) -> _Plan:
    grounded = shop.folder / "output.sas"
    with shop.start(command, task_file) as search:
        if shop.wait(search, DOUBT_SECONDS) is None and _is_refuted(grounded, shop):
            status: int | None = NO_PLAN
        else:
            status = shop.wait(search)
    _check_status(status, shop)
    return _read_plan(shop)


def _is_refuted(grounded: Path, shop: Workshop) -> bool:
    is_small = grounded.stat().st_size < MAX_EXAMINED_BYTES
    return is_small and is_contradictory(read_task(grounded, shop.check), shop.check)


def _check_status(status: int | None, shop: Workshop) -> None:
    if status == NO_PLAN:
        raise ImpossibleGoalError("the goal is impossible: no sequence of actions reaches it")
    if status in OUT_OF_MEMORY:
        raise UnavailableError("the planner ran out of memory before it found a plan; ask for less")
    if status:
        raise PibError(f"the planner failed with status {status}: {shop.last_words()}")


def _read_plan(shop: Workshop) -> _Plan:
    *lines, summary = (shop.folder / "sas_plan").read_text().splitlines()
    steps = [[unquote(word) for word in line.strip("()").split()] for line in lines]
    return _Plan(int(summary.split()[3]), [Step(name, tuple(rest)) for name, *rest in steps])
