"""Walk an SVG as a viewer does, and list what it paints.

Pictures and patterns are only framed, and effects are passed over: resvg shows what they make.
"""

from dataclasses import replace

import numpy as np
import shapely

from pib_core.arrays import Array
from pib_sketch.geometry import area_of, as_lines
from pib_sketch.svg import units
from pib_sketch.svg.context import Context, in_marker, marker_pose
from pib_sketch.svg.css import PROPERTIES
from pib_sketch.svg.document import Document, Node, check_expansion
from pib_sketch.svg.labels import runs_of_label
from pib_sketch.svg.pictures import Pictures
from pib_sketch.svg.shapes import SHAPES, Subpath, dashes_of, subpaths_of
from pib_sketch.svg.text import is_set_by_us, runs_of_text
from pib_sketch.text.line import missing_message
from pib_sketch.vector.colours import BLACK, Colour, darkness, parse_colour
from pib_sketch.vector.paints import EPSILON, OPAQUE, Kind, Paint, clipped

MAX_POINTS = 2_000_000
MAX_LETTERS = 50_000
MAX_COORDINATE = 1e12  # px; geometry beyond this is an exporter's slip
MIN_DISC_WIDTH = 0.015  # of the page
SEE_THROUGH = 0.5  # the opacity of a frame that hides nothing
SWITCH_CHOICES = (*SHAPES, "g", "a", "svg", "use", "text", "image", "switch", "foreignObject")
XHTML = "http://www.w3.org/1999/xhtml"


