"""Choose how a picture becomes lines, and trace it at a size that suits that style."""

from contextlib import suppress
from dataclasses import replace

import cv2
import numpy as np

from pib_core.errors import InputError, UnavailableError
from pib_sketch.draft import Draft, Line, Tracing
from pib_sketch.raster import photo
from pib_sketch.raster.artwork import FLAT_TOLERANCE, THUMBNAIL_SIDE, Palette, trace_artwork
from pib_sketch.raster.checking import doubts
from pib_sketch.raster.codes import without_codes
from pib_sketch.raster.cut_outs import has_soft_figure, portrait_in, without_background
from pib_sketch.raster.decoding import read_picture
from pib_sketch.raster.ink import line_radius
from pib_sketch.raster.perspective import is_rim, straightened_sheet
from pib_sketch.raster.pixels import Blobs, Pixels, grey_of, longer_side, resized, square
from pib_sketch.raster.scan import Sheet, trace_scan
from pib_sketch.raster.screenshots import content_of, without_chequerboard
from pib_sketch.settings import SketchSettings

MIN_SIDE = 500  # px; a smaller drawing is enlarged to ENLARGED_SIDE, to find smooth lines
ENLARGED_SIDE = 800
MAX_ZOOM = 8
MAX_SIDE = 2000
MAX_SHADING = 0.02  # share of clean artwork that may be of no flat colour
MAX_CONTOURS = 50_000
SMALL_SHEET = 0.15  # of the picture, under which it may be a sign or a window instead
ONLY_THE_SHEET = "only what looks like a sheet of paper is drawn; --style photo draws all"
MARGINS_LEFT_OUT = "the margins of the screenshot are left out; --style photo keeps them"


def trace(source: object, settings: SketchSettings, is_embedded: bool = False) -> Draft:
    """Return a draft, in pixels, of what `read_picture` takes. Raise InputError past a limit.

    A photo that `is_embedded` in a page keeps its background, unless a portrait is asked for.
    """
    rgb = whole = read_picture(source)
    size, may_cut_out = rgb.shape[1::-1], settings.style == "auto" and not is_embedded
    if settings.style == "portrait" and (portrait := portrait_in(rgb, settings)):
        return portrait
    if min(size) < 2 or rgb.min() == rgb.max():
        return Draft(size, [])
    if settings.style == "contour":
        return Draft(size, *_contours(grey_of(rgb), settings)).mapped(lambda points: points + 0.5)
    warnings, corner, scale = [], np.zeros(2), 1.0
    if settings.style != "photo" and (content := content_of(rgb)):
        rgb = np.ascontiguousarray(rgb[content.window])
        corner += [span.start for span in content.window[::-1]]
        warnings += [MARGINS_LEFT_OUT] * content.has_controls
    rgb = without_chequerboard(rgb)
    found = straightened_sheet(rgb) if settings.style in ("auto", "scan", "lines") else None
    if found:
        room, (rgb, middle) = np.array(rgb.shape[1::-1]), found
        is_small = bool(rgb.size / 3 < SMALL_SHEET * room.prod())
        if may_cut_out and (is_small or not Sheet(rgb).is_line_drawing()):
            with suppress(UnavailableError):  # A pale face passes for a sheet.
                if portrait := portrait_in(whole, settings):
                    return portrait
        warnings += [ONLY_THE_SHEET] * is_small
        scale = min(1.0, *(room / rgb.shape[1::-1]))
        extent = np.multiply(rgb.shape[1::-1], scale)
        corner += (middle - extent / 2).clip(0, room - extent)
    draft = _trace_content(rgb, settings, may_cut_out and not found)
    if found:
        draft = replace(draft, lines=[line for line in draft.lines if not is_rim(line.points, rgb)])
    if scale != 1 or corner.any():
        draft = draft.mapped(lambda points: corner + points * scale)
    return replace(draft, size=size, warnings=[*warnings, *draft.warnings])


