import numpy as np
import pytest

from pib_ik.timing.optimal import JointPath, fastest_timing

KNOTS = 401


def timed(positions, slopes, pen_speed=np.inf, joint_speed=10.0, acceleration=2.0):
    """Time a path that is 1 m long, from rest to rest."""
    path = JointPath(
        positions,
        np.stack([slopes[:-1], slopes[1:]], axis=1),
        np.full((KNOTS - 1, 2), 1 / (KNOTS - 1)),
        np.r_[0, np.full(KNOTS - 2, pen_speed), 0],
    )
    return fastest_timing(path, np.full(2, joint_speed), acceleration, check_cancelled=lambda: None)


@pytest.mark.parametrize(
    ("limits", "seconds"),
    [({}, 2 * np.sqrt(4 / 2)), ({"joint_speed": 1.0}, 4 + 1 / 2), ({"pen_speed": 0.5}, 2 + 2 / 2)],
)
def test_a_straight_line_takes_the_textbook_time(limits, seconds):
    slopes = np.tile([4.0, -1.0], (KNOTS, 1))
    timing = timed(slopes * np.linspace(0, 1, KNOTS)[:, None], slopes, **limits)
    assert timing.durations.sum() == pytest.approx(seconds, rel=0.005)


def test_a_circle_is_slowed_by_its_curvature():
    angles = np.linspace(0, 10, KNOTS)
    cosine, sine = np.cos(angles), np.sin(angles)
    timing = timed(np.c_[cosine, sine], 10 * np.c_[-sine, cosine])
    turning = 10 * timing.speeds[100:300]
    # Each joint may use the whole limit, so the pull to the centre is 1 to sqrt(2) times that.
    assert 0.99 * 2.0 < (turning**2).min() < (turning**2).max() < 2.0 * np.sqrt(2)
