"""SVG's <text>, set in our single-stroke font."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pib_core.arrays import Array
from pib_sketch.svg.context import Context
from pib_sketch.svg.document import Node
from pib_sketch.text.hershey import EM
from pib_sketch.text.line import set_line

ANCHORS = {"middle": 0.5, "end": 1.0}
BASELINES = {"middle": 0.25, "central": 0.35, "hanging": 0.7, "text-before-edge": 0.9}  # em
XML_SPACE = "{http://www.w3.org/XML/1998/namespace}space"
WIDTH_SCALE = 0.82  # Hershey's letters are wider than those of the fonts that they replace.


class TextRun(NamedTuple):
    """Strokes of one style, in the user units of its context."""

    strokes: list[Array]
    context: Context
    missing: list[str]


def is_set_by_us(text: Node) -> bool:
    """Return whether a <text> stands on straight lines; resvg sets one that follows a path."""
    return all(part.tag != "textPath" for part in text.walk())


def run_at(text: str, x: float, y: float, context: Context, font: str) -> tuple[TextRun, float]:
    """Return a text that starts there on its baseline, and its width."""
    (strokes, width, _), missing = set_line(text, font)
    scale = np.array([1 if font else WIDTH_SCALE, 1]) * context.viewport.font_size / EM
    run = TextRun([stroke * scale + (x, y) for stroke in strokes], context, missing)
    return run, width * scale[0]


def runs_of_text(node: Node, context: Context, font: str) -> list[TextRun]:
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
            drop = BASELINES.get(inner.style["dominant-baseline"], 0) * inner.viewport.font_size
            run, width = run_at(text, x, y + drop, inner, font)
            chunk.append(run)
            x += width
    end_chunk()
    return runs


def _spans(node: Node, context: Context) -> Iterator[tuple[Node | None, str, Context]]:
    """Yield each piece of text, with the element that it opens."""
    yield node, node.element.text or "", context
    for child in node.children:
        if child.tag in ("tspan", "a") and child.style.get("display") != "none":
            yield from _spans(child, context.entering(child))
        yield None, child.element.tail or "", context
