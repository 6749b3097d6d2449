"""Any picture as the detectors want it."""

import os
from typing import Any

import cv2
import numpy as np

from pib_core.camera import Pixels
from pib_core.files import read_bytes, reading
from pib_core.pictures import decode_picture, on_white

DARK = 20  # level that only a hundredth of a dark frame's pixels exceed
TOO_DARK = "the picture is almost black; turn on a light, and check that nothing covers the lens"


def rgb_of(source: Any) -> Pixels:
    """Return upright RGB of a path, a file's bytes, an array or a PIL image; else InputError."""
    if isinstance(source, str | os.PathLike):
        data = read_bytes(source)
        with reading(source):
            return rgb_of(data)
    return on_white(decode_picture(source))


def is_dark(rgb: Pixels) -> bool:
    """Return whether next to nothing can be seen in a picture."""
    return bool(np.percentile(rgb[::4, ::4], 99) < DARK)


def at_most(rgb: Pixels, side: int) -> tuple[Pixels, float]:
    """Return the picture with no longer a side than that, and how many times it has shrunk."""
    if (factor := max(rgb.shape[:2]) / side) <= 1:
        return rgb, 1.0
    size = [max(1, round(length / factor)) for length in rgb.shape[1::-1]]
    return np.asarray(cv2.resize(rgb, size, interpolation=cv2.INTER_AREA)), factor
