"""Any picture as upright 8-bit RGB on paper."""

from typing import Any

import cv2
import numpy as np

from pib_core.pictures import decode_picture, on_white
from pib_sketch.raster.pixels import (
    Blobs,
    Mask,
    Pixels,
    distance_map,
    largest_channel,
    longer_side,
    square,
)

LIGHT_INK = 225  # grey level above which a drawing on a clear background was meant for a dark one
CARD_RADIUS = 0.04  # of the picture's longer side, from which white behind other ink is a card


def read_picture(source: Any) -> Pixels:
    """Return rows x columns x RGB of a file's bytes, an array or a PIL image; else InputError."""
    return _on_paper(decode_picture(source))


def _on_paper(pixels: Pixels) -> Pixels:
    """Put a picture with an alpha channel on white. What would vanish there turns black."""
    if pixels.shape[2] == 3:
        return pixels
    alpha, rgb = pixels[..., 3].copy(), cv2.cvtColor(pixels, cv2.COLOR_RGBA2RGB)
    if alpha.min() == 255:
        return np.asarray(rgb)
    flat, in_black = on_white(pixels), cv2.merge([255 - alpha] * 3)
    if flat.min() > LIGHT_INK:
        return np.asarray(in_black)
    return np.where(_white_marks(rgb, alpha)[..., None], in_black, flat)


def _white_marks(rgb: Pixels, alpha: Pixels) -> Mask:
    """Return the white that stands free on the clear ground; within darker ink, white is paper."""
    is_white = largest_channel(255 - rgb) < 255 - LIGHT_INK
    marks = Blobs(is_white & (alpha > 127))
    if not marks.mask.any():
        return marks.mask
    beside_ground, beside_ink = (
        marks.sums(cv2.dilate(other.view(np.uint8), square(1)))
        for other in (alpha <= 127, ~is_white & (alpha > 127))
    )
    is_card = (marks.maxima(distance_map(marks.mask)) > CARD_RADIUS * longer_side(alpha)) & (
        beside_ink > 0
    )
    free = marks.select((beside_ink < beside_ground / 3) & ~is_card)
    return np.asarray(cv2.dilate(free.view(np.uint8), square(1)).view(bool) & is_white)
