import io
import struct
import zlib

import numpy as np
import pytest
from PIL import Image, ImageDraw

from pib_core.errors import InputError
from pib_sketch import file_to_sketch, image_to_sketch
from pib_sketch.raster import read_picture

ORIENTATION = 0x0112


def letter_l():
    picture = Image.new("L", (160, 120), 255)
    ImageDraw.Draw(picture).line([(30, 20), (30, 100), (120, 100)], fill=0, width=5)
    return picture


def saved(picture, kind, **options):
    file = io.BytesIO()
    picture.save(file, kind, **options)
    return file.getvalue()


def is_letter_l(pixels):
    difference = np.abs(pixels.astype(int) - np.asarray(letter_l())[..., None])
    return np.mean(difference > 100) == 0


@pytest.mark.parametrize(
    ("kind", "mode"),
    [("PNG", mode) for mode in ("1", "L", "LA", "P", "RGB", "RGBA")]
    + [("JPEG", "L"), ("JPEG", "RGB"), ("JPEG", "CMYK"), ("TIFF", "CMYK"), ("TIFF", "RGB")]
    + [("WEBP", "RGB"), ("BMP", "RGB"), ("GIF", "P")],
)
def test_every_format_gives_the_same_pixels(kind, mode):
    assert is_letter_l(read_picture(saved(letter_l().convert(mode), kind)))


def test_sixteen_bit_grey_keeps_its_greys():
    deep = np.array([[0, 0x4000, 0xFFFF]] * 2, np.uint16)
    assert read_picture(saved(Image.fromarray(deep), "PNG"))[0, :, 0].tolist() == [0, 64, 255]


@pytest.mark.parametrize("colour", ["black", "white"])
def test_a_drawing_in_the_alpha_channel_is_as_on_white(colour):
    clear = Image.new("RGBA", letter_l().size, colour)
    clear.putalpha(letter_l().point(lambda level: 255 - level))
    assert is_letter_l(read_picture(saved(clear, "PNG")))


@pytest.mark.parametrize(
    ("orientation", "stored"),
    [
        (2, "FLIP_LEFT_RIGHT"),
        (3, "ROTATE_180"),
        (5, "TRANSPOSE"),
        (6, "ROTATE_90"),
        (8, "ROTATE_270"),
    ],
)
def test_exif_rotation_is_undone(orientation, stored):
    exif = Image.Exif()
    exif[ORIENTATION] = orientation
    turned = letter_l().transpose(Image.Transpose[stored])
    assert is_letter_l(read_picture(saved(turned, "JPEG", exif=exif)))


@pytest.mark.parametrize(
    "convert",
    [
        lambda a: a,
        lambda a: a / 255,
        lambda a: a > 0,
        lambda a: a.astype(int),
        lambda a: a[..., None],
    ],
)
def test_arrays_of_any_kind(convert):
    assert is_letter_l(read_picture(convert(np.asarray(letter_l()))))


def test_path_bytes_array_and_image_agree_whatever_the_name(tmp_path):
    path = tmp_path / "really a png.SVG"
    path.write_bytes(saved(letter_l(), "PNG"))
    sources = path, str(path), path.read_bytes(), np.asarray(letter_l()), letter_l()
    wanted = file_to_sketch(path).to_dict()
    assert all(image_to_sketch(source).to_dict() == wanted for source in sources)


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "WEBP", "BMP", "GIF", "TIFF"])
def test_a_truncated_file_is_an_error(kind):
    data = saved(letter_l(), kind)
    with pytest.raises(InputError, match=r"damaged|not a picture"):
        file_to_sketch(data[: len(data) * 2 // 3])


@pytest.mark.parametrize("side", [9000, 60_000])
def test_too_many_pixels_are_refused_before_decoding(side):
    data = saved(letter_l(), "PNG")
    header = b"IHDR" + struct.pack(">II", side, side) + data[24:29]
    with pytest.raises(InputError, match="pixel limit of 64 megapixels"):
        image_to_sketch(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:])


def test_too_many_bytes_are_refused():
    with pytest.raises(InputError, match="file size limit"):
        file_to_sketch(bytes(129 * 2**20))


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        (b"Dear pib, draw a cat.", "not a picture"),
        (np.zeros((4, 4, 7)), "up to 4 channels"),
        (42, "not int"),
        ("no such file.png", "does not exist"),
        (np.full((300, 400), 255, np.uint8), "Nothing to draw"),
        (np.zeros((1, 1), np.uint8), "Nothing to draw"),
        (Image.new("RGBA", (50, 50)), "Nothing to draw"),
    ],
)
def test_unusable_input_gets_one_line(source, complaint):
    with pytest.raises(InputError, match=complaint) as raised:
        image_to_sketch(source)
    assert "\n" not in str(raised.value)
