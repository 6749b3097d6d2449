import math

import cv2
import numpy as np
import pytest

from pib_core.errors import InputError
from pib_sketch import image_to_sketch
from pib_sketch.raster.centre_lines import thin

SIDE = 600
TRIANGLE = [(100, 450), (300, 120), (500, 450), (100, 450)]


def page(*lines, width=3, ink=0, side=SIDE):
    picture = np.full((side, side), 255, np.uint8)
    cv2.polylines(picture, [np.int32(line) for line in lines], False, ink, width, cv2.LINE_AA)
    return picture


def photographed(picture, tint=(235, 225, 200)):
    """Put a page on tinted paper, in uneven light, under a shadow, before a noisy sensor."""
    shadow = np.ones((SIDE, SIDE), np.float32)
    cv2.circle(shadow, (SIDE, SIDE), 300, 0.6, -1)
    light = cv2.GaussianBlur(shadow, (0, 0), 8) * np.linspace(0.8, 1, SIDE)
    noise = np.random.default_rng(0).normal(0, 3, (SIDE, SIDE, 1))
    return ((picture * light / 255)[..., None] * tint + noise).clip(0, 255).astype(np.uint8)


def ruled(picture, squared):
    picture = picture.copy()
    picture[10::25] = np.minimum(picture[10::25], 205)
    if squared:
        picture[:, 10::25] = np.minimum(picture[:, 10::25], 205)
    return picture


def portrait():
    """A lit ball with two eyes, before a wall that darkens to the right."""
    y, x = np.indices((400, 400))
    picture = 240 - x * 0.45 + 12 * np.sin(y / 9)
    ball = np.hypot(x - 200, y - 200) < 130
    picture[ball] = (250 - np.hypot(x - 150, y - 150) * 0.9)[ball]
    for eye in (160, 240):
        picture[np.hypot(x - eye, y - 170) < 9] = 20
    return picture.clip(0, 255).astype(np.uint8)


def test_thinning_agrees_with_scikit_image():
    morphology = pytest.importorskip("skimage.morphology")
    noise = np.random.default_rng(1).random((120, 120)).astype(np.float32)
    blobs = np.pad(cv2.GaussianBlur(noise, (0, 0), 3) > 0.5, 1)
    assert np.array_equal(thin(blobs), morphology.thin(blobs))


@pytest.mark.parametrize("width", [1, 4, 20])
def test_lines_run_straight_through_a_crossing(ink_of, width):
    cross = [(100, 120), (500, 480)], [(100, 450), (500, 150)]
    ink = ink_of(image_to_sketch(page(*cross, width=width)), SIDE)
    assert len(ink.strokes) == 2
    for stroke in ink.strokes:
        assert np.hypot(*np.diff(stroke, axis=0).T).sum() < 1.01 * math.dist(stroke[0], stroke[-1])
    assert ink.mismatch(*cross) < 2.5 + width / 4


@pytest.mark.parametrize("width", [2, 8, 20])
def test_corners_stay_sharp_and_grow_no_spurs(ink_of, width):
    ink = ink_of(image_to_sketch(page(TRIANGLE, width=width)), SIDE)
    assert len(ink.strokes) == 1
    assert ink.mismatch(TRIANGLE) < 2.5 + width / 6


def test_a_stem_reaches_its_bar(ink_of):
    tee = [(100, 150), (500, 150)], [(300, 150), (300, 500)]
    ink = ink_of(image_to_sketch(page(*tee, width=16)), SIDE)
    bar, stem = sorted(ink.lines.geoms, key=lambda line: -line.length)
    assert bar.distance(stem) < 1


def test_a_circle_is_one_smooth_loop():
    (loop,) = image_to_sketch(cv2.circle(page(), (300, 300), 200, 0, 3, cv2.LINE_AA)).strokes
    steps = np.diff(loop, axis=0) @ [1, 1j]
    assert np.array_equal(loop[0], loop[-1])
    assert np.abs(np.angle(steps[1:] / steps[:-1])).max() < math.radians(12)
    assert np.abs(np.hypot(*(loop * SIDE - 300.5).T) - 200).max() < 1


