"""An SVG file as a page of paints, with resvg to judge them."""

from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from pib_core.errors import InputError
from pib_sketch.settings import SketchSettings
from pib_sketch.svg import units
from pib_sketch.svg.context import Context
from pib_sketch.svg.document import Document, Node
from pib_sketch.svg.normalising import normalise
from pib_sketch.svg.painter import MAX_COORDINATE, Painter
from pib_sketch.svg.pictures import Pictures
from pib_sketch.svg.rendering import is_plain, render
from pib_sketch.vector.colours import Colour, parse_colour
from pib_sketch.vector.paints import EPSILON, OPAQUE, Artwork, Paint, clipped

DEFAULT_SIZE = (1000.0, 1000.0)  # px that percentages refer to in an SVG that has no size at all


def read_svg(data: bytes, settings: SketchSettings) -> Artwork:
    """Return the page. Raise InputError if the SVG is damaged or over a limit."""
    document = Document(data)
    root = document.root
    stated, box = _stated_size(root), units.parse_view_box(root.get("viewBox"))
    size = stated or (box and (box[2], box[3])) or DEFAULT_SIZE
    if not 0 < min(size) <= max(size) < MAX_COORDINATE:
        raise InputError("Nothing to draw: the SVG's width or height is not a usable size")
    warnings, pictures = normalise(document), Pictures(document)
    painter = Painter(document, pictures, max(size), settings.font)
    context = Context(units.Viewport(*size)).entering(root).in_viewport(root, *size)
    paints = painter.paint_page(context)
    page, corner = size, (0.0, 0.0)
    if stated or box:
        paints = clipped(paints, shapely.box(0, 0, *size), EPSILON * max(size))
    elif paints:
        paints, corner, page = _on_a_page_that_fits(paints)
    judge = None if is_plain(document) else partial(render, document, pictures, size, corner, page)
    warnings += [*pictures.warnings, *painter.warnings]
    return Artwork(page, paints, _background(root), list(dict.fromkeys(warnings)), judge)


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


def _on_a_page_that_fits(paints: list[Paint]) -> tuple[list[Paint], units.Pair, units.Pair]:
    """Return the moved paints, and the corner and size of their page."""
    bounds = shapely.total_bounds([paint.geometry for paint in paints]).reshape(2, 2)
    border = 0.02 * np.ptp(bounds, axis=0).max() or 1.0
    corner, (width, height) = bounds[0] - border, np.ptp(bounds, axis=0) + 2 * border
    moved = [
        replace(paint, geometry=shapely.transform(paint.geometry, lambda points: points - corner))
        for paint in paints
    ]
    return moved, (corner[0], corner[1]), (width, height)


def _background(root: Node) -> Colour | None:
    text = root.style.get("background-color") or root.style.get("background", "")
    ink = next(filter(None, map(parse_colour, [text, *text.split()])), None)
    return ink[0] if ink and ink[1] >= OPAQUE else None
