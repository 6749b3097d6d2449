import numpy as np
import pytest

from pib_core import InputError, Trajectory, UnreachableError
from pib_core.limits import check_limits
from pib_core.model import pib_model
from pib_core.trajectory import monotone_velocities

DENSE = np.linspace(0, 4, 40_001)


def random_trajectory(seed):
    random = np.random.default_rng(seed)
    return Trajectory("ab", [0, 0.5, 2, 4], random.normal(size=(4, 2)), random.normal(size=(4, 2)))


def test_sampling_equals_scipys_hermite_spline():
    interpolate = pytest.importorskip("scipy.interpolate")
    ours = random_trajectory(0)
    theirs = interpolate.CubicHermiteSpline(ours.times, ours.positions, ours.velocities)
    positions, velocities = ours.sample(DENSE)
    assert np.allclose(positions, theirs(DENSE))
    assert np.allclose(velocities, theirs(DENSE, 1))


@pytest.mark.parametrize("seed", range(5))
def test_peak_rates_equal_those_of_dense_samples(seed):
    trajectory = random_trajectory(seed)
    speeds, accelerations = trajectory.peak_rates()
    sampled = trajectory.sample(DENSE)[1]
    assert speeds.max() == pytest.approx(np.abs(sampled).max(), rel=1e-3)
    assert accelerations.max() == pytest.approx(
        np.abs(np.diff(sampled, axis=0)).max() / 1e-4, rel=1e-3
    )


def test_monotone_velocities_never_overshoot():
    times, positions = np.array([0, 0.1, 2, 4]), np.array([[0.0], [1], [1.01], [0]])
    sampled = Trajectory("a", times, positions, monotone_velocities(times, positions)).sample(
        DENSE
    )[0]
    assert (sampled.min(), sampled.max()) == pytest.approx((0, 1.01))


@pytest.mark.parametrize(
    ("name", "time", "end", "end_speed", "error", "complaint"),
    [
        ("wrist_left", 2, 1.0, 0, UnreachableError, "limits of -30 to 30 deg"),
        ("wrist_left", 0.1, 0.5, 0, UnreachableError, "deg/s"),
        ("wrist_left", 2, 0.5, 0.1, InputError, "at rest"),
        ("wrist_lfet", 2, 0.5, 0, InputError, "try wrist_left"),
    ],
)
def test_limits_are_checked_with_the_reason(name, time, end, end_speed, error, complaint):
    with pytest.raises(error, match=complaint):
        check_limits(Trajectory([name], [0, time], [[0], [end]], [[0], [end_speed]]), pib_model())
