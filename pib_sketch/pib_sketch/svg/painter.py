"""Walk an SVG as a viewer does, and collect what it paints."""

from dataclasses import replace

import numpy as np
import shapely

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_sketch.font import name_missing
from pib_sketch.geometry import as_lines
from pib_sketch.svg import units
from pib_sketch.svg.colours import BLACK, Colour, darkness, parse_colour
from pib_sketch.svg.context import Context
from pib_sketch.svg.css import PROPERTIES
from pib_sketch.svg.document import Document, Node, check_elements
from pib_sketch.svg.lettering import runs_of_text
from pib_sketch.svg.markers import in_marker, marker_place
from pib_sketch.svg.paints import HAIR, OPAQUE, Paint, clipped
from pib_sketch.svg.pictures import picture_paints
from pib_sketch.svg.shapes import SHAPES, Subpath, area_of, dashed, subpaths_of

MAX_POINTS = 2_000_000
FARTHEST = 1e12  # px; geometry beyond this is an exporter's slip
BOLD_DOT = 0.015  # of the page
MAX_PICTURES = 8
PATTERN_GREY = (0.5, 0.5, 0.5)
UNDRAWABLE = {
    "foreignObject": "HTML in a foreignObject is not drawn",
    "flowRoot": "flowed text (flowRoot) is not drawn; convert it to paths",
    "textPath": "text on a path (textPath) is not drawn; convert it to paths",
}


