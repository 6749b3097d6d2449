"""An SVG file as a draft of what a viewer shows."""

from dataclasses import replace

import numpy as np
import shapely

from pib_core.errors import InputError
from pib_sketch.draft import Draft
from pib_sketch.settings import SketchSettings
from pib_sketch.svg import units
from pib_sketch.svg.colours import Colour, parse_colour
from pib_sketch.svg.context import Context
from pib_sketch.svg.document import Document, Node
from pib_sketch.svg.painter import FARTHEST, Painter
from pib_sketch.svg.paints import HAIR, OPAQUE, Paint, clipped, drawn

WINDOW = (1000.0, 1000.0)  # px that percentages refer to in an SVG that has no size at all


def read_svg(data: bytes, settings: SketchSettings) -> Draft:
    try:
        with np.errstate(all="ignore"):
            return _draft(Document(data), settings)
    except (shapely.errors.GEOSException, ArithmeticError, RecursionError) as error:
        raise InputError(
            f"the SVG cannot be drawn ({error}); export it as plain SVG or PNG"
        ) from None


def _draft(document: Document, settings: SketchSettings) -> Draft:
    root = document.root
    stated, box = _stated_size(root), units.view_box(root.get("viewBox"))
    size = stated or (box and (box[2], box[3])) or WINDOW
    if not 0 < min(size) <= max(size) < FARTHEST:
        raise InputError("Nothing to draw: the SVG's width or height is not a usable size")
    painter = Painter(document, max(size))
    context = Context(units.Viewport(*size)).entering(root).in_viewport(root, *size)
    paints = painter.paint_children(root, context) if context.style["display"] != "none" else []
    if stated or box:
        paints = clipped(paints, shapely.box(0, 0, *size), HAIR * max(size))
    elif paints:
        paints, size = _on_a_page_that_fits(paints)
    page = Draft(size, [], true_size=max(size) * units.PIXEL, warnings=list(painter.warnings))
    return drawn(page, paints, _background(root), settings)


def _stated_size(root: Node) -> tuple[float, float] | None:
    """Return the width and height in px; the viewBox supplies one that is missing."""
    width, height = (
        None if "%" in text or not units.numbers(text) else units.Viewport(0, 0).length(text)
        for text in (root.get("width"), root.get("height"))
    )
    if box := units.view_box(root.get("viewBox")):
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
