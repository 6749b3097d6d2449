"""The three ways in. Each imports its libraries when first used, which keeps start-up short."""

import os
import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pib_core.errors import InputError
from pib_core.files import MAX_FILE_BYTES, PathLike, parse_json, read_bytes, reading
from pib_core.sketch import Sketch
from pib_sketch.settings import SketchSettings

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from PIL.Image import Image

BLANK = rb"[\s\x00\xef\xbb\xbf\xfe\xff]*"  # white space and marks, in any Unicode encoding
OPENINGS = {
    "sketch": BLANK + rb"\{",
    "SVG": BLANK + rb"<|\x1f\x8b",
    "PDF": rb"[\s\xef\xbb\xbf -~]{0,1024}%PDF-",
    "DXF": rb"AutoCAD Binary DXF|" + BLANK + rb"(0\s+SECTION|999\s)",
}


def image_to_sketch(source: "PathLike | bytes | NDArray[Any] | Image", **settings: Any) -> Sketch:
    """Trace a picture: a path, a file's content, a grey, RGB or RGBA array, or a PIL image.

    `settings` are fields of SketchSettings, in metres and seconds. The sketch has the picture's
    shape, y down, with a longer side of 1. Raises InputError for a bad setting, and for a picture
    that is unreadable, blank or over a limit.
    """
    chosen = SketchSettings().changed(settings)
    if isinstance(source, str | os.PathLike):
        data = read_bytes(source)
        with reading(source):
            return _trace(data, chosen)
    if isinstance(source, bytes):
        _check_size(source)
    return _trace(source, chosen)


def file_to_sketch(source: PathLike | bytes, name: str = "", **settings: Any) -> Sketch:
    """Read a picture, SVG, PDF, DXF or sketch file, known by content. `name` is for messages.

    Settings, units and errors are those of `image_to_sketch`. A sketch file is returned as it is.
    A page keeps its size in metres as `true_size`, and `warnings` names what may be wrong.
    """
    chosen = SketchSettings().changed(settings)
    if isinstance(source, str | os.PathLike):
        name = name or os.fsdecode(source)
        source = read_bytes(source)
    with reading(name or "the file"):
        _check_size(source)
        if not source:
            raise InputError("Nothing to draw: the file is empty; check that it was saved")
        kind = _kind_of(source)
        if kind == "sketch":
            return _read_sketch(source)
        sketch = _trace(source, chosen) if kind == "picture" else _read_page(source, kind, chosen)
        if chosen.page > 1 and kind != "PDF":
            return replace(sketch, warnings=(*sketch.warnings, "only a PDF has pages to choose"))
        return sketch


def text_to_sketch(text: str, **settings: Any) -> Sketch:
    """Set text of any script, in single strokes or in a named `font`, wrapped to suit the paper.

    Settings and units are those of `image_to_sketch`. Raises InputError for a bad setting, for
    text that is blank or too long, and for letters that no font has.
    """
    from pib_sketch.finishing import finish_sketch
    from pib_sketch.text.layout import set_text

    chosen = SketchSettings().changed(settings)
    return finish_sketch(set_text(text, chosen), chosen)


def _check_size(data: bytes) -> None:
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"the data is over the file size limit of {MAX_FILE_BYTES // 2**20} MB; "
            "send a smaller version"
        )


def _kind_of(data: bytes) -> str:
    """Return "sketch", "SVG", "PDF", "DXF" or, for all else, "picture"."""
    if data[4:8] == b"ftyp":  # HEIC opens with a number, whose bytes could be anything
        return "picture"
    if re.match(rb"AC10\d\d", data):
        raise InputError("pib cannot read DWG; save the drawing as DXF")
    return next((kind for kind, opening in OPENINGS.items() if re.match(opening, data)), "picture")


def _read_page(data: bytes, kind: str, settings: SketchSettings) -> Sketch:
    import numpy as np
    from shapely.errors import GEOSException

    from pib_sketch.documents import read_dxf, read_pdf
    from pib_sketch.finishing import finish_sketch
    from pib_sketch.svg.reading import read_svg
    from pib_sketch.vector.drafting import draft_of

    read = {"SVG": read_svg, "PDF": read_pdf, "DXF": read_dxf}[kind]
    try:
        with np.errstate(all="ignore"):
            draft = draft_of(read(data, settings), settings)
    except (GEOSException, ArithmeticError, RecursionError) as error:
        raise InputError(f"the {kind} cannot be drawn ({error}); export it as PNG") from None
    return finish_sketch(draft, settings)


def _read_sketch(data: bytes) -> Sketch:
    sketch = Sketch.from_dict(parse_json(data))
    if not sketch.strokes:
        raise InputError("Nothing to draw: the sketch has no strokes")
    return sketch


def _trace(source: Any, settings: SketchSettings) -> Sketch:
    from pib_sketch.finishing import finish_sketch
    from pib_sketch.raster.pixels import without_thread_pool
    from pib_sketch.raster.styles import trace

    with without_thread_pool():
        return finish_sketch(trace(source, settings), settings)