class Painter:
    def __init__(self, document: Document, page_side: float) -> None:
        self.warnings: dict[str, None] = {}  # a set that keeps its order
        self._document, self._hair = document, HAIR * page_side
        self._page_side, self._pictures = page_side, 0
        self._elements = self._points = 0

    def paint(self, node: Node, parent: Context, use: Node | None = None) -> list[Paint]:
        """Return a node's paints, bottom first. `use` is the element that refers to it."""
        self._elements += 1
        check_elements(self._elements)
        context = parent.entering(node)
        if (
            context.style["display"] == "none"
            or not 0 < units.magnification(context.matrix) < FARTHEST
        ):
            return []
        if node.tag == "use":
            context = context.moved_by(context.offset_of(node))
        return self._masked(self._content(node, context, use), context)

    def paint_children(self, node: Node, context: Context) -> list[Paint]:
        return [paint for child in node.children for paint in self.paint(child, context)]

    def _warn(self, *warnings: str) -> None:
        self.warnings.update(dict.fromkeys(warnings))

    def _content(self, node: Node, context: Context, use: Node | None) -> list[Paint]:
        if node.tag in SHAPES:
            return self._shape(node, context)
        if node.tag in ("g", "a"):
            return self.paint_children(node, context)
        if node.tag == "svg" or (node.tag == "symbol" and use):
            return self._nested(node, context, use or node)
        if node.tag == "switch":
            choices = [child for child in node.children if _is_offered(child)]
            return self.paint(choices[0], context) if choices else []
        if node.tag == "text":
            return self._text(node, context)
        if node.tag == "image":
            return self._picture(node, context)
        if node.tag == "use":
            if target := self._document.find(node.href):
                return self.paint(target, context, node)
            self._warn(f"a <use> is not drawn, since {node.href[:60]!r} is not in this file")
        elif node.tag in UNDRAWABLE:
            self._warn(UNDRAWABLE[node.tag])
        return []

    def _nested(self, node: Node, context: Context, sizer: Node) -> list[Paint]:
        width, height = (
            context.viewport.length(sizer.get(name) or node.get(name) or "100%", axis)
            for name, axis in (("width", "x"), ("height", "y"))
        )
        if min(width, height) <= 0:
            return []
        context = context.moved_by(context.offset_of(node))
        paints = self.paint_children(node, context.in_viewport(node, width, height))
        if context.style["overflow"] in ("visible", "auto"):
            return paints
        window = units.moved_area(shapely.box(0, 0, width, height), context.matrix)
        return clipped(paints, window, self._hair)

    def _shape(self, node: Node, context: Context) -> list[Paint]:
        style = context.style
        if style["visibility"] in ("hidden", "collapse"):
            return []
        fine_enough = self._hair / units.magnification(context.matrix)
        subpaths = subpaths_of(node, context.viewport, fine_enough)
        outlines = self._on_page([subpath.points for subpath in subpaths], context)
        if not outlines:
            return []
        if context.is_clip:
            return [Paint(area_of(outlines, style["clip-rule"]), BLACK, 1.0)]
        paints = []
        if (fill := self._ink("fill", context)) and (area := area_of(outlines, style["fill-rule"])):
            paints.append(Paint(area, *fill, context.layer))
        width = context.viewport.length(style["stroke-width"], default=1.0)
        if width > 0 and (stroke := self._ink("stroke", context)):
            if style["stroke-dasharray"] != "none":
                outlines = self._on_page(_dashes(subpaths, context), context)
            if style["stroke-linecap"] == "butt":
                outlines = [line for line in outlines if np.ptp(line, axis=0).any()]
            else:
                paints += self._discs(outlines, stroke, width, context)
            paints += _stroke(outlines, stroke, width, context)
        return paints + self._markers(subpaths, width, context)

    def _discs(
        self, lines: list[Array], ink: tuple[Colour, float], width: float, context: Context
    ) -> list[Paint]:
        """Return the areas of dots that are too bold for one touch of the pen to stand for."""
        width *= units.magnification(context.matrix)
        if width < BOLD_DOT * self._page_side:
            return []
        dots = [shapely.Point(line[0]) for line in lines if np.ptp(line, axis=0).max() < width / 20]
        cap = "square" if context.style["stroke-linecap"] == "square" else "round"
        return [Paint(dot.buffer(width / 2, cap_style=cap), *ink, context.layer) for dot in dots]

    def _text(self, node: Node, context: Context) -> list[Paint]:
        self._warn(*(UNDRAWABLE[part.tag] for part in node.walk() if part.tag in UNDRAWABLE))
        paints = []
        for strokes, inner, missing in runs_of_text(node, context):
            ink = self._ink("fill", inner) or self._ink("stroke", inner)
            if ink and inner.style["visibility"] not in ("hidden", "collapse"):
                self._warn("text is set in pib's single-stroke font", *name_missing(missing))
                width = inner.viewport.font_size / 10
                paints += _stroke(self._on_page(strokes, inner), ink, width, inner)
        return paints

    def _picture(self, node: Node, context: Context) -> list[Paint]:
        self._pictures += 1
        try:
            if self._pictures > MAX_PICTURES:
                raise InputError(f"only the first {MAX_PICTURES} are")
            return picture_paints(node, context, self._hair)
        except InputError as error:
            self._warn(f"an <image> is not drawn: {error}")
            return []

    def _on_page(self, lines: list[Array], context: Context) -> list[Array]:
        self._points += sum(map(len, lines))
        if self._points > MAX_POINTS:
            raise InputError(
                f"the SVG is over the expansion limit of {MAX_POINTS} points; simplify it"
            )
        lines = [units.moved(line, context.matrix) for line in lines]
        sound = [line for line in lines if np.abs(line).max() < FARTHEST]
        if len(sound) < len(lines):
            self._warn("a shape with endless coordinates is not drawn")
        return sound

    def _ink(self, kind: str, context: Context) -> tuple[Colour, float] | None:
        """Return the colour and opacity of the fill or the stroke, if there is one."""
        value = context.style[kind]
        if value.startswith("url("):
            if server := self._document.find(value):
                return self._flat_colour(server), context.opacity
            value = value.partition(")")[2].strip() or "none"
        if value.lower() in ("currentcolor", "context-stroke", "context-fill"):
            value = context.style["color"]
        ink = None if value == "none" else parse_colour(value) or parse_colour(PROPERTIES[kind])
        opacity = context.opacity * units.fraction(context.style[f"{kind}-opacity"])
        return (ink[0], ink[1] * opacity) if ink else None

    def _flat_colour(self, server: Node) -> Colour:
        self._warn(f"a {server.tag} is drawn as one flat colour")
        source = server if server.children else self._document.find(server.href) or server
        stops = [parse_colour(stop.style.get("stop-color", "")) for stop in source.children]
        known = [stop[0] for stop in stops if stop]
        return tuple(np.mean(known, axis=0).tolist()) if known else PATTERN_GREY

    def _markers(self, subpaths: list[Subpath], width: float, context: Context) -> list[Paint]:
        paints = []
        for kind, chosen in (("start", slice(1)), ("mid", slice(1, -1)), ("end", slice(-1, None))):
            marker = self._document.find(context.style[f"marker-{kind}"])
            if marker:
                joints = [(path.points, joint) for path in subpaths for joint in path.joints]
                for points, joint in joints[chosen]:
                    place = marker_place(marker, points, joint, width, kind == "start")
                    inner = in_marker(marker, context.moved_by(place))
                    paints += self.paint_children(marker, inner)
        return paints

    def _masked(self, paints: list[Paint], context: Context) -> list[Paint]:
        if paints and context.style["filter"] != "none":
            self._warn("filters such as blur and shadow are not drawn")
        for name, unit in (("clip-path", "clipPathUnits"), ("mask", "maskContentUnits")):
            if paints and (source := self._document.find(context.style[name])):
                inner = replace(context, style=PROPERTIES, opacity=1.0, is_clip=name != "mask")
                if source.get(unit) == "objectBoundingBox":
                    inner = inner.moved_by(_bounding_box(paints, context))
                inner = inner.entering(source)
                shapes = self._masked(self.paint_children(source, inner), inner)
                paints = clipped(paints, _window(shapes, inner.is_clip), self._hair)
        return paints