class Painter:
    """Paints one document, and collects `warnings`. `font` is the one that the user has named."""

    def __init__(self, document: Document, pictures: Pictures, page_side: float, font: str) -> None:
        self.warnings: dict[str, None] = {}  # a set that keeps its order
        self._document, self._epsilon = document, EPSILON * page_side
        self._page_side, self._pictures, self._font = page_side, pictures, font
        self._elements = self._points = self._letters = 0
        self._unfinished: set[Node] = set()
        self._masking: set[Node] = set()
        self._windows: dict[object, shapely.Geometry | None] = {}

    def _paint(self, node: Node, parent: Context, use: Node | None = None) -> list[Paint]:
        """Return a node's paints, bottom first. `use` is the element that refers to it."""
        self._elements += 1
        check_expansion(self._elements)
        context = parent.entering(node)
        scale = units.scale_of(context.matrix)
        if context.style["display"] == "none" or not 0 < scale < MAX_COORDINATE:
            return []
        if node.tag == "use":
            context = context.shifted(node)
        return self._masked(self._content(node, context, use), context)

    def paint_page(self, context: Context) -> list[Paint]:
        """Return all paints, given the context within the root's viewport."""
        if context.style["display"] == "none":
            return []
        return self._masked(self._paint_children(self._document.root, context), context)

    def _paint_children(self, node: Node, context: Context) -> list[Paint]:
        """Return the paints of what a node holds or refers to, given its own context."""
        if node in self._unfinished:
            self._warn("a part that holds itself would pass the nesting limit, and is drawn once")
            return []
        self._unfinished.add(node)
        children = node.children
        if node.tag == "use":
            children = list(filter(None, [self._document.find(node.href)]))
        elif node.tag == "switch":
            children = [child for child in children if _is_switch_choice(child)][:1]
        use = node if node.tag == "use" else None
        paints = [paint for child in children for paint in self._paint(child, context, use)]
        self._unfinished.remove(node)
        return paints

    def _warn(self, warning: str) -> None:
        self.warnings[warning] = None

    def _content(self, node: Node, context: Context, use: Node | None) -> list[Paint]:
        if node.tag in SHAPES:
            return self._shape(node, context)
        if node.tag in ("g", "a", "switch"):
            return self._paint_children(node, context)
        if node.tag == "svg" or (node.tag == "symbol" and use):
            return self._nested(node, context, use or node)
        if node.tag == "foreignObject" or (node.tag == "text" and is_set_by_us(node)):
            return self._text(node, context)
        if node.tag == "image":
            return self._picture(node, context)
        if node.tag == "use":
            if self._document.find(node.href):
                return self._paint_children(node, context)
            self._warn(f"a <use> is not drawn, since {node.href[:60]!r} is not in this file")
        elif node.tag == "flowRoot":
            self._warn("flowed text (flowRoot) is not drawn; convert it to paths")
        return []

    def _nested(self, node: Node, context: Context, sizer: Node) -> list[Paint]:
        width, height = (
            context.viewport.length(sizer.get(name) or node.get(name) or "100%", axis)
            for name, axis in (("width", "x"), ("height", "y"))
        )
        if min(width, height) <= 0:
            return []
        context = context.shifted(node)
        paints = self._paint_children(node, context.in_viewport(node, width, height))
        if context.style["overflow"] in ("visible", "auto"):
            return paints
        window = units.transform_area(shapely.box(0, 0, width, height), context.matrix)
        return clipped(paints, window, self._epsilon)

    def _shape(self, node: Node, context: Context) -> list[Paint]:
        style = context.style
        if style["visibility"] in ("hidden", "collapse"):
            return []
        tolerance = self._epsilon / units.scale_of(context.matrix)
        subpaths = subpaths_of(node, context.viewport, tolerance)
        outlines = self._on_page([subpath.points for subpath in subpaths], context)
        if not outlines:
            return []
        if context.is_clip:
            return [Paint(area_of(outlines, style["clip-rule"]), BLACK, 1.0)]
        paints = []
        if (fill := self._ink("fill", context)) and (area := area_of(outlines, style["fill-rule"])):
            paints.append(Paint(area, *fill, context.layer))
        elif self._is_picture(style["fill"]) and (area := area_of(outlines, style["fill-rule"])):
            paints.append(Paint(area, BLACK, SEE_THROUGH, kind="picture"))
        width = context.viewport.length(style["stroke-width"], default=1.0)
        if width > 0 and (stroke := self._ink("stroke", context)):
            if style["stroke-dasharray"] != "none":
                outlines = self._on_page(dashes_of(subpaths, context), context)
            if style["stroke-linecap"] == "butt":
                outlines = [line for line in outlines if np.ptp(line, axis=0).any()]
            else:
                paints += self._discs(outlines, stroke, width, context)
            kind: Kind = "pen" if style["stroke-linecap"] == "round" else "shape"
            paints += _stroke(outlines, stroke, width, context, kind)
        return paints + self._markers(subpaths, width, context)

    def _discs(
        self, lines: list[Array], ink: tuple[Colour, float], width: float, context: Context
    ) -> list[Paint]:
        """Return the areas of dots that are too bold for one touch of the pen to stand for."""
        width *= units.scale_of(context.matrix)
        if width < MIN_DISC_WIDTH * self._page_side:
            return []
        dots = [shapely.Point(line[0]) for line in lines if np.ptp(line, axis=0).max() < width / 20]
        cap = "square" if context.style["stroke-linecap"] == "square" else "round"
        return [Paint(dot.buffer(width / 2, cap_style=cap), *ink, context.layer) for dot in dots]

    def _text(self, node: Node, context: Context) -> list[Paint]:
        self._letters += sum(len(text.strip()) for text in node.element.itertext())
        check_expansion(self._letters, MAX_LETTERS, "letters")
        paints, lay_out = [], runs_of_text if node.tag == "text" else runs_of_label
        for strokes, inner, missing in lay_out(node, context, self._font):
            ink = self._ink("fill", inner) or self._ink("stroke", inner)
            if ink and inner.style["visibility"] not in ("hidden", "collapse"):
                if strokes and not self._font:
                    self._warn("text is set in pib's single-stroke font")
                if missing:
                    self._warn(missing_message(missing))
                width = inner.viewport.font_size / 10
                paints += _stroke(self._on_page(strokes, inner), ink, width, inner, "text")
        return paints

    def _picture(self, node: Node, context: Context) -> list[Paint]:
        picture = self._pictures.get(node)
        if not picture or context.style["visibility"] in ("hidden", "collapse"):
            return []
        width = context.viewport.length(node.get("width"), "x", picture.size[0])
        height = context.viewport.length(node.get("height"), "y", picture.size[1])
        fitted = units.view_box_transform([0, 0, *picture.size], width, height, node)
        frame = units.transform_area(shapely.box(0, 0, *picture.size), fitted)
        frame &= shapely.box(0, 0, width, height)
        frame = units.transform_area(frame, context.shifted(node).matrix)
        opacity = context.opacity * (1.0 if picture.is_opaque else SEE_THROUGH)
        return [Paint(frame, BLACK, opacity, kind="picture")] if frame.area else []

    def _on_page(self, lines: list[Array], context: Context) -> list[Array]:
        self._points += sum(map(len, lines))
        check_expansion(self._points, MAX_POINTS, "points")
        lines = [units.transform_points(line, context.matrix) for line in lines]
        finite = [line for line in lines if np.abs(line).max() < MAX_COORDINATE]
        if len(finite) < len(lines):
            self._warn("a shape with endless coordinates is not drawn")
        return finite

    def _is_picture(self, paint: str) -> bool:
        """Return whether a fill or a stroke is a pattern or a gradient."""
        server = self._document.find(paint) if paint.startswith("url(") else None
        return server is not None and server.tag.endswith(("pattern", "Gradient"))

    def _ink(self, kind: str, context: Context) -> tuple[Colour, float] | None:
        """Return the colour and opacity of the fill or the stroke, if there is one."""
        value = context.style[kind]
        if value.startswith("url("):
            if self._is_picture(value):
                return None
            value = value.partition(")")[2].strip() or "none"
        if value.lower() in ("currentcolor", "context-stroke", "context-fill"):
            value = context.style["color"]
        ink = None if value == "none" else parse_colour(value) or parse_colour(PROPERTIES[kind])
        opacity = context.opacity * units.parse_opacity(context.style[f"{kind}-opacity"])
        return (ink[0], ink[1] * opacity) if ink else None

    def _markers(self, subpaths: list[Subpath], width: float, context: Context) -> list[Paint]:
        paints = []
        for kind, chosen in (("start", slice(1)), ("mid", slice(1, -1)), ("end", slice(-1, None))):
            if marker := self._document.find(context.style[f"marker-{kind}"]):
                joints = [(path.points, joint) for path in subpaths for joint in path.joints]
                for points, joint in joints[chosen]:
                    place = marker_pose(marker, points, joint, width, kind == "start")
                    inner = in_marker(marker, context.transformed(place))
                    paints += self._paint_children(marker, inner)
        return paints

    def _masked(self, paints: list[Paint], context: Context) -> list[Paint]:
        for name, unit in (("clip-path", "clipPathUnits"), ("mask", "maskContentUnits")):
            source = self._document.find(context.style[name])
            if paints and source:
                inner = replace(context, style=PROPERTIES, opacity=1.0, is_clip=name != "mask")
                if source.get(unit) == "objectBoundingBox":
                    inner = inner.transformed(_bounding_box(paints, context))
                if (window := self._window(source, inner)) is None:
                    paints = [replace(paint, is_sure=False) for paint in paints]
                else:
                    paints = clipped(paints, window, self._epsilon)
        return paints

    def _window(self, source: Node, context: Context) -> shapely.Geometry | None:
        """Return what a clip path or a mask lets through, or None if only resvg can tell."""
        key = source, context.is_clip, context.viewport, context.matrix.tobytes()
        if key not in self._windows and source not in self._masking:
            self._masking.add(source)
            inner = context.entering(source)
            shapes = self._masked(self._paint_children(source, inner), inner)
            self._masking.remove(source)
            is_known = all(shape.kind != "picture" and shape.is_sure for shape in shapes)
            is_known &= not _has_effects(source)
            self._windows[key] = _visible_area(shapes, inner) if is_known else None
        return self._windows.get(key)


