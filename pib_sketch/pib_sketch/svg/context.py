"""What an element or a marker takes over from its ancestors: transform, style and viewport."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from pib_core.arrays import Array
from pib_sketch.svg import units
from pib_sketch.svg.css import PROPERTIES, Style, computed
from pib_sketch.svg.document import Node, check_nesting
from pib_sketch.svg.units import Viewport, affine

INKSCAPE = "{http://www.inkscape.org/namespaces/inkscape}"
ORIGINS = {"left": "0%", "top": "0%", "center": "50%", "right": "100%", "bottom": "100%"}

MARKER_SIZE = 3.0  # stroke widths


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
        """Return a child's context, with its own style and transform applied."""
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
            opacity=self.opacity * units.parse_opacity(style["opacity"]),
            layer=self.layer or _layer_name(node, self.depth),
            depth=self.depth + 1,
        )

    def transformed(self, matrix: Array) -> "Context":
        """Return the context whose user units lead to these by the 3 x 3 `matrix`."""
        return replace(self, matrix=self.matrix @ matrix)

    def shifted(self, node: Node) -> "Context":
        """Return the context with its origin at an element's x and y."""
        return self.transformed(affine(*(self.viewport.length(node.get(a), a) for a in "xy")))

    def in_viewport(self, node: Node, width: float, height: float) -> "Context":
        """Return the context for the children of an element that may have a viewBox."""
        inner = self
        if box := units.parse_view_box(node.get("viewBox")):
            inner = self.transformed(units.view_box_transform(box, width, height, node))
            width, height = box[2:]
        return replace(inner, viewport=replace(self.viewport, width=width, height=height))


def _transform(style: Style, viewport: Viewport) -> Array:
    words = style["transform-origin"].split() or ["0", "0"]
    words = [*words, "center"][:2]
    if words[0] in ("top", "bottom") or words[1] in ("left", "right"):
        words.reverse()
    x, y = (viewport.length(ORIGINS.get(w, w), axis) for w, axis in zip(words, "xy", strict=True))
    return affine(x, y) @ units.parse_transform(style["transform"]) @ affine(-x, -y)


def _layer_name(node: Node, depth: int) -> str:
    """Inkscape marks its layers; other editors export them as top groups named Layer."""
    if node.get(f"{INKSCAPE}groupmode") == "layer":
        return node.get(f"{INKSCAPE}label") or node.get("id") or "layer"
    if node.tag == "g" and depth == 1 and node.get("id").lower().startswith("layer"):
        return node.get("data-name") or node.get("id")
    return ""


def marker_pose(marker: Node, points: Array, joint: int, width: float, is_start: bool) -> Array:
    """Return the transform to that point of a stroke, turned and scaled as the marker asks."""
    orient = marker.get("orient")
    before, at, after = points.take([joint - 1, joint, joint + 1], axis=0, mode="clip") @ [1, 1j]
    if orient.startswith("auto"):
        turn = np.angle(sum(step / abs(step) for step in (at - before, after - at) if step))
        turn += math.pi * (is_start and orient == "auto-start-reverse")
    else:
        turn = math.radians(sum(units.numbers(orient)))
    axis = np.exp(1j * turn) * (1.0 if marker.get("markerUnits") == "userSpaceOnUse" else width)
    return np.array([[axis.real, -axis.imag, at.real], [axis.imag, axis.real, at.imag], [0, 0, 1]])


def in_marker(marker: Node, place: Context) -> Context:
    """Return the context of a marker's content, whose reference point lies at the place."""
    length = place.viewport.length
    size = (length(marker.get(name), "", MARKER_SIZE) for name in ("markerWidth", "markerHeight"))
    fresh = replace(place, style={**PROPERTIES, "color": place.style["stroke"]})
    inner = fresh.entering(marker).in_viewport(marker, *size)
    reference = np.array([length(marker.get("refX"), "x"), length(marker.get("refY"), "y")])
    shift = place.matrix[:2, 2] - units.transform_points(reference, inner.matrix)
    return replace(inner, matrix=affine(*shift) @ inner.matrix)