def _is_offered(choice: Node) -> bool:
    """Return whether a <switch> can take this child."""
    drawable = choice.tag in (*SHAPES, "g", "a", "svg", "use", "text", "image", "switch")
    wanted = choice.get("systemLanguage", "en").startswith("en")
    return drawable and wanted and not choice.get("requiredExtensions")


def _dashes(subpaths: list[Subpath], context: Context) -> list[Array]:
    pattern, viewport = context.style["stroke-dasharray"], context.viewport
    offset = viewport.length(context.style["stroke-dashoffset"])
    return [dash for path in subpaths for dash in dashed(path.points, pattern, offset, viewport)]


def _stroke(
    lines: list[Array], ink: tuple[Colour, float], width: float, context: Context
) -> list[Paint]:
    if not lines:
        return []
    parts = as_lines(lines)
    dots = shapely.length(parts) == 0
    parts[dots] = shapely.get_point(parts[dots], 0)
    width *= units.magnification(context.matrix)
    return [Paint(shapely.geometrycollections(parts), *ink, context.layer, width)]


def _bounding_box(paints: list[Paint], context: Context) -> Array:
    """Return the transform from the unit square to the paints' bounds in user units."""
    points = shapely.get_coordinates([paint.geometry for paint in paints])
    local = units.moved(points, np.linalg.inv(context.matrix).astype(float))
    return units.placement(*local.min(axis=0), *np.ptp(local, axis=0))


def _window(shapes: list[Paint], is_clip: bool) -> shapely.Geometry:
    """Return what a clip path lets through, or where a mask is more light than dark."""
    areas = [s.geometry.buffer(s.width / 2) if s.width else s.geometry for s in shapes]
    if is_clip:
        return shapely.union_all(areas)
    window = shapely.Polygon()
    for shape, area in zip(shapes, areas, strict=True):
        if darkness(shape.colour, BLACK) * shape.opacity > 0.25:
            window = window.union(area)
        elif shape.opacity >= OPAQUE:
            window = window.difference(area)
    return window
