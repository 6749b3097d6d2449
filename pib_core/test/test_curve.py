import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pib_core.curve import CHUNK, Curve

interpolate = pytest.importorskip("scipy.interpolate")


def random_curve(seed, derivatives, points=4):
    random = np.random.default_rng(seed)
    times = np.cumsum(random.uniform(0.05, 2, points))
    states = random.normal(size=(points, 3, 2))
    states[:, 1 + derivatives :] = np.nan
    return times, states


@pytest.mark.parametrize("derivatives", [0, 1, 2], ids=["linear", "cubic", "quintic"])
def test_curves_match_scipy(derivatives):
    times, states = random_curve(1, derivatives)
    curve = Curve(times, states)
    reference = interpolate.BPoly.from_derivatives(times, states[:, : 1 + derivatives])
    at = np.linspace(times[0], times[-1], 50)
    np.testing.assert_allclose(curve.positions(at), reference(at), atol=1e-9)
    for time in at[1:-1]:
        expected = [reference(time, order) for order in range(3)]
        np.testing.assert_allclose(curve.state(time), expected, atol=1e-8)


def test_each_segment_uses_what_both_its_ends_have():
    states = np.full((3, 3, 1), np.nan)
    states[:, 0, 0], states[1:, 1, 0] = [0, 1, 2], 0
    positions = Curve(np.array([0.0, 1, 2]), states).positions(np.array([-1, 0.25, 1.25, 3]))
    np.testing.assert_allclose(positions[:, 0], [0, 0.25, 1.15625, 2])


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(0, 10**6), st.integers(0, 2))
@example(17646, 2)  # a narrow peak beside a point
def test_reach_finds_the_extremes_between_points(seed, derivatives):
    times, states = random_curve(seed, derivatives)
    extremes = Curve(times, states).extremes()
    reference = interpolate.BPoly.from_derivatives(times, states[:, : 1 + derivatives])
    at = np.linspace(times[:-1], np.nextafter(times[1:], 0), 1001).ravel()
    angles, speeds = reference(at), np.abs(reference(at, 1))
    for bound, values in (
        (-extremes.lowest, -angles),
        (extremes.highest, angles),
        (extremes.fastest, speeds),
    ):
        assert (bound >= values.max(axis=0) - 1e-8).all()
        np.testing.assert_allclose(bound, values.max(axis=0), rtol=2e-4, atol=2e-4)


@pytest.mark.parametrize("index", [1, CHUNK, 2 * CHUNK + 4])
def test_reach_covers_every_part_of_a_long_curve(index):
    times, states = random_curve(2, 0, points=2 * CHUNK + 5)
    states[index, 0, 1] = 99
    assert Curve(times, states).extremes().highest[1] == pytest.approx(99)
