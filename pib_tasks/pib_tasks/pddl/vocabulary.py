"""The names that a domain and a problem declare, and formulas checked against them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from pib_tasks.pddl.logic import Fact, Formula, Variables
from pib_tasks.pddl.syntax import Node, block, fail, known, new_name, typed_list

CONNECTIVES = ("and", "or", "not", "imply", "forall", "exists", "when", "increase", "=")
NO_NUMBERS = "the planner has no numeric fluents, only action costs"


@dataclass
class Vocabulary:
    """Types with their parents, objects with their type, and the types that predicates take."""

    parents: dict[str, set[str]] = field(default_factory=lambda: {"object": set()})
    objects: dict[str, str] = field(default_factory=dict)
    predicates: dict[str, tuple[str, ...]] = field(default_factory=dict)
    functions: dict[str, tuple[str, ...]] = field(default_factory=dict)
    derived: set[str] = field(default_factory=set)

    def supertypes(self, kind: str) -> set[str]:
        """Return all the types that an object of this type has."""
        found = {kind, "object"}
        while more := {parent for each in found for parent in self.parents[each]} - found:
            found |= more
        return found

    def declare_types(self, nodes: Node) -> None:
        """Add a typed list of types. A parent needs no declaration of its own."""
        for child, parent in typed_list(nodes):
            name = new_name(child, "type")
            if isinstance(parent, str):
                self.parents.setdefault(new_name(parent, "type"), set())
            self.parents.setdefault(name, set()).update({self._type(parent)} - {name, "object"})

    def declare_object(self, name: Node, kind: Node) -> None:
        """Add an object or a constant."""
        kind = known(kind, "type", self.parents)
        if self.objects.setdefault(new_name(name, "object"), kind) != kind:
            fail(name, f"{name} has the types {self.objects[name]} and {kind}; give it one")

    def declare(self, node: Node, kind: str) -> None:
        """Add a predicate or a function."""
        head, *parameters = block(node, f"a {kind} like (name ?x - type)")
        if head in CONNECTIVES:
            fail(head, f"{head!r} is a word of PDDL; give the {kind} another name")
        types = tuple(type_ for _, type_ in self._typed_variables(parameters))
        declared = self.predicates if kind == "predicate" else self.functions
        if declared.setdefault(new_name(head, kind), types) != types:
            fail(head, f"the {kind} {head} is declared already, as {_form(head, declared)}")

    def variables(self, nodes: Node) -> Variables:
        """Return a typed list of different variables."""
        variables: dict[str, str] = {}
        for name, kind in self._typed_variables(nodes):
            if name in variables:
                fail(name, f"{name} is declared twice; rename one")
            variables[str(name)] = kind
        return variables

    def atom(self, node: Node, scope: Variables, kind: str = "predicate") -> Fact:
        """Return a predicate or a function with its arguments."""
        head, *terms = block(node, f"a {kind} with its arguments in brackets")
        declared = self.predicates if kind == "predicate" else self.functions
        if head == "=":
            if any(isinstance(term, list) for term in terms):
                fail(head, NO_NUMBERS)
            declared = {"=": ("object", "object")}
        types = declared[known(head, kind, declared)]
        for term in terms:
            if isinstance(term, list):
                fail(head, f"a bracket cannot be an argument of {head}; is a ) missing?")
        if len(terms) != len(types):
            count = f"{len(types)} argument{'s' * (len(types) != 1)}"
            fail(head, f"{head} takes {count}, not {len(terms)}: {_form(head, declared)}")
        for term, wanted in zip(terms, types, strict=True):
            if term.startswith("?"):
                known(term, "variable", scope)
            elif wanted not in self.supertypes(self.objects[known(term, "object", self.objects)]):
                fit = [name for name, its in self.objects.items() if wanted in self.supertypes(its)]
                fail(
                    term,
                    f"{term} is of type {self.objects[term]}, but {head} needs {wanted} there"
                    + (f"; try {', '.join(fit[:12])}" if fit else ""),
                )
        return tuple(map(str, node))

    def fact(self, node: Node, scope: Variables) -> Fact:
        """Return an atom whose truth can be set."""
        fact = self.atom(node, scope)
        if fact[0] == "=" or fact[0] in self.derived:
            fail(node, f"{fact[0]} follows from other facts and cannot be set")
        return fact

    def condition(self, node: Node, scope: Variables) -> Formula:
        """Return a precondition or a goal."""
        if node == []:
            return ("and",)
        head, *parts = block(node, "a condition in brackets")
        if head in ("and", "or"):
            return (str(head), *(self.condition(part, scope) for part in parts))
        if head == "not":
            return ("not", self.condition(block(node, "(not CONDITION)", 2)[1], scope))
        if head == "imply":
            _, premise, conclusion = block(node, "(imply CONDITION CONDITION)", 3)
            return self.condition(["or", ["not", premise], conclusion], scope)
        if head in ("forall", "exists"):
            variables = self.variables(block(node, f"({head} (?x - type) CONDITION)", 3)[1])
            inner = self.condition(parts[1], {**scope, **variables})
            return (str(head), variables, inner) if variables else inner
        return self.atom(node, scope)

    def effect(self, node: Node, scope: Variables, is_nested: bool = False) -> Formula:
        """Return an action's effect."""
        if node == []:
            return ("and",)
        head, *parts = block(node, "an effect in brackets")
        if head == "and":
            return ("and", *(self.effect(part, scope, is_nested) for part in parts))
        if head == "not":
            return ("not", self.fact(block(node, "(not FACT)", 2)[1], scope))
        if head == "forall":
            variables = self.variables(block(node, "(forall (?x - type) EFFECT)", 3)[1])
            return ("forall", variables, self.effect(parts[1], {**scope, **variables}, True))
        if head == "when":
            block(node, "(when CONDITION EFFECT)", 3)
            return ("when", self.condition(parts[0], scope), self.effect(parts[1], scope, True))
        if head == "increase":
            _, total, cost = block(node, "(increase (total-cost) COST)", 3)
            if total != ["total-cost"] or is_nested:
                fail(node, f"{NO_NUMBERS}: (increase (total-cost) COST), outside when and forall")
            self.functions.setdefault("total-cost", ())
            amount = self.atom(cost, scope, "function") if isinstance(cost, list) else number(cost)
            return ("increase", ("total-cost",), amount)
        return self.fact(node, scope)

    def _typed_variables(self, nodes: Node) -> list[tuple[Node, str]]:
        pairs = typed_list(nodes)
        for name, _ in pairs:
            new_name(name, "variable")
        return [(name, self._type(kind)) for name, kind in pairs]

    def _type(self, node: Node) -> str:
        if isinstance(node, str):
            return known(node, "type", self.parents)
        known(block(node, "a type, or (either TYPE ...)")[0], "keyword", ["either"])
        # The planner has no `either`, but a type may have several parents.
        members = sorted(known(member, "type", self.parents) for member in node[1:])
        union = "|".join(["either", *members])
        self.parents.setdefault(union, set())
        for member in members:
            self.parents[member].add(union)
        return union


def number(node: Node) -> str:
    """Return a cost, which the planner needs whole."""
    if not isinstance(node, str) or not re.fullmatch(r"[0-9]{1,9}(\.0*)?", node):
        fail(node, f"expected a whole number from 0 to 999999999; {NO_NUMBERS}")
    return node.partition(".")[0]


def _form(name: str, declared: Mapping[str, tuple[str, ...]]) -> str:
    return f"({' '.join([name, *declared[name]])})"
