"""Pictures as phones, screens and the web deliver them."""

import io

import cv2
import numpy as np
import pytest
import segno
from PIL import Image, ImageDraw, ImageFont

from pib_sketch import file_to_sketch, image_to_sketch
from pib_sketch.text.fonts import bundled_paths

SHAPE = (540, 760)
TURN = np.linspace(0, 2 * np.pi, 50)
KITE = [(300, 60), (420, 190), (300, 380), (180, 190), (300, 60)]
BALL = np.column_stack([600 + 70 * np.cos(TURN), 330 + 70 * np.sin(TURN)])
CORD = [(300, 380), (220, 450), (80, 470)]
DRAWING = [KITE, CORD, BALL]
ADDRESS = "https://example.org/class-7b"


def cover(lines, width):
    mask = np.zeros(SHAPE, np.uint8)
    cv2.polylines(mask, [np.int32(line) for line in lines], False, 255, width, cv2.LINE_AA)
    return mask[..., None] / 255


def drawn(lines=DRAWING, width=4, colour=(20, 20, 30), on=255.0, grain=1.0):
    share = cover(lines, width) * grain
    return on * (1 - share) + share * np.array(colour)


def saved(picture, kind="PNG"):
    file = io.BytesIO()
    Image.fromarray(picture.clip(0, 255).astype(np.uint8)).save(file, kind)
    return file.getvalue()


def photographed(picture):
    light = np.linspace(0.72, 0.92, picture.shape[1])[:, None]
    noise = np.random.default_rng(0).normal(0, 3, (*picture.shape[:2], 1))
    return saved(picture * light + noise, "JPEG")


@pytest.fixture
def check(ink_of):
    def checked(data, lines=DRAWING):
        ink = ink_of(file_to_sketch(data), 1)
        assert ink.misfit(*lines) < 0.02
        assert len(ink.strokes) <= len(lines) + 3
        return ink.sketch

    return checked


@pytest.mark.parametrize("width", [5, 16])
def test_ink_that_touches_the_frame_stays(check, width):
    ground = 539 - width // 2
    lines = [KITE, BALL, [(300, 380), (300, ground)], [(0, ground), (759, ground)]]
    assert not check(photographed(drawn(lines, width)), lines).warnings


@pytest.mark.parametrize("table", [(140, 95, 55), (60, 62, 70), (200, 190, 170)])
@pytest.mark.parametrize("turn", [(-0.55, 0, 0), (-0.35, 0.25, 0.3)])
def test_a_sheet_on_a_table_is_straightened(check, table, turn):
    corners = np.float32([(0, 0), (760, 0), (760, 540), (0, 540)])
    camera = np.array([[950, 0, 640], [0, 950, 480], [0, 0, 1.0]])
    in_space = np.column_stack([corners - (380, 270), np.zeros(4)])
    seen = cv2.projectPoints(in_space, np.array(turn), np.array([0, 0, 1000.0]), camera, None)[0]
    matrix = cv2.getPerspectiveTransform(corners, np.float32(seen))
    wood = cv2.resize(np.random.default_rng(1).normal(1, 0.06, (150, 12)), (1280, 960))[..., None]
    scene = wood * table
    cv2.warpPerspective(drawn(), matrix, (1280, 960), scene, borderMode=cv2.BORDER_TRANSPARENT)
    assert not check(photographed(scene)).warnings


def test_a_bold_frame_in_a_drawing_is_not_a_sheet(ink_of):
    frame = [(150, 40), (470, 50), (480, 490), (140, 480), (150, 40)]
    picture = drawn([KITE, BALL], on=drawn([frame], width=36))
    assert ink_of(file_to_sketch(photographed(picture)), 760).distance(670, 330) < 4


@pytest.mark.parametrize("save", [saved, photographed])
@pytest.mark.parametrize("size", [0.5, 1.3])
def test_crayon_makes_whole_lines(check, save, size):
    tooth = cv2.GaussianBlur(np.random.default_rng(2).normal(size=SHAPE), (0, 0), size)
    check(save(drawn(width=12, colour=(200, 50, 40), grain=tooth[..., None] > 0)))


def test_small_writing_is_not_taken_for_crayon(ink_of):
    page = np.full((*SHAPE, 3), 255, np.uint8)
    for row in range(12):
        cv2.putText(page, "a page of small and even writing", (60, 60 + 22 * row), 0, 0.6, 0)
    assert len(file_to_sketch(photographed(page)).strokes) > 12 * 20


@pytest.mark.parametrize("colour", [(175, 210, 240), (250, 235, 110), (195, 195, 195)])
def test_a_pale_pen_shows_beside_a_dark_one(check, colour):
    check(photographed(drawn([KITE], on=drawn([CORD, BALL], colour=colour))))


