import numpy as np
import pytest

from pib_ik.drawing.reach import ReachMap

SIDE = np.linspace(-1, 1, 201)


def disc(centre, radius):
    outside = np.hypot(SIDE[:, None] - centre[0], SIDE - centre[1]) > radius
    return ReachMap(SIDE, SIDE, outside.astype(np.int8))


def test_the_largest_rectangle_in_a_disc_has_its_diameter_as_diagonal():
    centre, scale = disc((0.3, -0.2), 0.5).largest(np.array([4.0, 3.0]))
    np.testing.assert_allclose(centre, (0.3, -0.2), atol=0.02)
    assert 0.97 < 5 * scale < 1.0001


def test_a_centred_rectangle_stops_at_the_nearest_fault():
    assert disc((0, 0), 0.5).largest_centred(np.array([4.0, 3.0])) == pytest.approx(0.2, rel=0.03)
    assert disc((0.6, 0), 0.5).largest_centred(np.array([4.0, 3.0])) == 0


def test_nothing_fits_where_nothing_is_in_reach():
    assert disc((5, 5), 0.5).largest(np.ones(2)) is None
