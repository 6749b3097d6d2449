import unicodedata

import cv2
import numpy as np
import pytest

from pib_core.errors import InputError
from pib_core.strokes import ink_length
from pib_sketch import text_to_sketch
from pib_sketch.converters.svg_to_png import rendered
from pib_sketch.text.fonts import bundled_paths
from pib_sketch.text.line import set_line
from pib_sketch.vector.proofing import decoded_png

WESTERN_EUROPEAN = "àáâãäåæçèéêëìíîïðñòóôõöøùúûüýþÿœšž"


def test_every_western_european_letter_has_a_glyph_of_its_own():
    shapes = set()
    letters = WESTERN_EUROPEAN + WESTERN_EUROPEAN.upper() + "ß€£¿¡«»aceinosuyzACEINOSUYZ"
    for letter in letters:
        glyph, missing = set_line(letter)
        assert not missing
        shapes.add(np.concatenate(glyph.strokes).tobytes())
    assert len(shapes) == len(letters)


def test_composed_and_decomposed_accents_are_the_same():
    text = "Grüße, Straße, é, €"
    sketch = text_to_sketch(text)
    assert not sketch.warnings
    assert text_to_sketch(unicodedata.normalize("NFD", text)).to_dict() == sketch.to_dict()


def test_dots_are_drawn():
    extents = [np.ptp(stroke, axis=0).max() for stroke in text_to_sketch("i.!").strokes]
    assert (len(extents), sum(extent < 0.05 for extent in extents)) == (5, 3)


def test_letters_that_no_font_has_are_refused_by_name():
    with pytest.raises(InputError, match=r"no font here has \(U\+10FFFD\); .*--font"):
        text_to_sketch("Anna\U0010fffd")


def set_by_resvg(text, family):
    """Return the mask of a text as another shaper and another bidi algorithm set it."""
    page = (
        '<svg xmlns="http://www.w3.org/2000/svg" width="1600" height="300">'
        f'<text x="50" y="200" font-size="120" font-family="{family}">{text}</text></svg>'
    )
    return cropped(decoded_png(rendered(page, list(map(str, bundled_paths()))))[..., 3] > 127)


def cropped(mask):
    x, y, width, height = cv2.boundingRect(mask.view(np.uint8))
    return cv2.resize(mask[y : y + height, x : x + width].view(np.uint8), (400, 100)).view(bool)


@pytest.mark.parametrize(
    ("text", "family"),
    [
        ("Привет", "Noto Sans"),
        ("Ελένη", "Noto Sans"),
        ("محمد علي", "Noto Sans Arabic"),
        ("عمر 12 سنة", "Noto Sans Arabic"),
        ("\u0645\u06cc\u200c\u062e\u0648\u0627\u0647\u0645", "Noto Sans Arabic"),
        ("שָׁלוֹם עולם", "Noto Sans Hebrew"),
        ("प्रिया", "Noto Sans Devanagari"),
        ("김민준", "Noto Sans CJK JP"),
    ],
)
def test_scripts_are_shaped_and_ordered_as_resvg_sets_them(ink_of, text, family):
    sketch = text_to_sketch(text, font=family, drawing_height=0.06)
    ours, theirs = cropped(ink_of(sketch, 1).on_paper(1000) < 200), set_by_resvg(text, family)
    assert (ours & theirs).sum() > 0.6 * (ours | theirs).sum()


@pytest.mark.parametrize(("text", "strokes"), [("Т", 2), ("Λ", 1), ("王", 4), ("ב", 2), ("ب", 2)])  # noqa: RUF001
def test_other_scripts_are_drawn_in_single_strokes(text, strokes):
    sketch = text_to_sketch(text)
    assert (len(sketch.strokes), sketch.warnings) == (strokes, ())


def test_a_paragraph_from_the_right_wraps_after_its_first_word():
    sketch = text_to_sketch("שלום. HHHH", drawing_width=0.1, drawing_height=0.1)
    (stop,) = [stroke for stroke in sketch.strokes if np.ptp(stroke, axis=0).max() < 0.02]
    assert (stop.mean(axis=0) < np.divide(sketch.size, 2)).all()


def test_a_named_font_or_its_file_gives_filled_letters_unless_lines_are_asked_for():
    named = text_to_sketch("T", font="noto sans")
    assert named.to_dict() == text_to_sketch("T", font=str(bundled_paths()[0])).to_dict()
    assert ink_length(named.strokes) > 20
    assert len(text_to_sketch("T", font="Noto Sans", style="lines").strokes) == 2


@pytest.mark.parametrize(
    ("font", "complaint"),
    [("Noto Sons", "try Noto Sans"), (__file__, "not a font"), ("gone.ttf", "gone.ttf")],
    ids=["name", "file", "path"],
)
def test_a_wrong_font_is_named(font, complaint):
    with pytest.raises(InputError, match=complaint):
        text_to_sketch("a", font=font)


def test_line_breaks_are_kept():
    sketch = text_to_sketch("I\r\nI\n\nI")
    tops = sorted(stroke[:, 1].min() for stroke in sketch.strokes)
    assert tops[2] - tops[1] == pytest.approx(2 * (tops[1] - tops[0]))


@pytest.mark.parametrize(("width", "height"), [(0.277, 0.19), (0.1, 0.25)])
@pytest.mark.parametrize("text", ["all work and no play " * 8, "x" * 150])
def test_long_text_wraps_to_the_shape_of_the_paper(text, width, height):
    size = text_to_sketch(text, drawing_width=width, drawing_height=height).size
    assert size[0] / size[1] == pytest.approx(width / height, rel=0.3)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [(" \n", "Nothing to draw"), ("a" * 5001, "text length limit of 5000")],
    ids=["empty", "long"],
)
def test_refusals(text, complaint):
    with pytest.raises(InputError, match=complaint):
        text_to_sketch(text)
