import numpy as np
import pytest

from pib_core import Trajectory
from pib_draw.passes import POINTS_PER_PASS, next_pass, time_at


def circles(count, points_each=100):
    """Two joints that go round a circle, again and again, resting each time every 10 s."""
    times = np.linspace(0, 10 * count, count * points_each + 1)
    phase = 2 * np.pi * times / 10
    angle, rate = phase - np.sin(phase), (1 - np.cos(phase)) * 2 * np.pi / 10
    positions = 0.1 * np.column_stack([np.cos(angle), np.sin(angle)])
    return Trajectory("ab", times, positions, rate[:, None] * positions[:, ::-1] * [-1, 1])


@pytest.mark.parametrize("start", [0.0, 0.00005, 3.21, 5.0, 9.9, 9.9995])
def test_a_pass_starts_gently_and_stays_on_the_plans_path(start):
    plan = circles(1)
    piece = next_pass(plan, start, plan.duration)
    elapsed = np.linspace(0, piece.motion.duration, 500)
    on_plan = plan.sample([piece.plan_time(time) for time in elapsed])[0]
    assert np.abs(piece.motion.sample(elapsed)[0] - on_plan).max() < 1e-5
    assert not piece.motion.velocities[[0, -1]].any()
    assert piece.motion.peak_rates()[1].max() < 0.3
    assert piece.end == plan.duration


def test_a_long_plan_is_cut_where_the_arm_rests():
    plan = circles(100)
    piece = next_pass(plan, 0.0, plan.duration)
    assert POINTS_PER_PASS <= len(piece.motion.times) <= POINTS_PER_PASS + 101
    assert piece.end % 10 == 0


def test_a_place_that_is_passed_twice_gives_the_earlier_time():
    plan = circles(3)
    place = plan.sample(14.321)[0]
    assert time_at(plan, place, (0, 30), 1e-4) == pytest.approx(4.321, abs=1e-4)
    assert time_at(plan, place, (12, 30), 1e-4) == pytest.approx(14.321, abs=1e-4)
    assert time_at(plan, place * 1.1, (0, 30), 1e-4) is None
