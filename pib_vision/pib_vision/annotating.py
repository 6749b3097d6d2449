"""A picture with the boxes of what was found in it."""

import zlib
from typing import Any

from PIL import Image, ImageDraw, ImageFont

from pib_vision.detections import Detections
from pib_vision.pictures import rgb_of

COLOURS = ("#e00073", "#0072b2", "#008a5e", "#c45500", "#7a3fc4", "#8a6d00")


def annotated(picture: Any, found: Detections, side: int | None = None) -> Image.Image:
    """Return the picture, shrunk to that longer side, with boxes, labels and landmarks."""
    image = Image.fromarray(rgb_of(picture))
    if side:
        image.thumbnail((side, side))
    pen, scale = ImageDraw.Draw(image), image.width / found.size[0]
    width = max(2, round(max(image.size) / 400))
    font = ImageFont.load_default(8 * width)
    for each in reversed(found.detections):
        colour = COLOURS[zlib.crc32(each.label.encode()) % len(COLOURS)]
        left, top, across, down = (value * scale for value in each.box)
        pen.rectangle((left, top, left + across, top + down), outline=colour, width=width)
        for x, y in ((x * scale, y * scale) for x, y in each.landmarks.values()):
            pen.ellipse((x - width, y - width, x + width, y + width), colour, "white")
        text = f" {each.label} {each.confidence:.0%} "
        start = (
            min(left, max(0, image.width - pen.textlength(text, font))),
            max(0, top - 10 * width),
        )
        pen.rectangle(
            (*start, start[0] + pen.textlength(text, font), start[1] + 10 * width), colour
        )
        pen.text(start, text, "white", font)
    return image
