"""What an SVG paints, in order, and what is left to see of it."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import shapely

from pib_sketch.draft import Draft, Line, Shade, shades_of
from pib_sketch.geometry import as_strokes, outlines_of, parts_of
from pib_sketch.merging import without_duplicates
from pib_sketch.settings import SketchSettings
from pib_sketch.svg import colours
from pib_sketch.svg.colours import BLACK, COLOUR_TOLERANCE, WHITE, Colour, darkness, difference

OPAQUE = 0.85  # opacity from which a fill hides what lies under it
MIN_OPACITY = 0.02
EPSILON = 1e-5  # of the page: the tolerance that keeps a line on an edge and closes seams in fills
BACKGROUND_SHARE = 0.98  # of the page that a background covers


@dataclass(frozen=True)
class Paint:
    """A filled area, or the centre lines and dots of a stroke of that `width`."""

    geometry: shapely.Geometry
    colour: Colour
    opacity: float
    layer: str = ""
    width: float | None = None

    @property
    def area(self) -> shapely.Geometry:
        """What the paint covers on the page: for a stroke, its lines at their full width."""
        return self.geometry.buffer(self.width / 2) if self.width else self.geometry


def clipped(paints: list[Paint], area: shapely.Geometry, epsilon: float) -> list[Paint]:
    """Return what lies inside the area. Lines up to `epsilon` outside its edge stay."""
    with_edge = area.buffer(epsilon, join_style="mitre")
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
    if paint.width is None:
        polygons = parts_of(operation(paint.geometry, area), 2)
        return shapely.multipolygons(polygons) or shapely.Polygon()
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


def paints_to_draft(
    page: Draft, paints: list[Paint], paper: Colour | None, settings: SketchSettings
) -> Draft:
    """Return the blank `page` with the lines and shades that show these paints."""
    paints = [paint for paint in paints if paint.opacity > MIN_OPACITY]
    paper, paints = _paper_and_rest(paints, paper, page.size[0] * page.size[1])
    paints = _visible(paints, paper, EPSILON * max(page.size))
    amounts: dict[Colour, float] = defaultdict(float)
    for paint in paints:
        amounts[paint.colour] += paint.geometry.length
    names = colours.pen_names(amounts, paper)
    layered = len({paint.layer for paint in paints}) > 1
    lines: list[Line] = []
    fills: dict[tuple[float, str], list[shapely.Geometry]] = defaultdict(list)
    for paint in paints:
        pen = (f"{paint.layer}: " if layered and paint.layer else "") + names[paint.colour]
        if paint.width is None:
            tone = round(darkness(paint.colour, paper) * paint.opacity, 2)
            fills[tone, pen].append(paint.geometry)
        else:
            lines += [Line(stroke, pen) for stroke in as_strokes(shapely.get_parts(paint.geometry))]
    shades: list[Shade] = []
    for (tone, pen), areas in sorted(fills.items(), reverse=True):  # The darker gets a shared edge.
        area = _united(areas, EPSILON * max(page.size))
        lines += [Line(outline, pen) for outline in outlines_of(area)]
        shades += shades_of(area, tone, pen)
    warnings = list(page.warnings)
    if len(amounts) > colours.MAX_PENS:
        warnings.append(f"{len(amounts)} colours are drawn with {len(set(names.values()))} pens")
    draft = replace(page, lines=lines, shades=shades, warnings=warnings)
    return replace(draft, lines=without_duplicates(lines, draft.scale(settings)) if lines else [])


def _united(areas: list[shapely.Geometry], epsilon: float) -> shapely.Geometry:
    grown = shapely.union_all(shapely.buffer(areas, epsilon, join_style="mitre"))
    return grown.buffer(-3 * epsilon, join_style="mitre").buffer(2 * epsilon, join_style="mitre")


def _without_stubs(lines: shapely.Geometry, shortest: float) -> shapely.Geometry:
    """Drop what the tolerance leaves of a line that ends right at the edge of its cover."""
    parts = shapely.get_parts(lines)
    lengths = shapely.length(parts)
    return shapely.GeometryCollection(list(parts[(lengths == 0) | (lengths > shortest)]))


def _paper_and_rest(
    paints: list[Paint], paper: Colour | None, page_area: float
) -> tuple[Colour, list[Paint]]:
    """Take a fill of the whole page for the paper, and dark paper for an all-white drawing."""
    for index, paint in reversed(list(enumerate(paints[:-1]))):
        if paint.opacity >= OPAQUE and paint.geometry.area >= BACKGROUND_SHARE * page_area:
            return paint.colour, paints[index + 1 :]
    all_white = all(difference(paint.colour, WHITE) <= COLOUR_TOLERANCE for paint in paints)
    is_blank = all(paint.geometry.area >= BACKGROUND_SHARE * page_area for paint in paints)
    return paper or (BLACK if all_white and not is_blank else WHITE), paints


def _visible(paints: list[Paint], paper: Colour, epsilon: float) -> list[Paint]:
    """Cut from each paint what later ones hide. Paint in the paper's colour only hides."""
    blank = [difference(paint.colour, paper) <= COLOUR_TOLERANCE for paint in paints]
    covers = np.full(len(paints), None, object)
    for index, paint in enumerate(paints):
        if paint.opacity >= OPAQUE and (paint.width is None or blank[index]):
            covers[index] = paint.area
    inner_covers = shapely.buffer(covers, -epsilon, join_style="mitre")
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
                left = left if paint.width is None else _without_stubs(left, 3 * epsilon)
                paint = replace(paint, geometry=left)
        if not paint.geometry.is_empty:
            visible.append(paint)
    return visible
