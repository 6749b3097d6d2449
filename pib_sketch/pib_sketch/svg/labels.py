"""HTML labels in a <foreignObject>, as diagram editors write them: a box of wrapped lines."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

from pib_sketch.svg.context import Context
from pib_sketch.svg.document import Node
from pib_sketch.svg.text import TextRun, run_at

BLOCKS = {"br", "div", "p", "li", "tr", "pre", "h1", "h2", "h3", "h4", "h5", "h6"}
UNSHOWN = {"style", "script", "head", "svg"}
ALIGNMENTS = {"center": 0.5, "middle": 0.5, "right": 1.0, "end": 1.0, "flex-end": 1.0}
LINE_HEIGHT = 1.25  # em, as is the next
BASELINE = 0.95
SLACK = 1.12  # by which a line may be wider than its box, since our letters are not the page's
BREAK = "\0"


def runs_of_label(node: Node, context: Context, font: str) -> list[TextRun]:
    """Lay out all of a label's text in the style of its first piece."""
    pieces = list(_pieces(node, context, []))
    first = next((piece for piece in pieces if piece[0].strip(BREAK).strip()), None)
    if not first:
        return []
    _, inner, boxes = first
    inner = replace(inner, style={**inner.style, "fill": inner.style["color"]})
    length, size = context.viewport.length, inner.viewport.font_size
    x, y = length(node.get("x"), "x"), length(node.get("y"), "y")
    width, height = length(node.get("width"), "x"), length(node.get("height"), "y")
    for box in boxes:
        x += sum(length(box.style.get(name, "")) for name in ("margin-left", "padding-left"))
        y += sum(length(box.style.get(name, "")) for name in ("margin-top", "padding-top"))
        width, height = (
            whole if "%" in (text := box.style.get(name, "")) else length(text, default=whole)
            for name, whole in (("width", width), ("height", height))
        )
    across = _alignment(inner, "text-align", "justify-content")
    wraps = inner.style.get("white-space") not in ("nowrap", "pre") and width > size
    rows: list[list[str]] = []
    for paragraph in "".join(text for text, _, _ in pieces).split(BREAK):
        used = math.inf
        for word in paragraph.split():
            advance = run_at(f"{word} ", 0, 0, inner, font)[1]
            if used == math.inf or (wraps and used + advance > SLACK * width + size / 2):
                rows.append([])
                used = 0.0
            rows[-1].append(word)
            used += advance
    y += _alignment(inner, "align-items") * (height - len(rows) * LINE_HEIGHT * size)
    runs = []
    for number, row in enumerate(map(" ".join, rows)):
        left = x + across * (width - run_at(row, 0, 0, inner, font)[1])
        runs.append(run_at(row, left, y + (number * LINE_HEIGHT + BASELINE) * size, inner, font)[0])
    return runs


def _alignment(context: Context, *names: str) -> float:
    """Return the share of the spare room that lies before the text, by the first property set."""
    value = next(filter(None, map(context.style.get, names)), "start")
    return ALIGNMENTS.get(value.split()[-1], 0.0)


def _pieces(
    node: Node, context: Context, boxes: list[Node]
) -> Iterator[tuple[str, Context, list[Node]]]:
    """Yield each piece of text with its context and the elements around it, and line breaks."""
    yield node.element.text or "", context, boxes
    for child in node.children:
        tag = re.sub(r".*}", "", child.tag).lower()
        if tag not in UNSHOWN and child.style.get("display") != "none":
            edge = BREAK * (tag in BLOCKS), context, boxes
            yield from (edge, *_pieces(child, context.entering(child), [*boxes, child]), edge)
        yield child.element.tail or "", context, boxes
