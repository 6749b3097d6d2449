"""A PDDL problem: objects, the facts about them and a goal; and the steps that change the facts."""

from collections.abc import Collection, Mapping
from copy import copy, deepcopy
from dataclasses import dataclass

from pib_core.errors import InputError
from pib_core.files import PathLike
from pib_tasks.pddl.domain import Domain
from pib_tasks.pddl.logic import Action, Binding, Fact, State
from pib_tasks.pddl.syntax import (
    Node,
    block,
    by_keyword,
    definition,
    fail,
    known,
    parse,
    read_text,
    typed_list,
)
from pib_tasks.pddl.vocabulary import NO_NUMBERS, number

SECTIONS = ":domain :requirements :objects :init :goal :metric :length"


@dataclass(frozen=True)
class Step:
    """An action with its objects, in lower case."""

    name: str
    arguments: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name.lower())
        object.__setattr__(self, "arguments", tuple(word.lower() for word in self.arguments))

    def __str__(self) -> str:
        return f"({' '.join([self.name, *self.arguments])})"


class Problem:
    """A checked problem, with all names in lower case. A mistake is an InputError."""

    def __init__(
        self, domain: Domain, objects: Mapping[str, str], facts: Collection[Fact], goal: str
    ) -> None:
        self.domain = domain
        self.vocabulary = words = deepcopy(domain.vocabulary)
        for name, kind in objects.items():
            words.declare_object(name.lower(), kind.lower())
        self.facts = frozenset(words.fact([word.lower() for word in fact], {}) for fact in facts)
        self.costs: dict[Fact, str] = {}
        self.counts_cost = "total-cost" in words.functions
        nodes = parse(goal, "the goal")
        if len(nodes) != 1:
            fail(nodes, "expected one condition in brackets; join several with (and ...)")
        self.goal = words.condition(nodes[0], {})

    @classmethod
    def load(cls, domain: Domain, path: PathLike) -> "Problem":
        """Read a problem file."""
        name, sections = definition(read_text(path), str(path), "problem")
        found = by_keyword(sections, SECTIONS.split())
        for section in found[":domain"]:
            if block(section, "(:domain NAME)", 2)[1] != domain.name:
                fail(section, f"this problem is for the domain {section[1]}, not {domain.name}")
        if len(found[":goal"]) != 1:
            fail(found[":goal"][-1] if found[":goal"] else name, "expected one (:goal CONDITION)")
        problem = cls(domain, {}, (), "(and)")
        for section in found[":objects"]:
            for item, kind in typed_list(section[1:]):
                problem.vocabulary.declare_object(item, kind)
        problem._read_facts([node for section in found[":init"] for node in section[1:]])
        goal = block(found[":goal"][0], "(:goal CONDITION); join several with (and ...)", 2)[1]
        problem.goal = problem.vocabulary.condition(goal, {})
        metrics = [section for section in found[":metric"] if section[2:] != [["total-time"]]]
        for section in metrics:
            if section[1:] != ["minimize", ["total-cost"]]:
                fail(section, f"expected (:metric minimize (total-cost)); {NO_NUMBERS}")
        problem.counts_cost &= bool(metrics)
        return problem

    @property
    def objects(self) -> dict[str, str]:
        """Each object's type, with the domain's constants."""
        return dict(self.vocabulary.objects)

    @property
    def is_solved(self) -> bool:
        """Whether the goal is true."""
        return self._state().holds(self.goal, {})

    def allows(self, step: Step) -> bool:
        """Return whether the step is one of this problem, and its precondition is true."""
        try:
            action, binding = self._bind(step)
        except InputError:
            return False
        return self._state().holds(action.precondition, binding)

    def after(self, step: Step) -> "Problem":
        """Return the problem with the step's effects, whether or not it is allowed."""
        action, binding = self._bind(step)
        changes = list(self._state().changes(action.effect, binding))
        later = copy(self)
        # What a step both deletes and adds is true afterwards.
        later.facts = self.facts - {fact for fact, _ in changes}
        later.facts |= {fact for fact, is_true in changes if is_true}
        return later

    def _read_facts(self, nodes: list[Node]) -> None:
        facts = set()
        for node in nodes:
            head, *parts = block(node, "a fact in brackets")
            if head == "=":
                _, function, value = block(node, "(= (FUNCTION ...) NUMBER)", 3)
                if function != ["total-cost"]:
                    self.costs[self.vocabulary.atom(function, {}, "function")] = number(value)
            elif head == "not":  # As is all that is not listed.
                self.vocabulary.fact(block(node, "(not FACT)", 2)[1], {})
            elif head == "at" and len(parts) == 2 and isinstance(parts[1], list):
                fail(node, "the planner has no timed facts")
            else:
                facts.add(self.vocabulary.fact(node, {}))
        self.facts = frozenset(facts)

    def _bind(self, step: Step) -> tuple[Action, Binding]:
        words = self.vocabulary
        action = self.domain.schemas[known(step.name, "action", self.domain.schemas)]
        types = action.parameters.values()
        if len(types) != len(step.arguments) or not all(
            kind in words.supertypes(words.objects[known(name, "object", words.objects)])
            for name, kind in zip(step.arguments, types, strict=True)
        ):
            raise InputError(f"{step} does not fit {Step(step.name, tuple(types))}")
        return action, dict(zip(action.parameters, step.arguments, strict=True))

    def _state(self) -> State:
        words = self.vocabulary
        objects_of_type: dict[str, list[str]] = {kind: [] for kind in words.parents}
        for name, own_type in words.objects.items():
            for kind in words.supertypes(own_type):
                objects_of_type[kind].append(name)
        return State(self.facts, objects_of_type, self.domain.layers)
