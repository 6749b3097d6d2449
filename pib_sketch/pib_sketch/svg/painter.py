"""Walk an SVG as a viewer does, and make a draft of what it paints."""

import base64
from dataclasses import replace

import numpy as np
import shapely

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_sketch.draft import Draft, darkness_of
from pib_sketch.font import missing_warnings
from pib_sketch.geometry import as_lines
from pib_sketch.raster.styles import trace
from pib_sketch.settings import SketchSettings
from pib_sketch.svg import units
from pib_sketch.svg.colours import BLACK, Colour, darkness, parse_colour
from pib_sketch.svg.context import Context, in_marker, marker_pose
from pib_sketch.svg.css import PROPERTIES
from pib_sketch.svg.document import Document, Node, check_expansion
from pib_sketch.svg.paints import EPSILON, OPAQUE, Paint, clipped, paints_to_draft
from pib_sketch.svg.shapes import SHAPES, Subpath, area_of, dashes_of, subpaths_of
from pib_sketch.svg.text import runs_of_text

DEFAULT_SIZE = (1000.0, 1000.0)  # px that percentages refer to in an SVG that has no size at all
MAX_POINTS = 2_000_000
MAX_COORDINATE = 1e12  # px; geometry beyond this is an exporter's slip
MIN_DISC_WIDTH = 0.015  # of the page
MAX_PICTURES = 8
PATTERN_GREY = (0.5, 0.5, 0.5)
UNSUPPORTED = {
    "foreignObject": "HTML in a foreignObject is not drawn",
    "flowRoot": "flowed text (flowRoot) is not drawn; convert it to paths",
    "textPath": "text on a path (textPath) is not drawn; convert it to paths",
}


def read_svg(data: bytes, settings: SketchSettings) -> Draft:
    """Return a draft in CSS pixels. Raise InputError if the SVG is damaged or over a limit."""
    try:
        with np.errstate(all="ignore"):
            return _draft(Document(data), settings)
    except (shapely.errors.GEOSException, ArithmeticError, RecursionError) as error:
        raise InputError(
            f"the SVG cannot be drawn ({error}); export it as plain SVG or PNG"
        ) from None


def _draft(document: Document, settings: SketchSettings) -> Draft:
    root = document.root
    stated, box = _stated_size(root), units.parse_view_box(root.get("viewBox"))
    size = stated or (box and (box[2], box[3])) or DEFAULT_SIZE
    if not 0 < min(size) <= max(size) < MAX_COORDINATE:
        raise InputError("Nothing to draw: the SVG's width or height is not a usable size")
    painter = _Painter(document, max(size))
    context = Context(units.Viewport(*size)).entering(root).in_viewport(root, *size)
    paints = painter.paint_children(root, context) if context.style["display"] != "none" else []
    if stated or box:
        paints = clipped(paints, shapely.box(0, 0, *size), EPSILON * max(size))
    elif paints:
        paints, size = _on_a_page_that_fits(paints)
    page = Draft(size, [], true_size=max(size) * units.PIXEL, warnings=list(painter.warnings))
    return paints_to_draft(page, paints, _background(root), settings)


def _stated_size(root: Node) -> tuple[float, float] | None:
    """Return the width and height in px; the viewBox supplies one that is missing."""
    width, height = (
        None if "%" in text or not units.numbers(text) else units.Viewport(0, 0).length(text)
        for text in (root.get("width"), root.get("height"))
    )
    if box := units.parse_view_box(root.get("viewBox")):
        if width is None and height is not None:
            width = height * box[2] / box[3]
        if height is None and width is not None:
            height = width * box[3] / box[2]
    return None if width is None or height is None else (width, height)


def _on_a_page_that_fits(paints: list[Paint]) -> tuple[list[Paint], tuple[float, float]]:
    bounds = shapely.total_bounds([paint.geometry for paint in paints]).reshape(2, 2)
    border = 0.02 * np.ptp(bounds, axis=0).max() or 1.0
    corner, (width, height) = bounds[0] - border, np.ptp(bounds, axis=0) + 2 * border
    return [
        replace(paint, geometry=shapely.transform(paint.geometry, lambda points: points - corner))
        for paint in paints
    ], (width, height)


