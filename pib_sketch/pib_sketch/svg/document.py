"""An SVG file as a tree of styled nodes, within stated limits. Nothing outside it is opened."""

import re
import zlib
from collections.abc import Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from pib_core.errors import InputError
from pib_core.files import decode_text
from pib_sketch.svg.css import Style, declared_styles, written_out

MAX_BYTES = 16 * 2**20  # of SVG text, once unzipped and with its entities written out
MAX_NESTING = 100
MAX_ELEMENTS = 100_000  # with every <use> written out
GZIP_MAGIC = b"\x1f\x8b"
SVG_PREFIX = "{http://www.w3.org/2000/svg}"
XLINK_HREF = "{http://www.w3.org/1999/xlink}href"


class Node:
    """An element. `style` has its own CSS properties, and nothing inherited."""

    def __init__(self, element: Element, styles: dict[Element, dict[str, str]]) -> None:
        self.element, self.style = element, styles[element]
        self.tag = element.tag.removeprefix(SVG_PREFIX)
        self.href = self.get("href") or self.get(XLINK_HREF)
        self.children = [Node(child, styles) for child in element]

    def get(self, attribute: str, default: str = "") -> str:
        """Return an attribute's value without the white space around it."""
        return self.element.get(attribute, default).strip()

    def walk(self) -> Iterator["Node"]:
        """Yield this node and all below it, in document order."""
        yield self
        for child in self.children:
            yield from child.walk()


class Document:
    """Parses plain or zipped SVG. Raises InputError if it is damaged or over a limit."""

    def __init__(self, data: bytes) -> None:
        tree = _parse(_text_of(data))
        if tree.tag.removeprefix(SVG_PREFIX) != "svg":
            raise InputError("this XML or HTML is not an SVG; give a picture or an SVG file")
        self._declared = declared_styles(tree)
        self.root = Node(tree, self._declared)
        self.nodes = list(self.root.walk())
        self._by_id = {node.get("id"): node for node in reversed(self.nodes)}
        self._measure(self.root, 1, {})
        self._twins = Node(holder := Element("defs"), {holder: {}})
        self._write_out(self.root, {}, ())
        self.root.children += [self._twins] * bool(self._twins.children)

    def find(self, reference: str) -> Node | None:
        """Return the node that "#id" or "url(#id)" names."""
        match = re.match(r"""(?:url\(\s*["']?)?#([^"')\s]+)""", reference)
        return self._by_id.get(match[1]) if match else None

    def _write_out(self, node: Node, inherited: Style, used: tuple[Node, ...]) -> None:
        """Resolve variables. A <use> hands its own down, so it gets a twin of what it refers to."""
        node.style, variables = written_out(node.style, inherited)
        target = self.find(node.href) if variables and node.tag == "use" else None
        if target and target not in used and self._has_variables(target):
            element = Element(
                target.element.tag, target.element.attrib, id=f"pib-{len(self.nodes)}"
            )
            element.text, element[:] = target.element.text, list(target.element)
            self._declared[element] = self._declared[target.element]
            twin = Node(element, self._declared)
            node.href, self._by_id[twin.get("id")] = f"#{twin.get('id')}", twin
            self._twins.children.append(twin)
            self.nodes += twin.walk()
            check_expansion(len(self.nodes))
            self._write_out(twin, variables, (*used, target))
        for child in node.children:
            self._write_out(child, variables, used)

    def _has_variables(self, node: Node) -> bool:
        """Return whether anything in the node reads a variable, or may hand one on."""
        return any(
            part.tag == "use" or "var(" in "".join(self._declared[part.element].values()).lower()
            for part in node.walk()
        )

    def _measure(self, node: Node, depth: int, known: dict[Node, int]) -> int:
        """Return how many elements a node expands to, refusing too many before any is drawn."""
        check_nesting(depth)
        if node not in known:
            known[node] = 0  # for a reference to it from within, which is not followed
            used = self.find(node.href) if node.tag == "use" else None
            parts = [used] if used else node.children
            known[node] = 1 + sum(self._measure(part, depth + 1, known) for part in parts)
            check_expansion(known[node])
        return known[node]


def check_nesting(depth: int) -> None:
    """Raise InputError beyond MAX_NESTING levels."""
    if depth > MAX_NESTING:
        raise InputError(
            f"the drawing is over the nesting limit of {MAX_NESTING} levels; ungroup it"
        )


def check_expansion(count: int, limit: int = MAX_ELEMENTS, unit: str = "elements") -> None:
    """Raise InputError if the SVG comes to more than `limit` once its references are followed."""
    if count > limit:
        raise InputError(f"the drawing is over the expansion limit of {limit} {unit}; simplify it")


def _check_bytes(count: int, limit: str) -> None:
    if count > MAX_BYTES:
        raise InputError(f"the drawing is over the {limit} of {MAX_BYTES // 2**20} MB; simplify it")


def _text_of(data: bytes) -> str:
    if data.startswith(GZIP_MAGIC):
        try:
            data = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(data, MAX_BYTES + 1)
        except zlib.error as error:
            raise InputError(f"the zipped file is damaged ({error}); save it again") from None
    _check_bytes(len(data), "size limit")
    try:
        return decode_text(data).lstrip()
    except InputError as failure:
        declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", data)
        try:
            return data.decode(declared[1].decode() if declared else "cp1252").lstrip()
        except (LookupError, ValueError):
            raise failure from None


def _parse(text: str) -> Element:
    """Parse XML with expat, which opens no outside file unless it is given a handler for that."""
    builder, parser = TreeBuilder(), expat.ParserCreate(namespace_separator="}")
    entities: dict[str, str] = {}
    depth = count = 0

    def qualified(name: str) -> str:
        return "{" + name if "}" in name else name

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        check_nesting(depth)
        check_expansion(count)
        builder.start(qualified(tag), {qualified(key): value for key, value in attributes.items()})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(qualified(tag))

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = lambda name, _, value, *__: entities.setdefault(name, value or "")
    parser.EndDoctypeDeclHandler = lambda: _check_entities(text, entities)
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        if "amplification" in str(error):
            _check_bytes(MAX_BYTES + 1, "entity expansion limit")
        raise InputError(f"the SVG is damaged or cut short ({error}); save it again") from None
    return builder.close()


def _check_entities(text: str, entities: dict[str, str]) -> None:
    sizes: dict[str, int] = {}

    def expanded_size(content: str, depth: int) -> int:
        check_nesting(depth)
        size = len(content)
        for name in re.findall(r"&([^;&\s]+);", content):
            if name not in sizes:
                sizes[name] = expanded_size(entities.get(name, ""), depth + 1)
            size += sizes[name]
        _check_bytes(size, "entity expansion limit")
        return size

    expanded_size(text, 0)
