"""The pictures in an SVG, checked against the limits. Linked ones are not opened."""

import base64
import io
from typing import NamedTuple
from urllib.parse import unquote_to_bytes

from PIL import Image

from pib_core.errors import InputError
from pib_sketch.raster.decoding import MAX_PIXELS, opened_picture
from pib_sketch.svg import units
from pib_sketch.svg.document import GZIP_MAGIC, Document, Node

RESVG_FORMATS = ("PNG", "JPEG", "GIF", "WEBP")


class Picture(NamedTuple):
    """`content` is a `data:` address that resvg can read, or a drawing."""

    content: str | Document
    size: units.Pair
    is_opaque: bool = False


class Pictures(dict[Node, Picture]):
    """The picture of each element that embeds one, and `warnings` for the others."""

    def __init__(self, document: Document) -> None:
        self.warnings: list[str] = []
        self._pixels = 0
        for node in document.nodes:
            if node.tag == "image" or (node.tag == "feImage" and not document.find(node.href)):
                try:
                    self[node] = self._read(node.href)
                except InputError as error:
                    self.warnings.append(f"an <image> is not drawn: {error}")

    def _read(self, address: str) -> Picture:
        header, _, content = address.partition(",")
        if not header.lower().startswith("data:"):
            raise InputError(f"it links to {address[:60]!r}, which is not opened; embed it")
        try:
            data = unquote_to_bytes(content)
            data = base64.b64decode(data + b"==") if "base64" in header.lower() else data
        except ValueError:
            raise InputError("its data is damaged") from None
        if "svg" in header or data.lstrip().startswith((b"<", GZIP_MAGIC)):
            drawing = Document(data)
            box = units.parse_view_box(drawing.root.get("viewBox")) or [0, 0, 100, 100]
            return Picture(drawing, (box[2], box[3]))
        with opened_picture(data) as image:
            self._pixels += image.width * image.height
            if self._pixels > MAX_PIXELS:
                raise InputError(
                    f"together they are over the limit of {MAX_PIXELS // 10**6} megapixels"
                )
            if (kind := image.format) not in RESVG_FORMATS or image.mode == "CMYK":
                data, kind = _as_png(image), "PNG"
            address = f"data:image/{str(kind).lower()};base64,{base64.b64encode(data).decode()}"
            return Picture(address, image.size, not image.has_transparency_data)


def _as_png(image: Image.Image) -> bytes:
    file = io.BytesIO()
    image.convert("RGBA").save(file, "PNG", compress_level=1)
    return file.getvalue()