def _background(root: Node) -> Colour | None:
    text = root.style.get("background-color") or root.style.get("background", "")
    ink = next(filter(None, map(parse_colour, [text, *text.split()])), None)
    return ink[0] if ink and ink[1] >= OPAQUE else None


class _Painter:
    def __init__(self, document: Document, page_side: float) -> None:
        self.warnings: dict[str, None] = {}  # a set that keeps its order
        self._document, self._epsilon = document, EPSILON * page_side
        self._page_side, self._pictures = page_side, 0
        self._elements = self._points = 0

    def paint(self, node: Node, parent: Context, use: Node | None = None) -> list[Paint]:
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

    def paint_children(self, node: Node, context: Context) -> list[Paint]:
        """Return the paints of all children of a node whose own context this is."""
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
            choices = [child for child in node.children if _is_switch_choice(child)]
            return self.paint(choices[0], context) if choices else []
        if node.tag == "text":
            return self._text(node, context)
        if node.tag == "image":
            try:
                return self._picture(node, context)
            except InputError as error:
                self._warn(f"an <image> is not drawn: {error}")
        elif node.tag == "use":
            if target := self._document.find(node.href):
                return self.paint(target, context, node)
            self._warn(f"a <use> is not drawn, since {node.href[:60]!r} is not in this file")
        elif node.tag in UNSUPPORTED:
            self._warn(UNSUPPORTED[node.tag])
        return []

    def _nested(self, node: Node, context: Context, sizer: Node) -> list[Paint]:
        width, height = (
            context.viewport.length(sizer.get(name) or node.get(name) or "100%", axis)
            for name, axis in (("width", "x"), ("height", "y"))
        )
        if min(width, height) <= 0:
            return []
        context = context.shifted(node)
        paints = self.paint_children(node, context.in_viewport(node, width, height))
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
        width = context.viewport.length(style["stroke-width"], default=1.0)
        if width > 0 and (stroke := self._ink("stroke", context)):
            if style["stroke-dasharray"] != "none":
                outlines = self._on_page(dashes_of(subpaths, context), context)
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
        width *= units.scale_of(context.matrix)
        if width < MIN_DISC_WIDTH * self._page_side:
            return []
        dots = [shapely.Point(line[0]) for line in lines if np.ptp(line, axis=0).max() < width / 20]
        cap = "square" if context.style["stroke-linecap"] == "square" else "round"
        return [Paint(dot.buffer(width / 2, cap_style=cap), *ink, context.layer) for dot in dots]

    def _text(self, node: Node, context: Context) -> list[Paint]:
        self._warn(*(UNSUPPORTED[part.tag] for part in node.walk() if part.tag in UNSUPPORTED))
        paints = []
        for strokes, inner, missing in runs_of_text(node, context):
            ink = self._ink("fill", inner) or self._ink("stroke", inner)
            if ink and inner.style["visibility"] not in ("hidden", "collapse"):
                self._warn("text is set in pib's single-stroke font", *missing_warnings(missing))
                width = inner.viewport.font_size / 10
                paints += _stroke(self._on_page(strokes, inner), ink, width, inner)
        return paints

    def _picture(self, node: Node, context: Context) -> list[Paint]:
        """Return the paints of an <image>, or raise InputError with why there are none."""
        self._pictures += 1
        if self._pictures > MAX_PICTURES:
            raise InputError(f"only the first {MAX_PICTURES} are")
        header, _, content = node.href.partition(",")
        if not header.startswith("data:"):
            raise InputError(f"it links to {node.href[:60]!r}, which is not opened; embed it")
        try:
            data = base64.b64decode(content + "==")
        except ValueError:
            raise InputError("its data is damaged") from None
        draft = trace(data, SketchSettings())
        width = context.viewport.length(node.get("width"), "x", draft.size[0])
        height = context.viewport.length(node.get("height"), "y", draft.size[1])
        frame = context.shifted(node).matrix
        matrix = frame @ units.view_box_transform([0, 0, *draft.size], width, height, node)
        paints = [
            Paint(units.transform_area(area, matrix), BLACK, darkness_of(coverage), context.layer)
            for area, coverage, *_ in draft.shades
        ]
        lines = as_lines([units.transform_points(line.points, matrix) for line in draft.lines])
        if len(lines):
            strokes = shapely.geometrycollections(lines)
            paints.append(Paint(strokes, BLACK, 1.0, context.layer, self._epsilon))
        window = units.transform_area(shapely.box(0, 0, width, height), frame)
        return clipped(paints, window, self._epsilon)

    def _on_page(self, lines: list[Array], context: Context) -> list[Array]:
        self._points += sum(map(len, lines))
        check_expansion(self._points, MAX_POINTS, "points")
        lines = [units.transform_points(line, context.matrix) for line in lines]
        finite = [line for line in lines if np.abs(line).max() < MAX_COORDINATE]
        if len(finite) < len(lines):
            self._warn("a shape with endless coordinates is not drawn")
        return finite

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
        opacity = context.opacity * units.parse_opacity(context.style[f"{kind}-opacity"])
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
            if marker := self._document.find(context.style[f"marker-{kind}"]):
                joints = [(path.points, joint) for path in subpaths for joint in path.joints]
                for points, joint in joints[chosen]:
                    place = marker_pose(marker, points, joint, width, kind == "start")
                    inner = in_marker(marker, context.transformed(place))
                    paints += self.paint_children(marker, inner)
        return paints

    def _masked(self, paints: list[Paint], context: Context) -> list[Paint]:
        if paints and context.style["filter"] != "none":
            self._warn("filters such as blur and shadow are not drawn")
        for name, unit in (("clip-path", "clipPathUnits"), ("mask", "maskContentUnits")):
            if paints and (source := self._document.find(context.style[name])):
                inner = replace(context, style=PROPERTIES, opacity=1.0, is_clip=name != "mask")
                if source.get(unit) == "objectBoundingBox":
                    inner = inner.transformed(_bounding_box(paints, context))
                inner = inner.entering(source)
                shapes = self._masked(self.paint_children(source, inner), inner)
                paints = clipped(paints, _visible_area(shapes, inner.is_clip), self._epsilon)
        return paints