@pytest.mark.parametrize(
    "spoil",
    [
        photographed,
        lambda p: photographed(p * np.interp(range(SIDE), [540, SIDE], [1, 0.65])[:, None]),
        lambda p: photographed(215 + p // 7),
        lambda p: photographed(ruled(p, squared=False)),
        lambda p: ruled(p, squared=True),
        lambda p: 255 - p,
        lambda p: photographed(295 - p.clip(40).astype(int), tint=(220, 255, 230)),
        lambda p: np.where(np.random.default_rng(2).random(p.shape) < 3e-4, 30, p),
    ],
    ids=["shadow", "vignette", "faint", "ruled", "squared", "negative", "blackboard", "specks"],
)
def test_only_the_drawing_is_traced(ink_of, spoil):
    assert ink_of(image_to_sketch(spoil(page(TRIANGLE))), SIDE).mismatch(TRIANGLE) < 5


def test_the_table_beside_a_sheet_that_leaves_the_frame_is_dropped(ink_of):
    sheet = np.zeros((SIDE, SIDE), np.uint8)
    cv2.fillConvexPoly(sheet, np.int32([(60, 50), (700, 50), (700, 540), (60, 540)]), 1)
    picture = photographed(np.where(sheet, page(TRIANGLE), 110))
    assert ink_of(image_to_sketch(picture), SIDE).mismatch(TRIANGLE) < 5


def test_bold_letters_in_a_photo_keep_their_shapes(ink_of):
    letters = [[(x, 260), (x, 330), (x + 40, 330)] for x in range(80, 500, 90)]
    ink = ink_of(image_to_sketch(photographed(page(*letters, width=16)), fill="none"), SIDE)
    assert len(ink.strokes) == len(letters)
    assert ink.distance(80, 295) == pytest.approx(8, abs=2)


def test_a_photo_of_blank_paper_has_nothing_to_draw():
    with pytest.raises(InputError, match="Nothing to draw"):
        image_to_sketch(photographed(page()))


def test_a_hairline_in_a_large_picture_survives(ink_of):
    large = np.multiply(TRIANGLE, 8)
    picture = page(large, width=1, ink=100, side=8 * SIDE)
    assert ink_of(image_to_sketch(picture), SIDE).mismatch(TRIANGLE) < 2


def test_a_picture_may_mix_lines_and_solids(ink_of):
    picture = cv2.circle(page([(300, 300), (300, 560)]), (300, 200), 100, 0, -1, cv2.LINE_AA)
    outlined = ink_of(image_to_sketch(picture, fill="none"), SIDE)
    assert outlined.length == pytest.approx(200 * math.pi + 260, rel=0.02)
    assert outlined.distance(300, 200) > 95
    assert ink_of(image_to_sketch(picture), SIDE).distance(300, 200) < 1


@pytest.mark.parametrize("pen_width", [0.0005, 0.002])
def test_hatching_is_spaced_by_the_pen_and_seldom_lifts_it(ink_of, pen_width):
    square = cv2.rectangle(page(), (150, 150), (450, 450), 0, -1)
    ink = ink_of(image_to_sketch(square, pen_width=pen_width), 0.190 * SIDE / 300)
    assert ink.length - 4 * 0.190 == pytest.approx(0.190**2 / pen_width, rel=0.05)
    assert len(ink.strokes) <= 3


def test_a_coloured_cartoon_has_each_outline_once(ink_of):
    picture = np.full((SIDE, SIDE, 3), (200, 230, 255), np.uint8)
    cv2.fillConvexPoly(picture, np.int32(TRIANGLE), (230, 60, 50))
    cv2.polylines(picture, [np.int32(TRIANGLE)], False, (0, 0, 0), 6, cv2.LINE_AA)
    ink = ink_of(image_to_sketch(picture, fill="none"), SIDE)
    assert ink.mismatch(TRIANGLE) < 4
    assert ink.length == pytest.approx(400 + 2 * math.hypot(200, 330), rel=0.03)


def test_the_style_can_be_chosen(ink_of):
    bold = page([(100, 300), (500, 300)], width=24)
    lengths = {
        style: ink_of(image_to_sketch(bold, style=style, fill="none"), SIDE).length
        for style in ("auto", "lines", "scan", "solid", "contour")
    }
    assert lengths == pytest.approx(
        {"auto": 400, "lines": 400, "scan": 400, "solid": 876, "contour": 876}, rel=0.04
    )


def test_the_contour_style_follows_its_three_settings():
    picture = cv2.circle(cv2.circle(page(), (200, 300), 100, 100, -1), (450, 300), 10, 0, -1)

    def contours(**settings):
        return image_to_sketch(picture, style="contour", **settings).strokes

    assert len(contours()) == 2
    assert len(contours(threshold=50)) == len(contours(min_length=100)) == 1
    assert max(map(len, contours(simplification=10))) < max(map(len, contours())) / 1.5


def test_a_photograph_gets_edges_and_more_ink_where_it_is_dark(ink_of):
    shapely = pytest.importorskip("shapely")
    edges = ink_of(image_to_sketch(portrait(), fill="none"), 400)
    assert max(edges.distance(eye, 170) for eye in (160, 240)) < 10
    lines = ink_of(image_to_sketch(portrait()), 400).lines
    light, dark = (shapely.clip_by_rect(lines, x, 0, x + 60, 400).length for x in (0, 340))
    assert dark > 5 * light


@pytest.mark.parametrize("style", ["auto", "lines", "scan", "solid", "photo", "contour"])
@pytest.mark.parametrize("shape", [(2, 2), (3, 900), (700, 4)])
def test_odd_sizes_give_a_sketch_or_say_why_not(style, shape):
    picture = np.random.default_rng(3).integers(0, 256, shape, np.uint8)
    try:
        assert image_to_sketch(picture, style=style).strokes
    except InputError as error:
        assert "Nothing to draw" in str(error)