def test_white_lines_on_a_clear_ground_are_ink(check):
    white, red = cover([KITE, CORD], 5), cover([BALL], 5)
    colours = np.where(red > white, (200, 30, 30), 255)
    check(saved(np.dstack([colours, 255 * np.maximum(white, red)])))


def test_white_within_an_outline_on_a_clear_ground_is_paper(check):
    inside = cv2.fillPoly(np.zeros(SHAPE, np.uint8), [np.int32(KITE)], 255)[..., None]
    check(saved(np.dstack([drawn(), np.maximum(inside, 255 * cover(DRAWING, 4))])))


@pytest.mark.parametrize("bars", [((500, 380), (0, 0)), ((0, 0), (200, 200)), ((90, 90), (60, 60))])
def test_the_margins_of_a_screenshot_stay_blank(check, bars):
    sketch = check(saved(np.pad(drawn(), (*bars, (0, 0)), constant_values=24), "JPEG"))
    left, top = np.concatenate(sketch.strokes).min(axis=0) * max(np.add(SHAPE, np.sum(bars, 1)))
    assert (left, top) == pytest.approx((80 + bars[1][0], 60 + bars[0][0]), abs=3)


def test_controls_in_the_margins_are_left_out_with_a_word(check):
    screen = np.pad(drawn(), ((400, 400), (0, 0), (0, 0))).astype(np.uint8)
    for x in (130, 380, 630):
        cv2.circle(screen, (x, 1200), 55, (255, 255, 255), -1)
    assert "margins of the screenshot" in check(saved(screen)).warnings[0]


@pytest.mark.parametrize(("size", "greys"), [(8, (255, 204)), (20, (150, 105))])
def test_a_chequerboard_that_pictures_transparency_stays_blank(check, size, greys):
    board = np.take(greys, (np.indices(SHAPE) // size).sum(axis=0) % 2)[..., None]
    check(saved(drawn(on=board), "JPEG"))


@pytest.mark.parametrize(
    ("kind", "options", "settings"),
    [
        ("png", {"scale": 1}, {}),
        ("png", {"scale": 3}, {}),
        ("png", {"scale": 9, "dark": "#2a70d0", "border": 0}, {}),
        ("png", {"scale": 9, "dark": "white", "light": "black"}, {}),
        ("png", {"scale": 9}, {"style": "lines"}),
        ("svg", {"scale": 4, "dark": "#d04040"}, {}),
        ("pdf", {"scale": 4}, {}),
    ],
)
def test_a_drawn_qr_code_scans(ink_of, kind, options, settings):
    file = io.BytesIO()
    segno.make(ADDRESS).save(file, kind, **options)
    paper = ink_of(file_to_sketch(file.getvalue(), **settings), 1).on_paper(400)
    assert cv2.QRCodeDetector().detectAndDecode(paper)[0] == ADDRESS


def test_a_code_that_the_time_leaves_unfilled_is_warned_of():
    segno.make(ADDRESS).save(file := io.BytesIO(), "png", scale=8)
    assert "QR code is not filled" in file_to_sketch(file.getvalue(), time_budget=300).warnings[-1]
    assert not file_to_sketch(file.getvalue(), time_budget=3600).warnings


def test_a_logo_has_filled_letters_and_single_lines(ink_of):
    font = ImageFont.truetype(bundled_paths()[0], 90)
    font.set_variation_by_name("Bold")
    letters = Image.new("L", SHAPE[::-1], 255)
    ImageDraw.Draw(letters).text((40, 400), "Kite club", 0, font)
    picture = np.minimum(np.asarray(letters)[..., None], drawn([KITE], width=3))
    ink = ink_of(image_to_sketch(picture), 760)
    dark = np.argwhere(np.asarray(letters) < 60)[::97]
    assert max(ink.distance(x, y) for y, x in dark) < 1.5
    assert ink_of(image_to_sketch(picture, fill="none"), 760).distance(360, 125) < 1


def test_a_sketch_that_leaves_out_much_says_so():
    picture = drawn([KITE])
    picture[:, 440:] = 90 * cover([np.add(BALL, (0, y)) for y in range(-300, 200, 40)], 5)[:, 440:]
    (warning,) = file_to_sketch(photographed(picture), style="scan").warnings
    assert warning.startswith("the sketch leaves out")
    assert warning.endswith("try --style photo")


def test_a_sketch_that_inks_much_blank_ground_says_so():
    picture = drawn()
    picture[:, 520:] = 0
    (warning,) = image_to_sketch(picture).warnings
    assert "blank ground" in warning
    assert not image_to_sketch(picture, fill="none").warnings
