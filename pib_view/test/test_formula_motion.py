import numpy as np
import pytest

from pib_core.errors import InputError, UnreachableError
from pib_core.limits import check_limits
from pib_core.model import pib_model
from pib_view.formula import RAMP, Formula, formula_motion


def motion_of(duration=10.0, **texts):
    formulas = {joint: Formula(text) for joint, text in texts.items()}
    return formula_motion(formulas, duration)


def test_the_motion_follows_the_formula_from_rest_to_rest():
    motion = motion_of(elbow_left="0.3*sin(t)")
    t = np.linspace(RAMP, 10 - RAMP, 500)
    np.testing.assert_allclose(motion.sample(t + RAMP / 2)[0][:, 0], 0.3 * np.sin(t), atol=1e-4)
    np.testing.assert_allclose(motion.positions[[0, -1], 0], 0.3 * np.sin([0, 10]), atol=1e-9)
    assert np.abs(motion.velocities[[0, 1, -2, -1]]).max() < 1e-3


def test_a_formula_that_touches_a_limit_stays_inside_between_the_points():
    motion = motion_of(index_left_stretch="max(0, sin(2*t))")
    assert motion.sample(np.linspace(0, motion.duration, 20000))[0].min() > -1e-12


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("0.6*sin(t)", r"wrist_left would reach -34\.\d+ deg, .* -30 to 30 deg"),
        ("0.3*sin(20*t)", "wrist_left would turn at"),
        ("0.05*(t % 6)", "wrist_left would turn at"),
    ],
)
def test_a_motion_beyond_the_limits_is_left_so_that_the_gate_refuses_it(text, reason):
    with pytest.raises(UnreachableError, match=reason):
        check_limits(motion_of(wrist_left=text), pib_model())


@pytest.mark.parametrize("duration", [0.0, -1.0, 1e9, float("nan")])
def test_the_duration_is_bounded(duration):
    with pytest.raises(InputError, match="can run for"):
        motion_of(duration, elbow_left="0")


def test_some_joint_needs_a_formula():
    with pytest.raises(InputError, match="type a formula"):
        motion_of()
