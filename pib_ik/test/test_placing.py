import numpy as np
import pytest

from pib_core import InputError, Profile, Sketch
from pib_ik import PlanSettings
from pib_ik.drawing.placing import placed

A4 = Profile().drawing_setup().paper
TRUE_SIZE = PlanSettings(true_size=True)
CORNER = [np.array([[0.1, 0.1], [0.1, 0.3], [0.2, 0.3]])]  # an L


def test_the_ink_fills_the_paper_to_the_margin_upright():
    [stroke] = placed(Sketch((1, 1), CORNER), A4, PlanSettings())
    np.testing.assert_allclose(stroke, [[-0.0475, 0.095], [-0.0475, -0.095], [0.0475, -0.095]])


def test_at_true_size_the_ink_keeps_its_place_on_the_page():
    [stroke] = placed(Sketch((1, 0.5), CORNER, true_size=0.2), A4, TRUE_SIZE)
    np.testing.assert_allclose(stroke, [[-0.08, 0.03], [-0.08, -0.01], [-0.06, -0.01]])


def test_at_true_size_the_ink_of_a_larger_page_is_centred():
    [stroke] = placed(Sketch((1, 1), CORNER, true_size=1.0), A4, TRUE_SIZE)
    np.testing.assert_allclose(stroke, [[-0.05, 0.1], [-0.05, -0.1], [0.05, -0.1]])


@pytest.mark.parametrize(
    ("sketch", "settings", "words"),
    [
        (Sketch((1, 1), []), PlanSettings(), "nothing to draw"),
        (Sketch((1, 1), CORNER), PlanSettings(margin=0.105), "leaves no room"),
        (Sketch((1, 1), CORNER), TRUE_SIZE, "states no size"),
        (Sketch((1, 1), CORNER, true_size=2.0), TRUE_SIZE, "is 200x400 mm, but the sheet"),
    ],
)
def test_what_cannot_be_placed_is_refused(sketch, settings, words):
    with pytest.raises(InputError, match=words):
        placed(sketch, A4, settings)
