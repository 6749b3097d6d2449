"""Rewrite the styles that a pen cannot show or that resvg does not know, for both to read alike."""

import re

import numpy as np

from pib_core.strokes import arc_lengths
from pib_sketch.svg import units
from pib_sketch.svg.css import PROPERTIES, Style, computed
from pib_sketch.svg.document import Document, Node
from pib_sketch.svg.shapes import SHAPES, subpaths_of
from pib_sketch.vector.colours import parse_colour

SOFT_EFFECTS = ("feGaussianBlur", "feDropShadow", "feOffset")
MAX_TEMPLATES = 10  # gradients in a row that borrow their stops


def normalise(document: Document) -> list[str]:
    """Flatten gradients, drop blurs and shadows, and apply `pathLength`. Return the warnings."""
    warnings = []
    in_masks = {part for node in document.nodes if node.tag == "mask" for part in node.walk()}
    for node in document.nodes:
        style = node.style
        if node in in_masks:
            continue
        for name in ("fill", "stroke"):
            server = document.find(style[name]) if style.get(name, "")[:4] == "url(" else None
            if server and server.tag.endswith("Gradient"):
                style[name] = _mean_colour(document, server)
                warnings.append(f"a {server.tag} is drawn as one flat colour")
        if "filter" in style and _is_soft(document, style["filter"]):
            del style["filter"]
            warnings.append("filters such as blur and shadow are not drawn")
    if any(node.get("pathLength") for node in document.nodes):
        _apply_path_lengths(document.root, PROPERTIES)
    return warnings


def _mean_colour(document: Document, gradient: Node) -> str:
    for _ in range(MAX_TEMPLATES):
        if stops := [child for child in gradient.children if child.tag == "stop"]:
            break
        gradient = document.find(gradient.href) or gradient
    else:
        return "none"
    styles = [computed(stop.style, PROPERTIES) for stop in stops]
    inks = [parse_colour(style["stop-color"]) or ((0.0, 0.0, 0.0), 1.0) for style in styles]
    opacities = [
        opacity * units.parse_opacity(style["stop-opacity"])
        for (_, opacity), style in zip(inks, styles, strict=True)
    ]
    levels = 255 * np.average([colour for colour, _ in inks], 0, np.add(opacities, 1e-6))
    return "rgba({:.0f},{:.0f},{:.0f},{:.3f})".format(*levels, sum(opacities) / len(stops))


def _is_soft(document: Document, value: str) -> bool:
    """Return whether a filter blurs or casts a shadow. One that is not there counts too."""
    if not value.startswith("url("):
        return bool(re.search(r"blur|shadow", value))
    effects = document.find(value)
    return not effects or any(effect.tag in SOFT_EFFECTS for effect in effects.children)


def _apply_path_lengths(node: Node, parent: Style) -> None:
    """Restate dashes that are given as shares of a stated length in user units."""
    style, stated = computed(node.style, parent), units.numbers(node.get("pathLength"))
    if node.tag in SHAPES and stated and stated[0] > 0 and style["stroke-dasharray"] != "none":
        subpaths = subpaths_of(node, units.Viewport(100, 100), 0.0)
        # A dash that is meant to span the path must not fall short by our flattening.
        scale = 1.001 * sum(arc_lengths(points)[-1] for points, _ in subpaths) / stated[0]
        for name in ("stroke-dasharray", "stroke-dashoffset"):
            node.style[name] = " ".join(str(scale * value) for value in units.numbers(style[name]))
    for child in node.children:
        _apply_path_lengths(child, style)
