"""What an element takes over from its ancestors."""

from dataclasses import dataclass, field, replace

import numpy as np

from pib_core.arrays import Array
from pib_sketch.svg.css import PROPERTIES, Style, computed
from pib_sketch.svg.document import Node, check_nesting
from pib_sketch.svg.units import Viewport, fitting, fraction, parse_transform, placement, view_box

INKSCAPE = "{http://www.inkscape.org/namespaces/inkscape}"
ORIGINS = {"left": "0%", "top": "0%", "center": "50%", "right": "100%", "bottom": "100%"}


@dataclass(frozen=True)
class Context:
    """`matrix` leads from user units to the page. In a clip path, only geometry counts."""

    viewport: Viewport
    matrix: Array = field(default_factory=lambda: np.eye(3))
    style: Style = field(default_factory=lambda: PROPERTIES)
    opacity: float = 1.0
    layer: str = ""
    depth: int = 0
    is_clip: bool = False

    def entering(self, node: Node) -> "Context":
        check_nesting(self.depth + 1)
        style, viewport = computed(node.style, self.style), self.viewport
        if "font-size" in node.style:
            size = viewport.font_size
            size = Viewport(size, size, size).length(style["font-size"], default=size)
            viewport = replace(viewport, font_size=size)
        return replace(
            self,
            viewport=viewport,
            matrix=self.matrix @ _transform(style, viewport) if style["transform"] else self.matrix,
            style=style,
            opacity=self.opacity * fraction(style["opacity"]),
            layer=self.layer or _layer_name(node, self.depth),
            depth=self.depth + 1,
        )

    def moved_by(self, matrix: Array) -> "Context":
        return replace(self, matrix=self.matrix @ matrix)

    def offset_of(self, node: Node) -> Array:
        """Return the shift by an element's x and y."""
        return placement(*(self.viewport.length(node.get(axis), axis) for axis in "xy"))

    def in_viewport(self, node: Node, width: float, height: float) -> "Context":
        """Return the context for the children of an element that may have a viewBox."""
        matrix = self.matrix
        if box := view_box(node.get("viewBox")):
            matrix = matrix @ fitting(box, width, height, node.get("preserveAspectRatio"))
            width, height = box[2:]
        return replace(
            self, matrix=matrix, viewport=replace(self.viewport, width=width, height=height)
        )


def _transform(style: Style, viewport: Viewport) -> Array:
    words = style["transform-origin"].split() or ["0", "0"]
    words = [*words, "center"][:2]
    if words[0] in ("top", "bottom") or words[1] in ("left", "right"):
        words.reverse()
    x, y = (viewport.length(ORIGINS.get(w, w), axis) for w, axis in zip(words, "xy", strict=True))
    return placement(x, y) @ parse_transform(style["transform"]) @ placement(-x, -y)


def _layer_name(node: Node, depth: int) -> str:
    """Inkscape marks its layers; other editors export them as top groups named Layer."""
    if node.get(f"{INKSCAPE}groupmode") == "layer":
        return node.get(f"{INKSCAPE}label") or node.get("id") or "layer"
    if node.tag == "g" and depth == 1 and node.get("id").lower().startswith("layer"):
        return node.get("data-name") or node.get("id")
    return ""
