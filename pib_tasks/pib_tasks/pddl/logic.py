"""What checked formulas mean: whether a condition holds, and what an effect changes."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

Fact = tuple[str, ...]
Formula = tuple[Any, ...]
Variables = Mapping[str, str]  # Each name with its type.
Binding = Mapping[str, str]  # Each variable with its object.


class Action(NamedTuple):
    """An action of a domain."""

    parameters: Variables
    precondition: Formula
    effect: Formula


class Rule(NamedTuple):
    """A derived predicate holds wherever the condition does."""

    predicate: str
    parameters: Variables
    condition: Formula


def predicates_in(condition: Formula, negated: bool = False) -> Iterator[tuple[str, bool]]:
    """Yield each predicate that a condition uses, and whether it is negated there."""
    head, *parts = condition
    if head in ("and", "or", "not", "forall", "exists"):
        for part in parts[1:] if head in ("forall", "exists") else parts:
            yield from predicates_in(part, negated != (head == "not"))
    else:
        yield head, negated


class State:
    """The facts that are true, with all that follows from them by layers of rules."""

    def __init__(
        self,
        facts: frozenset[Fact],
        objects_of_type: Mapping[str, Sequence[str]],
        layers: Sequence[Sequence[Rule]],
    ) -> None:
        self._facts, self._objects_of_type = set(facts), objects_of_type
        for rules in layers:
            count = -1
            while count < len(self._facts):
                count = len(self._facts)
                for rule in rules:
                    for binding in self._bindings(rule.parameters, {}):
                        fact = (rule.predicate, *binding.values())
                        if fact not in self._facts and self.holds(rule.condition, binding):
                            self._facts.add(fact)

    def holds(self, condition: Formula, binding: Binding) -> bool:
        """Return whether a condition is true."""
        head, *parts = condition
        if head in ("and", "or"):
            return (all if head == "and" else any)(self.holds(part, binding) for part in parts)
        if head == "not":
            return not self.holds(parts[0], binding)
        if head in ("forall", "exists"):
            cases = (self.holds(parts[1], inner) for inner in self._bindings(parts[0], binding))
            return all(cases) if head == "forall" else any(cases)
        fact = _ground(condition, binding)
        return fact[1] == fact[2] if head == "=" else fact in self._facts

    def changes(self, effect: Formula, binding: Binding) -> Iterator[tuple[Fact, bool]]:
        """Yield each fact that an effect sets, and its new truth."""
        head, *parts = effect
        if head == "and":
            for part in parts:
                yield from self.changes(part, binding)
        elif head == "forall":
            for inner in self._bindings(parts[0], binding):
                yield from self.changes(parts[1], inner)
        elif head == "when":
            if self.holds(parts[0], binding):
                yield from self.changes(parts[1], binding)
        elif head == "not":
            yield _ground(parts[0], binding), False
        elif head != "increase":
            yield _ground(effect, binding), True

    def _bindings(self, variables: Variables, outer: Binding) -> Iterator[Binding]:
        for objects in product(*(self._objects_of_type[kind] for kind in variables.values())):
            yield {**outer, **dict(zip(variables, objects, strict=True))}


def _ground(atom: Formula, binding: Binding) -> Fact:
    return tuple(binding.get(word, word) for word in atom)
