"""The three ways in. Each imports its libraries when first used, which keeps start-up short."""

import os
from typing import TYPE_CHECKING, Any

from pib_core.files import PathLike, parse_json, read_bytes, reading
from pib_core.sketch import Sketch
from pib_sketch.settings import SketchSettings

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from PIL.Image import Image


def image_to_sketch(source: "PathLike | bytes | NDArray[Any] | Image", **settings: Any) -> Sketch:
    """Trace a picture: a path, a file's content, a grey, RGB or RGBA array, or a PIL image."""
    chosen = SketchSettings().changed(settings)
    if isinstance(source, str | os.PathLike):
        data = read_bytes(source)
        with reading(source):
            return _trace(data, chosen)
    return _trace(source, chosen)


def file_to_sketch(source: PathLike | bytes, name: str = "", **settings: Any) -> Sketch:
    """Read a picture, an SVG or a sketch file, recognised by content. `name` is for messages."""
    chosen = SketchSettings().changed(settings)
    if isinstance(source, str | os.PathLike):
        source, name = read_bytes(source), name or os.fspath(source)
    with reading(name or "the file"):
        if source.lstrip().startswith(b"{"):
            return Sketch.from_dict(parse_json(source))
        return _trace(source, chosen)


def text_to_sketch(text: str, **settings: Any) -> Sketch:
    """Set text in a single-stroke font, wrapped to suit the paper."""
    from pib_sketch.finishing import finished
    from pib_sketch.text import set_text

    chosen = SketchSettings().changed(settings)
    return finished(set_text(text, chosen), chosen)


def _trace(source: Any, settings: SketchSettings) -> Sketch:
    from pib_sketch.finishing import finished
    from pib_sketch.raster.decoding import read_picture
    from pib_sketch.raster.styles import trace

    return finished(trace(read_picture(source), settings), settings)
