import numpy as np

from pib_view.ink import NO_SEGMENTS
from pib_view.scene.sheet import Texture

SIZE = 0.2, 0.1
SEGMENTS = np.array([[[-0.06, 0.025], [-0.04, 0.025]], [[0.04, -0.025], [0.06, -0.025]]])
COLORS = np.array([[200, 0, 0], [0, 0, 200]], np.uint8)


def colors_at_segments(texture):
    rows, columns, _ = texture.pixels.shape
    return texture.pixels[[3 * rows // 4, rows // 4], [columns // 4, 3 * columns // 4]].tolist()


def test_ink_is_added_and_taken_away_over_the_guides():
    texture = Texture((99, 99, 99))
    assert texture.paint(SIZE, SEGMENTS, SEGMENTS[:1], COLORS[:1])
    assert colors_at_segments(texture) == [[200, 0, 0], [99, 99, 99]]
    assert texture.paint(SIZE, SEGMENTS, SEGMENTS, COLORS)
    assert colors_at_segments(texture) == COLORS.tolist()
    assert texture.paint(SIZE, SEGMENTS, NO_SEGMENTS, COLORS[:0])
    assert colors_at_segments(texture) == [[99, 99, 99]] * 2


def test_the_same_ink_again_changes_nothing():
    texture = Texture((0, 0, 0))
    assert texture.paint(SIZE, SEGMENTS, SEGMENTS, COLORS)
    assert not texture.paint(SIZE, SEGMENTS, SEGMENTS.copy(), COLORS)
