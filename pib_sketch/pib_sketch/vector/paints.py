"""What a page paints, in order, and what is left to see of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import shapely

from pib_core.arrays import Array
from pib_sketch.geometry import as_strokes, parts_of
from pib_sketch.raster.pixels import Pixels
from pib_sketch.vector.colours import BLACK, COLOUR_TOLERANCE, WHITE, Colour, difference

OPAQUE = 0.85  # opacity from which a fill hides what lies under it
MIN_OPACITY = 0.02
EPSILON = 1e-5  # of the page: the tolerance that keeps a line on an edge and closes seams in fills
BACKGROUND_SHARE = 0.98  # of the page that a background covers
BOX_SHARE = 0.9  # of its bounds, from which a white fill is a spacer or a label's ground

Kind = Literal["shape", "pen", "text", "picture"]


@dataclass(frozen=True)
class Paint:
    """A filled area, or the centre lines and dots of a stroke of that `width`.

    A "picture" is only the frame of one. "text" is in pib's font, and "pen" has round caps.
    A paint is not sure if it lies under a mask that only a renderer can apply.
    """

    geometry: shapely.Geometry
    colour: Colour
    opacity: float
    layer: str = ""
    width: float | None = None
    kind: Kind = "shape"
    is_sure: bool = True

    def has_colour(self, colour: Colour) -> bool:
        """Return whether the paint is in about that colour. A picture's frame is in none."""
        return self.kind != "picture" and difference(self.colour, colour) <= COLOUR_TOLERANCE

    @property
    def lines(self) -> list[Array]:
        """A stroke's centre lines and dots."""
        return as_strokes(shapely.get_parts(self.geometry))

    @property
    def area(self) -> shapely.Geometry:
        """What the paint covers on the page: for a stroke, its lines at their full width."""
        if not self.width:
            return self.geometry
        is_flat = self.kind == "shape" and self.geometry.length > 0
        return self.geometry.buffer(self.width / 2, cap_style="flat" if is_flat else "round")


@dataclass(frozen=True)
class Artwork:
    """A page in CSS pixels, and its paints from the bottom up.

    `render` returns a real renderer's RGB or RGBA picture with at least that longer side, less
    the "text" paints. It is None where the paints are sure to be all that there is.
    """

    size: tuple[float, float]
    paints: list[Paint]
    background: Colour | None = None
    warnings: Sequence[str] = ()
    render: Callable[[int], Pixels] | None = None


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


def what_shows(artwork: Artwork) -> tuple[Colour, list[Paint]]:
    """Return the colour of the paper, and the paints on it without their hidden parts."""
    paints = [paint for paint in artwork.paints if paint.opacity > MIN_OPACITY]
    paper, paints = _paper_and_rest(paints, artwork.background, artwork.size[0] * artwork.size[1])
    return paper, _visible(_with_legible_text(paints, paper), paper, EPSILON * max(artwork.size))


def free_white(artwork: Artwork) -> list[Paint]:
    """Return, in black, the white marks that stand free on a clear page: they hide nothing."""
    white: list[Paint] = []
    others: list[shapely.Geometry] = []
    for paint in artwork.paints:
        if not paint.has_colour(WHITE):
            others.append(paint.geometry)
        elif paint.geometry.area >= BACKGROUND_SHARE * artwork.size[0] * artwork.size[1]:
            return []
        elif paint.opacity >= OPAQUE and paint.is_sure:
            white.append(paint)
    if artwork.background or not (white and others):
        return []
    tree = shapely.STRtree(others)
    return [
        replace(paint, colour=BLACK)
        for paint in white
        if (paint.width or paint.geometry.area < BOX_SHARE * paint.geometry.envelope.area)
        and not len(tree.query(paint.area, "intersects"))
    ]


def outside(paint: Paint, area: shapely.Geometry) -> Paint:
    """Return the part of a paint that lies outside the area."""
    return replace(paint, geometry=_cut(paint, area, area, keep_inside=False))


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
        is_solid = paint.opacity >= OPAQUE and paint.kind != "picture" and paint.is_sure
        if is_solid and paint.geometry.area >= BACKGROUND_SHARE * page_area:
            return paint.colour, paints[index + 1 :]
    all_white = all(paint.has_colour(WHITE) for paint in paints)
    is_blank = all(paint.geometry.area >= BACKGROUND_SHARE * page_area for paint in paints)
    return paper or (BLACK if all_white and not is_blank else WHITE), paints


def _with_legible_text(paints: list[Paint], paper: Colour) -> list[Paint]:
    """Give text in the paper's colour that of the fill behind it; hatching leaves it room."""
    legible = list(paints)
    for index, text in enumerate(paints):
        if text.kind == "text" and text.has_colour(paper):
            fills = (fill for fill in paints[index::-1] if fill.width is None)
            ground = next((fill for fill in fills if fill.geometry.intersects(text.geometry)), text)
            legible[index] = replace(text, colour=ground.colour)
    return legible


def _visible(paints: list[Paint], paper: Colour, epsilon: float) -> list[Paint]:
    """Cut from each paint what later ones hide. Paint in the paper's colour only hides."""
    blank = [paint.has_colour(paper) for paint in paints]
    covers = np.full(len(paints), None, object)
    for index, paint in enumerate(paints):
        is_whole = paint.is_sure or paint.kind != "picture"
        if paint.opacity >= OPAQUE and is_whole and (paint.width is None or blank[index]):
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