def _is_switch_choice(choice: Node) -> bool:
    """Return whether a <switch> can take this child."""
    wanted = choice.get("systemLanguage", "en").startswith("en")
    is_known = choice.get("requiredExtensions", XHTML) == XHTML
    return choice.tag in SWITCH_CHOICES and wanted and is_known


def _has_effects(source: Node) -> bool:
    return any(part.tag == "text" or "filter" in part.style for part in source.walk())


def _stroke(
    lines: list[Array], ink: tuple[Colour, float], width: float, context: Context, kind: Kind
) -> list[Paint]:
    if not lines:
        return []
    parts = as_lines(lines)
    dots = shapely.length(parts) == 0
    parts[dots] = shapely.get_point(parts[dots], 0)
    width *= units.scale_of(context.matrix)
    return [Paint(shapely.geometrycollections(parts), *ink, context.layer, width, kind)]


def _bounding_box(paints: list[Paint], context: Context) -> Array:
    """Return the transform from the unit square to the paints' bounds in user units."""
    points = shapely.get_coordinates([paint.geometry for paint in paints])
    local = units.transform_points(points, np.linalg.inv(context.matrix).astype(float))
    return units.affine(*local.min(axis=0), *np.ptp(local, axis=0))


def _visible_area(shapes: list[Paint], mask: Context) -> shapely.Geometry:
    """Return what a clip path lets through, or where a mask is more light than dark."""
    if mask.is_clip:
        return shapely.union_all([shape.area for shape in shapes])
    window = shapely.Polygon()
    for shape in shapes:
        light = 1.0 if mask.style["mask-type"] == "alpha" else darkness(shape.colour, BLACK)
        if light * shape.opacity > 0.25:
            window = window.union(shape.area)
        elif shape.opacity >= OPAQUE:
            window = window.difference(shape.area)
    return window
