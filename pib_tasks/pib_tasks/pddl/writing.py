"""A checked problem as the plain PDDL that the planner's strict parser takes."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

from pib_tasks.pddl.problem import Problem


def domain_text(problem: Problem) -> str:
    """Return the problem's domain. Its constants are all the objects."""
    domain, words = problem.domain, problem.vocabulary
    types = [
        word
        for kind, parents in words.parents.items()
        for parent in sorted({*parents, "object"} - {kind})
        for word in (kind, "-", parent)
    ]
    sections: list[Any] = [
        (":types", *types),
        (":constants", *_typed(words.objects)),
        (":predicates", *_declarations(words.predicates)),
        (":functions", *_declarations(words.functions)),
    ]
    for layer in domain.layers:
        for name, parameters, condition in layer:
            sections.append((":derived", (name, *_typed(parameters)), condition))
    for name, (parameters, precondition, effect) in domain.schemas.items():
        fields = (":parameters", parameters, ":precondition", precondition)
        sections.append((":action", name, *fields, ":effect", ("and", effect)))
    return _text(("define", ("domain", "pib"), *sections))


def problem_text(problem: Problem) -> str:
    """Return the facts and the goal."""
    costs = [("=", function, value) for function, value in problem.costs.items()]
    sections = [(":init", *sorted(problem.facts), *costs), (":goal", problem.goal)]
    if problem.counts_cost:
        sections.append((":metric", "minimize", ("total-cost",)))
    return _text(("define", ("problem", "task"), (":domain", "pib"), *sections))


def _declarations(declared: Mapping[str, tuple[str, ...]]) -> list[tuple[str, ...]]:
    return [(name, *(f"?x{i}" for i in range(len(types)))) for name, types in declared.items()]


def _typed(variables: Mapping[str, str]) -> list[str]:
    return [word for name, kind in variables.items() for word in (name, "-", kind)]


def _text(node: Any) -> str:
    if isinstance(node, str):
        # The planner takes only ASCII, and keeps the name "number" for itself.
        return "%6eumber" if node == "number" else quote(node, safe="?:=|")
    return f"({' '.join(map(_text, _typed(node) if isinstance(node, Mapping) else node))})"
