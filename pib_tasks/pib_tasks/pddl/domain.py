"""A PDDL domain: its types, predicates and actions."""

from copy import deepcopy

from pib_core.files import PathLike
from pib_tasks.pddl.logic import Action, Rule, predicates_in
from pib_tasks.pddl.syntax import (
    Node,
    block,
    by_keyword,
    definition,
    fail,
    known,
    new_name,
    parse,
    read_text,
    typed_list,
)
from pib_tasks.pddl.vocabulary import NO_NUMBERS, Vocabulary

SECTIONS = ":requirements :types :constants :predicates :functions :derived :action"
FIELDS = (":parameters", ":precondition", ":effect")


class Domain:
    """A checked domain. A mistake in the text is an InputError with `name` and the line."""

    def __init__(self, text: str, name: str = "the domain") -> None:
        own_name, sections = definition(text, name, "domain")
        self.name = str(own_name)
        self.vocabulary = Vocabulary()
        self.schemas: dict[str, Action] = {}
        self.layers: list[list[Rule]] = []
        self._add(sections)

    @classmethod
    def load(cls, path: PathLike) -> "Domain":
        """Read a domain file."""
        return cls(read_text(path), str(path))

    @property
    def actions(self) -> dict[str, int]:
        """Each action's number of parameters."""
        return {name: len(action.parameters) for name, action in self.schemas.items()}

    @property
    def predicates(self) -> dict[str, tuple[str, ...]]:
        """The types of each predicate's arguments."""
        return dict(self.vocabulary.predicates)

    def with_actions(self, *pddl_texts: str) -> "Domain":
        """Return a domain with more `(:action ...)` blocks, which replace those of their name.

        A text may also hold other sections, such as `(:predicates ...)`.
        """
        domain = deepcopy(self)
        for number, text in enumerate(pddl_texts, 1):
            whole = parse(text, f"added action {number}", keyword_depth=1)
            if not whole:
                fail(whole, "it is empty; expected (:action NAME ...)")
            domain._add(whole)
        return domain

    def _add(self, sections: list[Node]) -> None:
        found, words = by_keyword(sections, SECTIONS.split()), self.vocabulary
        # Requirements are often wrong, so only what a domain really uses is refused.
        for section in found[":requirements"]:
            for word in section[1:]:
                if word[:1] != ":":
                    fail(word, "expected a requirement like :strips")
        for section in found[":types"]:
            words.declare_types(section[1:])
        for section in found[":constants"]:
            for name, kind in typed_list(section[1:]):
                words.declare_object(name, kind)
        for section in found[":predicates"]:
            for predicate in section[1:]:
                words.declare(predicate, "predicate")
        for section in found[":functions"]:
            for function, kind in typed_list(section[1:]):
                if kind not in ("number", "object"):
                    fail(kind, f"a function must be a number; {NO_NUMBERS}")
                words.declare(function, "function")
        if found[":derived"]:
            self._add_rules(found[":derived"])
        added: dict[str, Action] = {}
        for section in found[":action"]:
            name = new_name(section[1] if section[1:] else section, "action")
            if name in added:
                fail(section, f"there are two actions named {name}; rename one")
            added[name] = self._action(section[2:])
        self.schemas.update(added)

    def _action(self, nodes: list[Node]) -> Action:
        fields: dict[str, Node] = {}
        rest = iter(nodes)
        for key in rest:
            if known(key, "keyword", FIELDS) in fields:
                fail(key, f"the action has {key} twice; remove one")
            fields[key] = next(rest, None)
            if not isinstance(fields[key], list):
                fail(key, f"a bracket must follow {key}")
        parameters, precondition, effect = (fields.get(key, []) for key in FIELDS)
        scope = self.vocabulary.variables(parameters)
        return Action(
            scope,
            self.vocabulary.condition(precondition, scope),
            self.vocabulary.effect(effect, scope),
        )

    def _add_rules(self, sections: list[Node]) -> None:
        """Layer the rules so that a negated predicate is complete before it is used."""
        words, rules = self.vocabulary, [rule for layer in self.layers for rule in layer]
        for section in sections:
            _, head, condition = block(section, "(:derived (PREDICATE ?x) CONDITION)", 3)
            scope = words.variables(block(head, "(PREDICATE ?x)")[1:])
            name = words.atom([head[0], *scope], scope)[0]
            rules.append(Rule(name, scope, words.condition(condition, scope)))
            words.derived.add(name)
        depths = dict.fromkeys(words.derived, 0)
        for _ in range(len(depths) + 1):
            before = dict(depths)
            for rule in rules:
                for used, negated in predicates_in(rule.condition):
                    if used in depths:
                        depths[rule.predicate] = max(depths[rule.predicate], depths[used] + negated)
            if depths == before:
                break
        else:
            fail(sections[0], "a derived predicate depends on its own negation")
        self.layers = [
            [rule for rule in rules if depths[rule.predicate] == depth]
            for depth in sorted(set(depths.values()))
        ]
