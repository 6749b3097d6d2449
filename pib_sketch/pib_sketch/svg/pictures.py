"""Pictures that an SVG carries inside it, traced like any other."""

import base64

import shapely

from pib_core.errors import InputError
from pib_sketch.draft import darkness_for
from pib_sketch.geometry import as_lines
from pib_sketch.raster.decoding import read_picture
from pib_sketch.raster.styles import trace
from pib_sketch.settings import SketchSettings
from pib_sketch.svg import units
from pib_sketch.svg.colours import BLACK
from pib_sketch.svg.context import Context
from pib_sketch.svg.document import Node
from pib_sketch.svg.paints import Paint, clipped


def picture_paints(node: Node, context: Context, hair: float) -> list[Paint]:
    """Return the paints of an <image>, or raise InputError with why there are none."""
    header, _, content = node.href.partition(",")
    if not header.startswith("data:"):
        raise InputError(f"it links to {node.href[:60]!r}, which is not opened; embed it")
    try:
        data = base64.b64decode(content + "==")
    except ValueError:
        raise InputError("its data is damaged") from None
    draft = trace(read_picture(data), SketchSettings())
    width = context.viewport.length(node.get("width"), "x", draft.size[0])
    height = context.viewport.length(node.get("height"), "y", draft.size[1])
    frame = context.matrix @ context.offset_of(node)
    matrix = frame @ units.fitting(
        [0, 0, *draft.size], width, height, node.get("preserveAspectRatio")
    )
    paints = [
        Paint(
            units.moved_area(shade.area, matrix), BLACK, darkness_for(shade.coverage), context.layer
        )
        for shade in draft.shades
    ]
    lines = as_lines([units.moved(line.points, matrix) for line in draft.lines])
    if len(lines):
        paints.append(Paint(shapely.geometrycollections(lines), BLACK, 1.0, context.layer, hair))
    return clipped(paints, units.moved_area(shapely.box(0, 0, width, height), frame), hair)
