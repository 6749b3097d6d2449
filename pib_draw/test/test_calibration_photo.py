"""Photos here are made with plain OpenCV calls, not with the simulator's cameras."""

import re

import cv2
import numpy as np
import pytest

from pib_core.errors import InputError
from pib_core.strokes import densify
from pib_draw.calibration.dialogue import RefusedAnswer
from pib_draw.calibration.ink import find_ink
from pib_draw.calibration.layout import Layout
from pib_draw.calibration.printing import RESOLUTION, Page
from pib_draw.calibration.report import rms_distance

A4 = Layout((0.297, 0.21))
INK = [figure + np.array([0.002, -0.001]) for figure in A4.pattern(1, 20)]
ASKEW = [(250, 200), (1500, 130), (1690, 1150), (120, 1020)]
STEEP = [(480, 380), (1320, 380), (1720, 960), (80, 960)]  # about 55 degrees from above


@pytest.fixture(scope="module")
def sheet():
    """The printed page in RGB at half its resolution, with a pattern in blue."""
    page = cv2.imdecode(np.frombuffer(Page(A4).png(), np.uint8), cv2.IMREAD_COLOR)
    lines = [np.int32((line * (1, -1) + A4.size / 2) * RESOLUTION) for line in INK]
    cv2.polylines(page, lines, False, (30, 60, 190), 5)
    return cv2.resize(page, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


def photograph(sheet, corners=ASKEW, blur=1.0):
    edges = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * sheet.shape[1::-1] - 0.5
    warp = cv2.getPerspectiveTransform(np.float32(edges), np.float32(corners))
    photo = cv2.warpPerspective(sheet, warp, (1800, 1300), borderValue=(90, 70, 50))
    photo = np.float32(photo) * np.linspace(0.5, 0.95, 1800, dtype=np.float32)[:, None]
    photo[:, 700:1000] *= 0.65  # the photographer's shadow
    noise = np.random.default_rng(0).standard_normal(photo.shape, np.float32)
    return np.uint8((cv2.GaussianBlur(photo, (0, 0), blur) + 4 * noise).clip(0, 255))


@pytest.mark.parametrize(("corners", "turns"), [(ASKEW, 0), (ASKEW, 1), (STEEP, 2)])
def test_ink_is_found_from_any_side(sheet, corners, turns):
    photo = np.ascontiguousarray(np.rot90(photograph(sheet, corners), turns))
    ink = find_ink(photo, A4)
    assert rms_distance(ink.points, INK) < 0.0002
    points = densify(INK, 0.001)
    assert ink.shows(points).mean() > 0.85
    assert rms_distance(points[ink.shows(points)], ink.points[:, None]) < 0.0003


def test_ink_that_an_earlier_photo_showed_is_not_new(sheet):
    earlier = find_ink(photograph(sheet), A4)
    again = find_ink(photograph(sheet, STEEP), A4, [earlier])
    assert again.length < 0.01 * earlier.length
    assert not again.shows(earlier.points).any()


def covered(sheet):
    photo = photograph(sheet)
    photo[:, 750:] = 120
    return photo


def bent(sheet):
    rows, columns = np.indices(sheet.shape[:2], dtype=np.float32)
    return photograph(
        cv2.remap(sheet, columns, rows + 20 * np.sin(columns / 200), cv2.INTER_LINEAR)
    )


@pytest.mark.parametrize(
    ("spoil", "advice"),
    [
        (lambda sheet: photograph(sheet, blur=4.5), "blurred"),
        (lambda sheet: photograph(sheet, blur=15), "sharp photo"),
        (covered, "nothing covering it"),
        (lambda sheet: cv2.flip(photograph(sheet), 1), "markers"),
        (bent, "lies flat"),
        (lambda sheet: np.zeros((1, 1, 3), np.uint8), "only 0 of the 10"),
    ],
)
def test_a_useless_photo_is_refused_with_advice(sheet, spoil, advice):
    with pytest.raises(RefusedAnswer, match=advice):
        find_ink(spoil(sheet), A4)


def test_the_pdf_has_the_paper_s_size_and_a_blank_edge():
    page = Page(A4)
    box = re.search(rb"MediaBox \[ ?0 0 ([\d.]+) ([\d.]+)", page.pdf())
    assert np.array(box.groups(), float) / 72 * 25.4 == pytest.approx((297, 210), abs=0.05)
    pixels = cv2.imdecode(np.frombuffer(page.png(), np.uint8), cv2.IMREAD_GRAYSCALE)
    edge = round(0.005 * RESOLUTION)
    assert (pixels == 0).sum() == (pixels[edge:-edge, edge:-edge] == 0).sum()
    bar = np.flatnonzero(pixels[round(0.0095 * RESOLUTION)] == 0)
    assert np.ptp(bar) / RESOLUTION == pytest.approx(0.1, abs=0.0004)


@pytest.mark.parametrize("size", [(0.21, 0.148), (0.21, 0.297), (0.279, 0.216), (0.42, 0.297)])
def test_figures_keep_to_the_sheet_and_off_the_markers(size):
    layout = Layout(size)
    assert (len(layout.crosses), len(layout.markers)) == (9, 10)
    for figures in (layout.ladders(), *(layout.pattern(number, 12) for number in range(1, 9))):
        points = densify(figures, 0.001)
        assert len(figures) >= 12
        assert (np.abs(points) < np.divide(size, 2) - 0.01).all()
        assert np.abs(points[:, None] - layout.markers).max(axis=2).min() > layout.marker_size / 2


def test_a_postcard_is_too_small():
    with pytest.raises(InputError, match="A5 or larger"):
        Layout((0.148, 0.105))