def _is_switch_choice(choice: Node) -> bool:
    """Return whether a <switch> can take this child."""
    drawable = choice.tag in (*SHAPES, "g", "a", "svg", "use", "text", "image", "switch")
    wanted = choice.get("systemLanguage", "en").startswith("en")
    return drawable and wanted and not choice.get("requiredExtensions")


def _stroke(
    lines: list[Array], ink: tuple[Colour, float], width: float, context: Context
) -> list[Paint]:
    if not lines:
        return []
    parts = as_lines(lines)
    dots = shapely.length(parts) == 0
    parts[dots] = shapely.get_point(parts[dots], 0)
    width *= units.scale_of(context.matrix)
    return [Paint(shapely.geometrycollections(parts), *ink, context.layer, width)]


def _bounding_box(paints: list[Paint], context: Context) -> Array:
    """Return the transform from the unit square to the paints' bounds in user units."""
    points = shapely.get_coordinates([paint.geometry for paint in paints])
    local = units.transform_points(points, np.linalg.inv(context.matrix).astype(float))
    return units.affine(*local.min(axis=0), *np.ptp(local, axis=0))


def _visible_area(shapes: list[Paint], is_clip: bool) -> shapely.Geometry:
    """Return what a clip path lets through, or where a mask is more light than dark."""
    if is_clip:
        return shapely.union_all([shape.area for shape in shapes])
    window = shapely.Polygon()
    for shape in shapes:
        if darkness(shape.colour, BLACK) * shape.opacity > 0.25:
            window = window.union(shape.area)
        elif shape.opacity >= OPAQUE:
            window = window.difference(shape.area)
    return window
