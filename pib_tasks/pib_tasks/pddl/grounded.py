"""The task as Fast Downward's translator writes it: variables, their values, and operators."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


class Operator(NamedTuple):
    """A step. Each effect is its conditions and the fact that it sets."""

    name: str
    preconditions: list[int]
    effects: list[tuple[list[int], int]]


class GroundedTask(NamedTuple):
    """Facts are numbered, and exactly one of each variable's facts is true."""

    siblings: list[range]  # For each fact, all those of its variable.
    layers: list[int]  # For each fact, the layer of the rules that derive it, or -1.
    initial: list[int]
    goal: list[int]
    operators: list[Operator]
    rules: list[tuple[list[int], int]]


def read_task(path: Path, check: Callable[[], None]) -> GroundedTask:
    """Read a SAS file, calling `check` now and then."""
    lines = iter(path.read_text().splitlines())
    task = GroundedTask([], [], [], [], [], [])
    firsts: list[int] = []

    def facts(numbers: list[int]) -> list[int]:
        pairs = zip(numbers[::2], numbers[1::2], strict=True)
        return [firsts[variable] + value for variable, value in pairs if value >= 0]

    def row() -> list[int]:
        return list(map(int, next(lines).split()))

    def counted_facts() -> list[int]:
        return [fact for _ in range(*row()) for fact in facts(row())]

    for line in lines:
        if line == "begin_variable":
            next(lines)
            (layer,), (size,) = row(), row()
            firsts.append(len(task.siblings))
            task.siblings.extend([range(firsts[-1], firsts[-1] + size)] * size)
            task.layers.extend([layer] * size)
        elif line == "begin_state":
            task.initial.extend(first + row()[0] for first in firsts)
        elif line == "begin_goal":
            task.goal.extend(counted_facts())
        elif line == "begin_operator":
            operator = Operator(next(lines), counted_facts(), [])
            for _ in range(*row()):
                _, *conditions, variable, before, after = row()
                operator.preconditions.extend(facts([variable, before]))
                operator.effects.append((facts(conditions), firsts[variable] + after))
            task.operators.append(operator)
            if len(task.operators) % 1000 == 0:
                check()
        elif line == "begin_rule":
            conditions, (variable, _, after) = counted_facts(), row()
            task.rules.append((conditions, firsts[variable] + after))
    return task
