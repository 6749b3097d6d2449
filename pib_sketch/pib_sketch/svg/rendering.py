"""The picture that resvg makes of an SVG. It gets a copy that names no file or address."""

import base64
import re
from xml.etree.ElementTree import Element, SubElement, tostring

from pib_sketch.converters import convert
from pib_sketch.raster.pixels import Pixels
from pib_sketch.svg import units
from pib_sketch.svg.css import PROPERTIES
from pib_sketch.svg.document import Document, Node
from pib_sketch.svg.pictures import Pictures
from pib_sketch.svg.shapes import SHAPES
from pib_sketch.svg.text import is_set_by_us
from pib_sketch.vector.proofing import decoded_png, pixel_size

NAMESPACE = "http://www.w3.org/2000/svg"
PLAIN_TAGS = {
    *SHAPES,
    "svg",
    "g",
    "a",
    "use",
    "defs",
    "style",
    "title",
    "desc",
    "metadata",
    "text",
    "tspan",
}
EFFECTS = {"clip-path", "filter", "mask", "mix-blend-mode", "transform-origin", "vector-effect"}
SIZES = ("width", "height", "r", "rx", "ry")
PLAIN_LENGTH = re.compile(r"[\d.]+(e-?\d+)?(px|pt|mm|cm|in|%)?")
ID_REFERENCE = re.compile(r"#[^/\\]+")  # resvg would take a failed one for a path
HOLDS_NO_INK = ("clipPath", "mask", "pattern")  # Text in these is not ours to set.


def is_plain(document: Document) -> bool:
    """Return whether the SVG has only shapes and text in flat colours, which need no judge."""
    return (
        "transform" not in document.root.style
        and all(map(_is_plain, document.nodes))
        and all(node.tag != "svg" for node in document.nodes[1:])
    )


def _is_plain(node: Node) -> bool:
    return node.tag.startswith("{") or (
        node.tag in PLAIN_TAGS
        and EFFECTS.isdisjoint(node.style)
        and not node.get("systemLanguage")
        and "t" not in node.get("d").lower()  # svgelements bends a curve after one of these.
        and all(PLAIN_LENGTH.fullmatch(node.get(name, "0")) for name in SIZES)
    )


def render(
    document: Document,
    pictures: Pictures,
    size: units.Pair,
    corner: units.Pair,
    page: units.Pair,
    side: int,
) -> Pixels:
    """Return, as RGBA, the `page` at `corner` of a document of `size`. Raises InputError."""
    width, height = pixel_size(page, side)
    window = Element("svg", xmlns=NAMESPACE, width=str(width), height=str(height))
    window.set("viewBox", " ".join(map(str, (*corner, *page))))
    window.set("preserveAspectRatio", "none")
    _copy(document.root, window, pictures, keeps_text=False)
    window[0].attrib |= {"x": "0", "y": "0", "width": str(size[0]), "height": str(size[1])}
    window[0].set("style", window[0].get("style", "") + ";overflow:visible")
    fonts = []
    if window.find(".//text") is not None or any(
        isinstance(picture.content, Document) for picture in pictures.values()
    ):
        from pib_sketch.text.fonts import bundled_paths

        fonts = bundled_paths()
    return decoded_png(convert("svg_to_png", "SVG", tostring(window, "utf-8"), *fonts))


def _copy(node: Node, parent: Element, pictures: Pictures, keeps_text: bool) -> None:
    """Add a node to `parent`, with its cascade done and only the references that are safe."""
    is_ours = node.tag == "text" and is_set_by_us(node) and not keeps_text
    if is_ours or node.tag in ("foreignObject", "style") or node.tag.startswith("{"):
        if is_ours or node.tag == "foreignObject":  # A <switch> must not pass on to the next.
            names = ("requiredExtensions", "systemLanguage")
            tests = {
                name: node.get(name) for name in names if "xhtml" not in node.get(name, "xhtml")
            }
            SubElement(parent, "g", tests)
        return
    own = {
        name: value
        for name, value in node.element.items()
        if name not in (*PROPERTIES, "href", "style", "requiredFeatures") and name[0] != "{"
    }
    style = dict(node.style)
    if transform := style.pop("transform", ""):  # resvg knows no units in it, as CSS has them.
        matrix = units.parse_transform(transform)[:2].T.ravel().tolist()
        is_attribute = transform == node.get("transform")
        own["transform"] = transform if is_attribute else f"matrix{tuple(matrix)}"
    own["style"] = ";".join(f"{name}:{value}" for name, value in style.items())
    if node in pictures:
        own["href"] = _address(pictures[node].content, pictures)
    elif node.tag != "image" and ID_REFERENCE.fullmatch(node.href):
        own["href"] = node.href
    element = SubElement(parent, node.tag, own)
    element.text, element.tail = node.element.text, node.element.tail
    for child in node.children:
        _copy(
            child,
            element,
            pictures,
            keeps_text or node.tag in HOLDS_NO_INK or node.tag == "text",
        )


def _address(content: str | Document, pictures: Pictures) -> str:
    if isinstance(content, str):
        return content
    holder = Element("g")
    _copy(content.root, holder, pictures, keeps_text=True)
    holder[0].set("xmlns", NAMESPACE)
    return f"data:image/svg+xml;base64,{base64.b64encode(tostring(holder[0], 'utf-8')).decode()}"
