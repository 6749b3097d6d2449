"""SVG's <text>, set in our single-stroke font."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pib_core.arrays import Array
from pib_sketch.font import EM, set_line
from pib_sketch.svg.context import Context
from pib_sketch.svg.document import Node

ANCHORS = {"middle": 0.5, "end": 1.0}
XML_SPACE = "{http://www.w3.org/XML/1998/namespace}space"
WIDTH_SCALE = 0.82  # Hershey's letters are wider than those of the fonts that they replace.


class TextRun(NamedTuple):
    """Strokes of one style, in the user units of its context."""

    strokes: list[Array]
    context: Context
    missing: list[str]


def runs_of_text(node: Node, context: Context) -> list[TextRun]:
    """Lay out a <text> and its spans. Each run names the characters that the font lacks."""
    runs: list[TextRun] = []
    chunk: list[TextRun] = []  # the runs since the last absolute position, anchored together
    start = x = y = 0.0

    def end_chunk() -> None:
        shift = ANCHORS.get(chunk[0].context.style["text-anchor"], 0) * (x - start) if chunk else 0
        runs.extend(r._replace(strokes=[s - (shift, 0) for s in r.strokes]) for r in chunk)
        chunk.clear()

    for placed, text, inner in _spans(node, context):
        length = inner.viewport.length
        if placed:
            if placed.get("x"):
                end_chunk()
                start = x = length(placed.get("x"), "x")
            x += length(placed.get("dx"), "x")
            y = length(placed.get("y"), "y", y) + length(placed.get("dy"), "y")
        text = re.sub(r"\s", " ", text)
        if node.get(XML_SPACE) != "preserve":
            text = re.sub(" +", " ", text if chunk else text.lstrip())
        if text:
            (strokes, width), missing = set_line(text)
            scale = np.array([WIDTH_SCALE, 1]) * inner.viewport.font_size / EM
            chunk.append(TextRun([stroke * scale + (x, y) for stroke in strokes], inner, missing))
            x += width * scale[0]
    end_chunk()
    return runs


def _spans(node: Node, context: Context) -> Iterator[tuple[Node | None, str, Context]]:
    """Yield each piece of text, with the element that it opens."""
    yield node, node.element.text or "", context
    for child in node.children:
        if child.tag in ("tspan", "a") and child.style.get("display") != "none":
            yield from _spans(child, context.entering(child))
        yield None, child.element.tail or "", context
