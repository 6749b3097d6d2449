from dataclasses import replace

import numpy as np
import pytest

from pib_core import Profile
from pib_core.model import RobotModel, pib_model
from pib_description import robot_description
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
