"""PDDL text as nested lists, in which every word and bracket knows its file and line."""

import re
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any, NoReturn

from pib_core.errors import InputError
from pib_core.files import PathLike, decode_text, read_bytes

Node = Any  # A word or a block, as the user wrote it.
MAX_DEPTH = 100
MAX_NAMES_LISTED = 12
TOKEN = re.compile(r"[()]|\??[^\s()?]+|\?")
UNSUPPORTED = {
    word: feature
    for feature, words in {
        "durative actions": ":durative-action",
        "processes or events": ":process :event",
        "constraints or preferences": ":constraints preference",
        "hierarchical tasks": ":task :method :htn",
        "uncertain effects": "oneof probabilistic",
        "numeric fluents, only action costs": "< > <= >= assign decrease scale-up scale-down",
    }.items()
    for word in words.split()
}


class Word(str):
    """A name or keyword, in lower case."""

    place = ""


class Block(list[Node]):
    """What a pair of brackets holds."""

    place = ""


def fail(node: Node, message: str) -> NoReturn:
    """Raise an InputError that names the place of the node, if it came from a text."""
    place = getattr(node, "place", "")
    raise InputError(f"{place}: {message}" if place else message)


def known(node: Node, kind: str, names: Collection[str]) -> str:
    """Return a word that is among the names, or fail with the nearest of them."""
    if isinstance(node, list):
        fail(node, f"expected the name of one {kind}, not a bracket")
    if node in names:
        return str(node)
    if node in UNSUPPORTED:
        fail(node, f"cannot use {node}: the planner has no {UNSUPPORTED[node]}")
    near = get_close_matches(node, names) or get_close_matches(node, names, MAX_NAMES_LISTED, 0)
    fail(node, f"unknown {kind} {node!r}; " + (f"try {', '.join(near)}" if near else "declare it"))


def block(node: Node, form: str, length: int | None = None) -> list[Node]:
    """Return a block that starts with a word, or fail with the form that it should have."""
    starts_with_word = isinstance(node, list) and node and isinstance(node[0], str)
    if not starts_with_word or length not in (None, len(node)):
        fail(node, f"expected {form}" + (f", not {node!r}" if isinstance(node, str) else ""))
    return node


def new_name(node: Node, kind: str) -> str:
    """Return a word that may name a variable, an object or the like."""
    start = r"\?" if kind == "variable" else r"(?![?:-])"
    if not isinstance(node, str) or not re.fullmatch(start + r"[^\s();?,]+", node):
        example = "?x" if kind == "variable" else "my-name"
        found = repr(node) if isinstance(node, str) else "a bracket"
        fail(node, f"{found} is no valid {kind} name; write it like {example}")
    return str(node)


def typed_list(nodes: Node) -> list[tuple[Node, Node]]:
    """Return each name of `a b - type c` with its type."""
    if not isinstance(nodes, list):
        fail(nodes, f"expected a list in brackets, not {nodes!r}")
    pairs: list[tuple[Node, Node]] = []
    waiting: list[Node] = []
    rest = iter(nodes)
    for node in rest:
        if node == "-":
            kind = next(rest, None)
            if kind is None:
                fail(node, "a type must follow the dash")
            pairs += [(name, kind) for name in waiting]
            waiting = []
        else:
            waiting.append(node)
    return pairs + [(name, "object") for name in waiting]


def read_text(path: PathLike) -> str:
    """Return a file's text."""
    data = read_bytes(path)
    try:
        return decode_text(data)
    except InputError:
        return data.decode("latin-1")  # Older files have their authors' names in it.


def parse(text: str, source: str, keyword_depth: int | None = None) -> Block:
    """Return a text's outermost nodes.

    All of a file's :keywords lie equally deep in brackets, which shows where one is amiss.
    """
    stack = [Block()]
    stack[0].place = f"{source}, line 1"
    last_closed = 1
    for number, line in enumerate(re.split(r"\r\n?|\n", text.lstrip("\ufeff")), 1):
        place = f"{source}, line {number}"
        code = line.partition(";")[0].lower()
        if re.search(r"[\x00-\x08\x0e-\x19]", code):
            raise InputError(f"{place}: this is not text; give a PDDL file")
        for token in TOKEN.findall(re.sub(r"(?<![^\s)])-(?=[a-z])", "- ", code)):
            if token == ")":
                if len(stack) == 1:
                    raise InputError(f"{place}: a ) closes nothing; remove one here or above")
                stack.pop()
                last_closed = number
                continue
            node = Block() if token == "(" else Word(token)
            node.place = place
            if token[0] == ":" and keyword_depth not in (None, len(stack) - 1):
                if len(stack) - 1 < (keyword_depth or 0):
                    raise InputError(
                        f"{source}, line {last_closed}: a ) too many, or a ( too few, "
                        f"before {token} in line {number}"
                    )
                unclosed = stack[-1] or stack[-2]
                fail(unclosed, f"a ( is not closed before {token} in line {number}; add a )")
            stack[-1].append(node)
            if isinstance(node, Block):
                stack.append(node)
                if len(stack) > MAX_DEPTH:
                    fail(node, f"brackets are nested more than {MAX_DEPTH} deep")
    if len(stack) > 1:
        fail(stack[-1], f"a ( is not closed when the text ends in line {number}; add a )")
    return stack[0]


def definition(text: str, source: str, kind: str) -> tuple[Word, list[Node]]:
    """Return the name and the sections of `(define (domain NAME) ...)`, or of a problem."""
    form = f"(define ({kind} NAME) ...)"
    whole = parse(text, source, keyword_depth=2)
    nodes = [node for node in whole if node[:1] != ["in-package"]]  # A relic of Lisp.
    if not nodes:
        fail(whole, f"it is empty; expected {form}")
    define = block(nodes[0], form)
    known(define[0], "keyword", ["define"])
    found, name = block(define[1] if len(define) > 1 else define, form, 2)
    if known(found, "keyword", ["domain", "problem"]) != kind:
        fail(found, f"this is a {found}, not a {kind}; give the domain first, then the problem")
    if nodes[1:]:
        fail(nodes[1], f"there is more after the end of the {kind}; remove it")
    new_name(name, kind)
    return name, define[2:]


def by_keyword(sections: list[Node], keywords: Collection[str]) -> dict[str, list[Node]]:
    """Return the sections that start with each of the keywords."""
    found: dict[str, list[Node]] = {keyword: [] for keyword in keywords}
    for section in sections:
        block(section, "a section like (:keyword ...)")
        found[known(section[0], "keyword", keywords)].append(section)
    return found
