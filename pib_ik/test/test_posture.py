from dataclasses import replace

import numpy as np
import pytest

from pib_core import Profile
from pib_core.model import RobotModel, pib_model
from pib_description import robot_description
from pib_ik import PlanSettings
from pib_ik.drawing.posture import Posture

SETUP = Profile().drawing_setup()
PLACES = np.random.default_rng(0).uniform((-0.148, -0.105, 0), (0.148, 0.105, 0.01), (500, 3))


@pytest.fixture(scope="module")
def posture():
    return Posture(pib_model(), SETUP.tool, SETUP.paper)


def test_the_tip_is_on_its_place(posture):
    joints = dict(zip(posture.chain.names, posture.solve(PLACES).joints.T, strict=True))
    tips = SETUP.paper.from_base(SETUP.tool.tip_in_base(joints))
    np.testing.assert_allclose(tips, PLACES, atol=1e-6)


def test_a_place_gets_its_joints_whatever_the_other_places_and_the_sheet(posture):
    small = Profile().drawing_setup(paper_size="A6")
    anew = Posture(RobotModel(robot_description()), small.tool, small.paper)
    alone = [anew.solve(place).joints[0] for place in PLACES[:20]]
    np.testing.assert_allclose(alone, posture.solve(PLACES).joints[:20], atol=1e-5)


def test_rounding_errors_do_not_tip_the_choice_of_posture(posture):
    nudged = replace(SETUP.paper, center=np.add(SETUP.paper.center, 1e-9))
    other = Posture(pib_model(), SETUP.tool, nudged)
    np.testing.assert_allclose(other.solve(PLACES).joints, posture.solve(PLACES).joints, atol=1e-4)


@pytest.mark.parametrize("step", np.eye(3) * 0.001)
def test_a_millimetre_moves_no_joint_by_a_degree(posture, step):
    change = posture.solve(PLACES + step).joints - posture.solve(PLACES).joints
    assert np.degrees(np.abs(change)).max() < 1


# Degrees at (0.14, -0.1, 0) and (-0.14, 0.1, 0.01), which stored calibrations count on.
RELEASED = {
    ("left", "fist"): [
        [32.124, -67.072, -85.071, 60.15, 59.319, 22.449],
        [26.712, -35.297, -73.96, 37.543, 64.811, 9.766],
    ],
    ("left", "finger"): [
        [34.455, -80.256, -67.861, -1.649, 52.157, -10.976],
        [41.624, -55.539, -31.348, 21.671, 46.868, -15.21],
    ],
    ("right", "fist"): [
        [-38.734, 0.624, 78.157, 80.168, -75.875, 19.245],
        [-25.014, 81.24, 78.233, 22.798, -56.792, -10.945],
    ],
    ("right", "finger"): [
        [-47.979, 65.286, 35.306, 3.332, -46.697, -17.072],
        [-31.912, 78.299, 49.859, 24.253, -69.165, -20.805],
    ],
}


@pytest.mark.parametrize(("arm", "grip"), RELEASED)
def test_the_posture_stays_that_of_earlier_releases(arm, grip):
    setup = Profile().drawing_setup(arm, grip)
    solved = Posture(pib_model(), setup.tool, setup.paper).solve([0.14, -0.1, 0, -0.14, 0.1, 0.01])
    np.testing.assert_allclose(np.degrees(solved.joints), RELEASED[arm, grip], atol=0.001)


def test_slopes_equal_finite_differences(posture):
    directions = np.random.default_rng(1).normal(size=PLACES.shape)
    behind, ahead = (posture.solve(PLACES + step * directions).joints for step in (-1e-6, 1e-6))
    slopes = posture.solve(PLACES, directions=directions).slopes
    assert np.quantile(np.abs(slopes - (ahead - behind) / 2e-6), 0.99) < 1e-4


@pytest.mark.parametrize("step_size", [0.3, 1.0])
def test_the_stated_error_is_never_too_small(posture, step_size):
    solved = posture.solve(PLACES, PlanSettings(iterations=1, step_size=step_size))
    tips = SETUP.tool.tip_in_base(dict(zip(posture.chain.names, solved.joints.T, strict=True)))
    assert (
        np.linalg.norm(SETUP.paper.from_base(tips) - PLACES, axis=1) < solved.error + 1e-12
    ).all()
