"""The pictures in an SVG, checked against the limits. Linked ones are not opened."""

import base64
import io
from typing import NamedTuple
from urllib.parse import unquote_to_bytes

from PIL import Image

from pib_core.errors import InputError
from pib_core.pictures import MAX_PIXELS, opened_picture
from pib_sketch.svg import units
from pib_sketch.svg.document import GZIP_MAGIC, Document, Node, check_expansion

RESVG_FORMATS = ("PNG", "JPEG", "GIF", "WEBP")
MAX_DRAWINGS = 200


class Picture(NamedTuple):
    """`content` is a `data:` address that resvg can read, or a drawing."""

    content: str | Document
    size: units.Pair
    is_opaque: bool = False


class Pictures(dict[Node, Picture]):
    """The picture of each element that embeds one, and `warnings` for the others."""

    def __init__(self, document: Document) -> None:
        self.warnings: list[str] = []
        self._pixels = self._drawings = self._elements = 0
        self._collect(document, is_nested=False)

    def _collect(self, document: Document, is_nested: bool) -> None:
        for node in document.nodes:
            if node.tag == "image" or (node.tag == "feImage" and not document.find(node.href)):
                try:
                    self[node] = self._read(node.href, is_nested)
                except InputError as error:
                    self.warnings.append(f"an <image> is not drawn: {error}")

    def _drawing(self, data: bytes, is_nested: bool) -> Picture:
        self._drawings += 1
        if is_nested or self._drawings > MAX_DRAWINGS:
            raise InputError(f"the limit is {MAX_DRAWINGS} embedded SVGs, with no SVG in them")
        check_expansion(self._elements)
        drawing = Document(data)
        self._elements += len(drawing.nodes)
        self._collect(drawing, is_nested=True)
        box = units.parse_view_box(drawing.root.get("viewBox")) or [0, 0, 100, 100]
        return Picture(drawing, (box[2], box[3]))

    def _read(self, address: str, is_nested: bool) -> Picture:
        header, _, content = address.partition(",")
        if not header.lower().startswith("data:"):
            raise InputError(f"it links to {address[:60]!r}, which is not opened; embed it")
        try:
            data = unquote_to_bytes(content)
            data = base64.b64decode(data + b"==") if "base64" in header.lower() else data
        except ValueError:
            raise InputError("its data is damaged") from None
        if "svg" in header or data.lstrip().startswith((b"<", GZIP_MAGIC)):
            return self._drawing(data, is_nested)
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