def _trace_content(rgb: Pixels, settings: SketchSettings, may_cut_out: bool) -> Draft:
    size, side = rgb.shape[1::-1], longer_side(rgb)
    side = min(side, MAX_SIDE) if side >= MIN_SIDE else min(MAX_ZOOM * side, ENLARGED_SIDE)
    detail, whole = max(1.0, side / longer_side(rgb)), rgb
    rgb, codes = without_codes(rgb, side) if settings.style != "photo" else (rgb, ([], []))
    palette = Palette(rgb)
    style = _style_for(rgb, palette) if settings.style == "auto" else settings.style
    warnings = []
    if style == "photo" and may_cut_out and not codes[1]:
        try:
            if cut_out := without_background(rgb, settings):
                return cut_out
        except UnavailableError as error:
            warnings.append(f"the photo is drawn whole, and no face as a portrait: {error}")
    elif may_cut_out and has_soft_figure(rgb):
        with suppress(UnavailableError):
            if portrait := portrait_in(rgb, settings):
                return portrait
    if style == "photo":
        working = resized(rgb, photo.WORKING_SIDE)
        marks = photo.trace_photo(working)
    elif style == "scan":
        working = resized(rgb, side)
        marks = trace_scan(working, detail)
    else:
        working = resized(_bolder(rgb, palette.colours[0], side), side)
        marks = trace_artwork(working, palette, detail, style)
    factor = np.divide(size, working.shape[1::-1])
    draft = Draft(size, *marks, shade_share=photo.SHADE_SHARE if style == "photo" else None)
    draft = draft.mapped(lambda points: (points + 0.5) * factor)
    draft = replace(draft, lines=[*draft.lines, *codes[0]], shades=[*draft.shades, *codes[1]])
    inked = draft if settings.fill != "none" else replace(draft, shades=())
    warnings += doubts(whole, inked, style) if draft.lines or draft.shades else []
    return replace(draft, warnings=warnings)


def _style_for(rgb: Pixels, palette: Palette) -> str:
    """Return "scan", "photo", "brush", or "artwork" for lines and solids as they come."""
    if palette.is_dithered:
        return "photo"
    if not palette.is_noisy:
        if _is_brushwork(rgb, palette):
            return "brush"
        if palette.shading <= MAX_SHADING:
            return "artwork"
    return "scan" if Sheet(rgb).is_line_drawing() else "photo"


def _is_brushwork(rgb: Pixels, palette: Palette) -> bool:
    """Return whether the picture has only lines on its background, and those with soft edges."""
    if palette.shading < MAX_SHADING / 4:
        return False
    strength = palette.contrast(resized(rgb, THUMBNAIL_SIDE))
    ink = strength > strength.max() // 3
    is_soft = cv2.morphologyEx(strength, cv2.MORPH_GRADIENT, square(1)).max() < strength.max() / 2
    is_sparse = np.mean(strength <= FLAT_TOLERANCE) > 0.4
    return bool(is_soft and is_sparse and line_radius(Blobs(ink)) > 0)


def _bolder(rgb: Pixels, background: Pixels, side: int) -> Pixels:
    """Widen hairlines, so that they keep their strength when the picture shrinks to `side`."""
    radius = int(longer_side(rgb) / side / 2 + 0.25)
    widen = cv2.erode if background.mean() > 127 else cv2.dilate
    return np.asarray(widen(rgb, square(radius))) if radius else rgb


def _contours(grey: Pixels, settings: SketchSettings) -> Tracing:
    """Outline whatever a plain threshold finds; the ink is the side that has fewer pixels."""
    ink = grey < settings.threshold
    ink = ~ink if ink.mean() > 0.5 else ink
    contours, _ = cv2.findContours(ink.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    lines = []
    for contour in contours:
        corners = cv2.approxPolyDP(contour, settings.simplification, closed=True)
        if cv2.arcLength(corners, closed=True) >= settings.min_length:
            lines.append(Line(np.concatenate([corners[:, 0], corners[:1, 0]]).astype(float)))
    if len(lines) > MAX_CONTOURS:
        raise InputError(
            f"{len(lines)} contours are over the detail limit of {MAX_CONTOURS}; "
            "raise the minimum length"
        )
    return lines, []
