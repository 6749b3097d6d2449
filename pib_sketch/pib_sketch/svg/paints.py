"""What an SVG paints, in order, and what is left to see of it."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import shapely

from pib_sketch.doubles import without_doubles
from pib_sketch.draft import Draft, Line, Shade, shades_of
from pib_sketch.geometry import as_strokes, outlines_of, parts_of
from pib_sketch.settings import SketchSettings
from pib_sketch.svg import colours
from pib_sketch.svg.colours import BLACK, SAME_COLOUR, WHITE, Colour, darkness, difference

OPAQUE = 0.85  # opacity from which a fill hides what lies under it
INVISIBLE = 0.02
HAIR = 1e-5  # of the page: the slack that keeps a line on an edge, and closes seams between fills
BACKDROP = 0.98  # of the page that a background covers


@dataclass(frozen=True)
class Paint:
    """A filled area, or the centre lines and dots of a stroke of that `width`."""

    geometry: shapely.Geometry
    colour: Colour
    opacity: float
    layer: str = ""
    width: float | None = None

    @property
    def is_fill(self) -> bool:
        return self.width is None


def clipped(paints: list[Paint], area: shapely.Geometry, hair: float) -> list[Paint]:
    with_edge = area.buffer(hair, join_style="mitre")
    shapely.prepare(with_edge)
    kept = []
    for paint in paints:
        if with_edge.covers(paint.geometry):
            kept.append(paint)
        elif with_edge.intersects(paint.geometry):
            kept.append(replace(paint, geometry=_cut(paint, area, with_edge, keep_inside=True)))
    return [paint for paint in kept if not paint.geometry.is_empty]


def _cut(
    paint: Paint, area: shapely.Geometry, area_for_lines: shapely.Geometry, keep_inside: bool
) -> shapely.Geometry:
    operation = shapely.intersection if keep_inside else shapely.difference
    if paint.is_fill:
        return (
            shapely.multipolygons(parts_of(operation(paint.geometry, area), 2)) or shapely.Polygon()
        )
    # One by one, since cutting several lines at once would also split them where they cross.
    parts = shapely.get_parts(paint.geometry)
    touched = shapely.intersects(area_for_lines, parts)
    pieces = operation(parts[touched], area_for_lines)
    joined = [
        piece if shapely.get_dimensions(part) == 0 else shapely.line_merge(piece, directed=True)
        for part, piece in zip(parts[touched], pieces, strict=True)
    ]
    whole = [] if keep_inside else list(parts[~touched])
    left = [part for part in shapely.get_parts(joined + whole or None) if not part.is_empty]
    return shapely.GeometryCollection(left)


def drawn(
    page: Draft, paints: list[Paint], paper: Colour | None, settings: SketchSettings
) -> Draft:
    """Return the blank `page` with the lines and shades that show these paints."""
    paints = [paint for paint in paints if paint.opacity > INVISIBLE]
    paper, paints = _paper_and_rest(paints, paper, page.size[0] * page.size[1])
    paints = _visible(paints, paper, HAIR * max(page.size))
    amounts: dict[Colour, float] = defaultdict(float)
    for paint in paints:
        amounts[paint.colour] += paint.geometry.length
    names = colours.pen_names(amounts, paper)
    layered = len({paint.layer for paint in paints}) > 1
    lines: list[Line] = []
    fills: dict[tuple[float, str], list[shapely.Geometry]] = defaultdict(list)
    for paint in paints:
        pen = (f"{paint.layer}: " if layered and paint.layer else "") + names[paint.colour]
        if paint.is_fill:
            fills[round(darkness(paint.colour, paper) * paint.opacity, 2), pen].append(
                paint.geometry
            )
        else:
            lines += [Line(stroke, pen) for stroke in as_strokes(shapely.get_parts(paint.geometry))]
    shades: list[Shade] = []
    for (tone, pen), areas in sorted(fills.items(), reverse=True):  # The darker gets a shared edge.
        area = _united(areas, HAIR * max(page.size))
        lines += [Line(outline, pen) for outline in outlines_of(area)]
        shades += shades_of(area, tone, pen)
    warnings = list(page.warnings)
    if len(amounts) > colours.MAX_PENS:
        warnings.append(f"{len(amounts)} colours are drawn with {len(set(names.values()))} pens")
    draft = replace(page, lines=lines, shades=shades, warnings=warnings)
    return replace(draft, lines=without_doubles(lines, draft.scale(settings))) if lines else draft


def _united(areas: list[shapely.Geometry], hair: float) -> shapely.Geometry:
    grown = shapely.union_all(shapely.buffer(areas, hair, join_style="mitre"))
    return grown.buffer(-3 * hair, join_style="mitre").buffer(2 * hair, join_style="mitre")


def _without_stubs(lines: shapely.Geometry, shortest: float) -> shapely.Geometry:
    """Drop what the slack leaves of a line that ends right at the edge of its cover."""
    parts = shapely.get_parts(lines)
    lengths = shapely.length(parts)
    return shapely.GeometryCollection(list(parts[(lengths == 0) | (lengths > shortest)]))


def _paper_and_rest(
    paints: list[Paint], paper: Colour | None, page_area: float
) -> tuple[Colour, list[Paint]]:
    """Take a fill of the whole page for the paper, and dark paper for an all-white drawing."""
    for index, paint in reversed(list(enumerate(paints[:-1]))):
        if paint.opacity >= OPAQUE and paint.geometry.area >= BACKDROP * page_area:
            return paint.colour, paints[index + 1 :]
    all_white = all(difference(paint.colour, WHITE) <= SAME_COLOUR for paint in paints)
    is_blank = all(paint.geometry.area >= BACKDROP * page_area for paint in paints)
    return paper or (BLACK if all_white and not is_blank else WHITE), paints


def _visible(paints: list[Paint], paper: Colour, hair: float) -> list[Paint]:
    """Cut from each paint what later ones hide. Paint in the paper's colour only hides."""
    blank = [difference(paint.colour, paper) <= SAME_COLOUR for paint in paints]
    covers = np.full(len(paints), None, object)
    for index, paint in enumerate(paints):
        if paint.opacity >= OPAQUE and (paint.is_fill or blank[index]):
            covers[index] = (
                paint.geometry.buffer(paint.width / 2) if paint.width else paint.geometry
            )
    inner_covers = shapely.buffer(covers, -hair, join_style="mitre")
    shapely.prepare(inner_covers)
    tree, visible = shapely.STRtree(covers), []
    for index, paint in enumerate(paints):
        if blank[index]:
            continue
        nearby = np.sort(tree.query(paint.geometry))
        for later in nearby[nearby > index].tolist():
            if paint.geometry.is_empty:
                break
            if inner_covers[later].intersects(paint.geometry):
                left = _cut(paint, covers[later], inner_covers[later], keep_inside=False)
                left = left if paint.is_fill else _without_stubs(left, 3 * hair)
                paint = replace(paint, geometry=left)
        if not paint.geometry.is_empty:
            visible.append(paint)
    return visible
