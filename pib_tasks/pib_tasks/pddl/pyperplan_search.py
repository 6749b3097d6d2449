"""A program that searches a grounded task with pyperplan, where Fast Downward has no wheel.

It reads a GroundedTask as JSON, and writes its plan and exits as Fast Downward does.
"""

import json
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from pyperplan.heuristics.relaxation import hFFHeuristic
from pyperplan.search import weighted_astar_search
from pyperplan.task import Operator, Task

NO_PLAN, OUT_OF_MEMORY = 11, 22


class RichTask(Task):
    """Adds conditional effects and derived facts. The heuristic sees each as an operator."""

    def __init__(self, grounded: list[Any]) -> None:
        self.siblings, layers, initial, goal, operators, rules = grounded
        self.steps = [(name, frozenset(needs), effects) for name, needs, effects in operators]
        self.defaults = frozenset(fact for fact in initial if layers[fact] >= 0)
        self.layers = [
            [(needs, fact) for needs, fact in rules if layers[fact] == layer]
            for layer in sorted(set(layers) - {-1})
        ]
        relaxed = [(f"rule {fact}", needs, [fact]) for needs, fact in rules]
        relaxed += [(f"default {fact}", [], [fact]) for fact in self.defaults]
        for name, needs, effects in operators:
            relaxed.append((name, needs, [fact for more, fact in effects if not more]))
            relaxed += [(name, needs + more, [fact]) for more, fact in effects if more]
        simple = [Operator(name, needs, added, ()) for name, needs, added in relaxed]
        start = self._derive(frozenset(initial))
        super().__init__("task", range(len(layers)), start, frozenset(goal), simple)

    def get_successor_states(self, state: frozenset[int]) -> Iterator[tuple[str, frozenset[int]]]:
        """Yield each possible step's name and its outcome."""
        for name, needs, effects in self.steps:
            if needs <= state:
                added = [fact for more, fact in effects if state.issuperset(more)]
                yield name, self._derive(self._set(state, added))

    def _set(self, state: frozenset[int], facts: Iterable[int]) -> frozenset[int]:
        for fact in facts:
            state = state.difference(range(*self.siblings[fact])) | {fact}
        return state

    def _derive(self, state: frozenset[int]) -> frozenset[int]:
        state = self._set(state, self.defaults)
        for rules in self.layers:
            while new := {fact for needs, fact in rules if state.issuperset(needs)} - state:
                state = self._set(state, new)
        return state


def main(weight: float) -> int:
    """Search with weighted A*: a lower weight gives a shorter plan, later."""
    try:
        task = RichTask(json.load(sys.stdin))
        plan = weighted_astar_search(task, hFFHeuristic(task), weight)
    except MemoryError:
        return OUT_OF_MEMORY
    if plan is None:
        return NO_PLAN
    Path("sas_plan").write_text("".join(f"({name})\n" for name in plan) + f"; cost = {len(plan)}\n")
    return 0


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1])))
