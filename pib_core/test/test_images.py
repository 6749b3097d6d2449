from types import SimpleNamespace

import pytest

from pib_core.errors import InputError
from pib_core.ros.images import pixels_of


def image(encoding, width, height, step, data, is_bigendian=False):
    return SimpleNamespace(**locals())


def test_the_padding_of_rows_is_skipped():
    pixels = pixels_of(image("rgb8", 5, 2, 16, bytes(range(32))))
    assert pixels.shape == (2, 5, 3)
    assert pixels[1, 0].tolist() == [16, 17, 18]


@pytest.mark.parametrize(("is_bigendian", "value"), [(True, 0x0102), (False, 0x0201)])
def test_byte_order(is_bigendian, value):
    assert pixels_of(image("mono16", 1, 1, 2, b"\x01\x02", is_bigendian)).item() == value


@pytest.mark.parametrize(
    ("encoding", "pixel"),
    [("bgr8", [3, 2, 1]), ("bgra8", [3, 2, 1, 4]), ("8UC1", [1]), ("yuv422", [2]), ("yuyv", [1])],
)
def test_channel_order(encoding, pixel):
    assert pixels_of(image(encoding, 1, 1, 4, bytes([1, 2, 3, 4])))[0, 0].tolist() == pixel


@pytest.mark.parametrize(
    ("message", "complaint"),
    [(image("rgb8", 5, 2, 16, bytes(20)), "do not hold"), (image("h264", 1, 1, 1, b"0"), "h264")],
)
def test_refusals(message, complaint):
    with pytest.raises(InputError, match=complaint):
        pixels_of(message)
