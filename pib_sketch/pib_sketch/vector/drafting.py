"""From the paints of a page to the lines and shades that show them, pen by pen."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import shapely

from pib_core.errors import InputError
from pib_sketch.draft import MIN_COVERAGE, Draft, Line, Shade, darkness_of, shades_of
from pib_sketch.geometry import outlines_of
from pib_sketch.merging import without_duplicates
from pib_sketch.raster.codes import code_areas, code_shade
from pib_sketch.raster.pixels import grey_of
from pib_sketch.settings import SketchSettings
from pib_sketch.thinning import thinned
from pib_sketch.vector import colours
from pib_sketch.vector.colours import BLACK, Colour, darkness
from pib_sketch.vector.paints import EPSILON, Artwork, Paint, free_white, what_shows
from pib_sketch.vector.proofing import PROOF_SIDE, picture_of, proofed

PIXEL = 0.0254 / 96  # m
THINNING_SIDE = 2000  # px
MAX_LINE_WIDTH = 0.06  # of the drawing; the style "lines" outlines a wider fill
BROAD_STROKE = 0.04  # of the page, from which a centre line does not stand for a stroke
BROAD_PEN = 0.1  # the same with round caps, as icons have them
MAX_BROAD_SHARE = 0.1  # of all paint, which may go without a warning
MAX_PALE_SHARE = 0.5
MIN_MODULES = 15  # level or upright edges of one length, in the smallest QR code


def draft_of(artwork: Artwork, settings: SketchSettings) -> Draft:
    """Return a draft in CSS pixels."""
    paper, paints = what_shows(artwork)
    try:
        paints, traced = proofed(artwork, paper, paints, settings)
    except InputError as error:
        paints = [paint for paint in paints if paint.kind != "picture"]
        traced = Draft(artwork.size, [], warnings=[f"only the paths are drawn, since {error}"])
    paints, codes = _with_solid_codes(paints + free_white(artwork), paper, artwork.size)
    if settings.style == "solid":
        paints = list(map(_as_area, paints))
    amounts: dict[Colour, float] = defaultdict(float)
    for paint in paints:
        amounts[paint.colour] += paint.geometry.length
    if traced.lines or traced.shades:
        amounts[BLACK] += max(amounts.values(), default=1.0)
    names = colours.pen_names(amounts, paper)
    layered = len({paint.layer for paint in paints}) > 1
    lines = [line._replace(pen=names[BLACK]) for line in traced.lines]
    shades = [shade._replace(pen=names[BLACK]) for shade in traced.shades]
    fills: dict[tuple[float, str], list[shapely.Geometry]] = defaultdict(list)
    for paint in paints:
        pen = (f"{paint.layer}: " if layered and paint.layer else "") + names[paint.colour]
        if paint.width is None:
            fills[_tone(paint, paper), pen].append(paint.geometry)
        else:
            lines += [Line(stroke, pen) for stroke in paint.lines]
    bounds = shapely.total_bounds([paint.geometry for paint in paints] or shapely.Point(0, 0))
    side = float(np.ptp(bounds.reshape(2, 2), axis=0).max())
    texts = [paint for paint in paints if paint.kind == "text"]
    for (tone, pen), areas in sorted(fills.items(), reverse=True):  # The darker gets a shared edge.
        area = _united(areas, EPSILON * max(artwork.size))
        if settings.style == "lines" and not area.is_empty:
            thin = thinned(area, side / THINNING_SIDE, MAX_LINE_WIDTH * side)
            lines += [Line(points, pen) for points in thin]
        else:
            lines += [Line(outline, pen) for outline in outlines_of(area)]
            shades += _shades(_clear_of_text(area, texts), tone, pen, codes, settings)
    warnings = [*artwork.warnings, *traced.warnings, *_left_out(paints, paper, artwork, settings)]
    if len(amounts) > colours.MAX_PENS:
        warnings.append(f"{len(amounts)} colours are drawn with {len(set(names.values()))} pens")
    true_size = max(artwork.size) * PIXEL
    draft = replace(traced, lines=lines, shades=shades, true_size=true_size, warnings=warnings)
    return replace(draft, lines=without_duplicates(lines, draft.scale(settings)) if lines else [])


def _tone(paint: Paint, paper: Colour) -> float:
    return round(darkness(paint.colour, paper) * paint.opacity, 2)


def _clear_of_text(area: shapely.Geometry, texts: list[Paint]) -> shapely.Geometry:
    """Leave room for the text on an area, which could not be read in its hatching."""
    rooms = [
        text.geometry.envelope.buffer(2 * (text.width or 0))
        for text in texts
        if area.intersects(text.geometry)
    ]
    return area - shapely.union_all(rooms) if rooms else area


def _as_area(paint: Paint) -> Paint:
    return paint if paint.kind == "text" else replace(paint, geometry=paint.area, width=None)


def _united(areas: list[shapely.Geometry], epsilon: float) -> shapely.Geometry:
    grown = shapely.union_all(shapely.buffer(areas, epsilon, join_style="mitre"))
    return grown.buffer(-3 * epsilon, join_style="mitre").buffer(2 * epsilon, join_style="mitre")


def _shades(
    area: shapely.Geometry, tone: float, pen: str, codes: shapely.Geometry, settings: SketchSettings
) -> list[Shade]:
    if settings.style == "solid":
        tone = max(tone, darkness_of(1.01 * MIN_COVERAGE))
    shades = shades_of(area, tone, pen)
    if not (shades and area.intersects(codes)):
        return shades
    return [code_shade(area & codes, pen), *shades_of(area - codes, tone, pen)]


def _with_solid_codes(
    paints: list[Paint], paper: Colour, size: tuple[float, float]
) -> tuple[list[Paint], shapely.Geometry]:
    """Return where QR codes are, and the paints with their strokes as areas: many are rows."""
    broad = [p for p in paints if p.kind == "shape" and (p.width or math.inf) > max(size) / 200]
    points = shapely.get_coordinates([paint.geometry for paint in broad])
    shorter, longer = np.sort(np.abs(np.diff(points, axis=0)) / max(size)).T
    lengths = longer[(shorter < EPSILON * longer) & (longer > 1 / PROOF_SIDE) & (longer < 0.05)]
    if np.unique(lengths.round(4), return_counts=True)[1].max(initial=0) < MIN_MODULES:
        return paints, shapely.Polygon()
    picture = grey_of(picture_of(paints, paper, size, PROOF_SIDE))
    corners = [shapely.Polygon(quad * max(size) / PROOF_SIDE) for quad in code_areas(picture)]
    codes = shapely.union_all(corners)
    return [_as_area(paint) if codes.covers(paint.geometry) else paint for paint in paints], codes


def _left_out(
    paints: list[Paint], paper: Colour, artwork: Artwork, settings: SketchSettings
) -> list[str]:
    """Return warnings for what lines and hatching leave blank, if that is much."""
    total = broad = pale = 0.0
    for paint in paints if settings.style == "auto" else ():
        amount = paint.geometry.length * paint.width if paint.width else paint.geometry.area
        limit = BROAD_STROKE if paint.kind == "shape" else BROAD_PEN
        total += amount
        if paint.width is None:
            pale += amount * (_tone(paint, paper) < darkness_of(MIN_COVERAGE))
        elif paint.width > limit * max(artwork.size):
            broad += amount
    warnings = []
    if broad > MAX_BROAD_SHARE * total:
        warnings.append("broad strokes are drawn as their centre lines; try --style solid")
    if pale > MAX_PALE_SHARE * total and settings.fill != "none":
        warnings.append("pale fills get only an outline; try --style solid")
    return warnings
