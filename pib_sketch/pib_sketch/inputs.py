"""The three ways in. Each imports its libraries when first used, which keeps start-up short."""

import os
import re
from typing import TYPE_CHECKING, Any

from pib_core.errors import InputError
from pib_core.files import MAX_FILE_BYTES, PathLike, parse_json, read_bytes, reading
from pib_core.sketch import Sketch
from pib_sketch.settings import SketchSettings

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from PIL.Image import Image

GZIP_FIRST_BYTE = "\x1f"  # of a zipped SVG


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
    """Read a picture, an SVG or a sketch file, recognised by content. `name` is for messages.

    Settings, units and errors are those of `image_to_sketch`. A sketch file is returned as it is.
    An SVG keeps its size in metres as `true_size`, and `warnings` names what it could not draw.
    """
    chosen = SketchSettings().changed(settings)
    if isinstance(source, str | os.PathLike):
        name = name or os.fsdecode(source)
        source = read_bytes(source)
    with reading(name or "the file"):
        _check_size(source)
        if not source:
            raise InputError("Nothing to draw: the file is empty; check that it was saved")
        first = _first_character(source)
        if first == "{":
            return _read_sketch(source)
        if first not in ("<", GZIP_FIRST_BYTE):
            return _trace(source, chosen)
        from pib_sketch.finishing import finish_sketch
        from pib_sketch.svg.painter import read_svg

        return finish_sketch(read_svg(source, chosen), chosen)


def text_to_sketch(text: str, **settings: Any) -> Sketch:
    """Set text in a single-stroke font, wrapped to suit the paper.

    Settings and units are those of `image_to_sketch`; `warnings` names characters that the font
    lacks. Raises InputError for a bad setting, and for text that is blank or too long.
    """
    from pib_sketch.finishing import finish_sketch
    from pib_sketch.text import set_text

    chosen = SketchSettings().changed(settings)
    return finish_sketch(set_text(text, chosen), chosen)


def _check_size(data: bytes) -> None:
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"the data is over the file size limit of {MAX_FILE_BYTES // 2**20} MB; "
            "send a smaller version"
        )


def _first_character(data: bytes) -> str:
    """Return the first character of a text in any Unicode encoding, past marks and white space."""
    if data[4:8] == b"ftyp":  # HEIC opens with a number, whose bytes could be anything
        return ""
    match = re.match(rb"[\s\x00\xef\xbb\xbf\xfe\xff]*(.)", data, re.DOTALL)
    return match[1].decode("latin-1") if match else ""


def _read_sketch(data: bytes) -> Sketch:
    sketch = Sketch.from_dict(parse_json(data))
    if not sketch.strokes:
        raise InputError("Nothing to draw: the sketch has no strokes")
    return sketch


def _trace(source: Any, settings: SketchSettings) -> Sketch:
    from pib_sketch.finishing import finish_sketch
    from pib_sketch.raster.styles import trace

    return finish_sketch(trace(source, settings), settings)
