"""Image messages and their pixels, without cv_bridge."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pib_core.errors import InputError
from pib_core.ros.interfaces import Header, Image
from pib_core.ros.messages import packed

OPENCV_DEPTHS = {
    "8U": "u1", "8S": "i1", "16U": "u2", "16S": "i2", "32S": "i4", "32F": "f4", "64F": "f8"
}  # fmt: skip
# For each layout: the channels of a pixel, and where grey, or red, green, blue and alpha, lie.
LAYOUTS = {
    "mono": (1, [0]),
    "rgb": (3, [0, 1, 2]),
    "bgr": (3, [2, 1, 0]),
    "rgba": (4, [0, 1, 2, 3]),
    "bgra": (4, [2, 1, 0, 3]),
}
OPENCV_LAYOUTS = {"1": "mono", "3": "bgr", "4": "bgra"}
# Of YUV, only the brightness is read.
YUV_LAYOUTS = {
    "yuv422": (2, [1]),
    "uyvy": (2, [1]),
    "yuv422_yuy2": (2, [0]),
    "yuyv": (2, [0]),
    "nv12": (1, [0]),
    "nv21": (1, [0]),
    "nv24": (1, [0]),
}


def pixels_of(image: Any) -> NDArray[Any]:
    """Return (rows, columns, channels) as grey, RGB or RGBA. Raises InputError."""
    kind, (channels, wanted) = _layout(image.encoding)
    dtype = np.dtype((">" if image.is_bigendian else "<") + kind)
    row_bytes = image.width * channels * dtype.itemsize
    step = image.step or row_bytes
    if step < row_bytes or len(image.data) < step * image.height:
        raise InputError(
            f"the image's {len(image.data)} bytes with a step of {image.step} do not hold "
            f"{image.width} x {image.height} pixels of {image.encoding}; check its publisher"
        )
    rows = np.frombuffer(image.data, np.uint8, step * image.height).reshape(image.height, step)
    pixels = rows[:, :row_bytes].copy().view(dtype).reshape(image.height, image.width, channels)
    if image.encoding.startswith("bayer"):
        return np.asarray((pixels[1:, 1:] / 4 + pixels[1:, :-1] / 4 + pixels[:-1, 1:] / 4)
                          + pixels[:-1, :-1] / 4)  # fmt: skip
    return pixels[..., wanted]


def picture_of(frame: Any) -> NDArray[Any] | bytes:
    """Return an Image's pixels, or the file in a CompressedImage. Raises InputError."""
    return pixels_of(frame) if hasattr(frame, "encoding") else bytes(frame.data)


def image_msg(frame: NDArray[np.uint8], header: Header) -> Image:
    """Return the message for an RGB frame of shape (rows, columns, 3)."""
    rows, columns, channels = frame.shape
    size = {"height": rows, "width": columns, "step": columns * channels}
    return Image(header=header, encoding="rgb8", data=packed("B", frame), **size)


def _layout(encoding: str) -> tuple[str, tuple[int, list[int]]]:
    if encoding in YUV_LAYOUTS:
        return "u1", YUV_LAYOUTS[encoding]
    if match := re.fullmatch(r"(mono|rgba?|bgra?|bayer_[rgb]{4})(8|16)", encoding):
        return f"u{int(match[2]) // 8}", LAYOUTS.get(match[1], LAYOUTS["mono"])
    if match := re.fullmatch(rf"({'|'.join(OPENCV_DEPTHS)})C([134])", encoding):
        return OPENCV_DEPTHS[match[1]], LAYOUTS[OPENCV_LAYOUTS[match[2]]]
    raise InputError(f"the image encoding {encoding!r} is not known; send rgb8, bgr8 or mono8")
