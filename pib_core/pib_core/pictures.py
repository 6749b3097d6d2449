"""Any picture as upright 8-bit pixels."""

import io
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from pib_core.camera import Pixels
from pib_core.errors import InputError

MAX_PIXELS = 64_000_000
FORMATS = ("PNG", "JPEG", "WEBP", "BMP", "GIF", "TIFF", "PPM", "ICO")
DECODER_ERRORS = (OSError, ValueError, SyntaxError, EOFError, RuntimeError, struct.error)
HIGH_DEPTH_MODES = ("I", "I;16", "I;16B", "I;16L", "I;16N")


def decode_picture(source: Any) -> Pixels:
    """Return RGB or RGBA of a file's bytes, an array or a PIL image; else InputError."""
    if isinstance(source, np.ndarray):
        return _from_array(source)
    if not isinstance(source, Image.Image | bytes | bytearray | memoryview):
        raise InputError(
            f"a picture is a path, bytes, a NumPy array or a PIL image, not {type(source).__name__}"
        )
    with opened_picture(source) as image:
        image.load()  # A PNG's EXIF may follow its pixels.
        is_turned = image.getexif().get(ExifTags.Base.Orientation, 1) != 1
        return _from_image((is_turned and ImageOps.exif_transpose(image)) or image)


def on_white(pixels: Pixels) -> Pixels:
    """Return RGB, or RGBA as it looks on white paper."""
    import cv2

    if pixels.shape[2] == 3:
        return pixels
    rgb, cover = cv2.cvtColor(pixels, cv2.COLOR_RGBA2RGB), cv2.merge([pixels[..., 3].copy()] * 3)
    return np.asarray(255 - cv2.multiply(255 - rgb, cover, scale=1 / 255))


@contextmanager
def opened_picture(source: Image.Image | bytes | bytearray | memoryview) -> Iterator[Image.Image]:
    """Open a picture within the limit. Any failure to decode it becomes an InputError."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow's remarks on odd metadata help nobody here.
            image = source if isinstance(source, Image.Image) else _open(bytes(source))
            _check_pixel_count(*image.size)
            yield image
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise _too_many_pixels("the picture is") from None
    except UnidentifiedImageError:
        raise InputError(
            "not a picture that pib can read; give a PNG, JPEG, HEIC, AVIF, WebP, BMP, GIF or "
            "TIFF, or an SVG, PDF or DXF"
        ) from None
    except DECODER_ERRORS as error:
        cause = " ".join(str(error).split())
        raise InputError(f"the picture is damaged or cut short ({cause}); save it again") from None


def _check_pixel_count(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise _too_many_pixels(f"{width} x {height} pixels are")
    if width * height == 0:
        raise InputError("Nothing to draw: the picture has no pixels")


def _too_many_pixels(subject: str) -> InputError:
    return InputError(
        f"{subject} over the pixel limit of {MAX_PIXELS // 10**6} megapixels; scale it down"
    )


def _open(data: bytes) -> Image.Image:
    if data[4:8] != b"ftyp":
        return Image.open(io.BytesIO(data), formats=FORMATS)
    import pi_heif

    pi_heif.register_heif_opener()
    return Image.open(io.BytesIO(data))


def _from_image(image: Image.Image) -> Pixels:
    if image.mode in HIGH_DEPTH_MODES or image.mode == "F":
        values = np.asarray(image)
        if "transparency" in image.info:
            values = np.where(values == image.info["transparency"], 0xFFFF, values)
        return _from_array(values)
    clear = image.mode in ("RGBA", "LA", "PA", "RGBa") or "transparency" in image.info
    if image.mode == "L" and not clear:
        import cv2

        return np.asarray(cv2.cvtColor(np.asarray(image), cv2.COLOR_GRAY2RGB))
    mode = "RGBA" if clear else "RGB"
    return np.asarray(image if image.mode == mode else image.convert(mode))


def _from_array(array: NDArray[Any]) -> Pixels:
    """Return RGB or RGBA from 1 to 4 channels of any kind of number."""
    if array.ndim == 2:
        array = array[..., None]
    if array.ndim != 3 or not 1 <= array.shape[2] <= 4 or array.dtype.kind not in "buif":
        raise InputError(
            "a picture array holds numbers as rows x columns, with up to 4 channels, "
            f"not {array.dtype} in the shape {array.shape}"
        )
    _check_pixel_count(array.shape[1], array.shape[0])
    if array.dtype != np.uint8:
        values = np.nan_to_num(array.astype(np.float32), posinf=0, neginf=0).clip(0)
        top = values.max()
        white = 1 if top <= 1.001 else 255 if top <= 255 else top
        array = np.rint(values * (255 / white)).astype(np.uint8)
    if array.shape[2] < 3:
        array = array[..., [0, 0, 0, 1][: array.shape[2] + 2]]
    return np.ascontiguousarray(array)
