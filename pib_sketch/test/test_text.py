import unicodedata

import numpy as np
import pytest

from pib_core.errors import InputError
from pib_sketch import text_to_sketch
from pib_sketch.font import set_line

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


def test_a_missing_glyph_is_named():
    assert "\u732b (U+732B)" in text_to_sketch("a \u732b").warnings[0]
    with pytest.raises(InputError, match=r"Nothing to draw.*U\+732B"):
        text_to_sketch("\u732b")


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
