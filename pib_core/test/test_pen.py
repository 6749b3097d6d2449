import numpy as np
import pytest

from pib_core import Profile
from pib_core.joints import PARTS
from pib_core.limits import check_limits
from pib_core.model import pib_model
from pib_core.pen import lift_motion

SETUP = Profile().drawing_setup()


def lift_from(degrees, height):
    angles = dict(zip(PARTS["left_arm"], np.radians(degrees), strict=True))
    return lift_motion(pib_model(), angles, SETUP.tool, SETUP.paper, height)


@pytest.mark.parametrize("wrist", [21, 30])
@pytest.mark.parametrize("height", [0.03, -0.005])
def test_the_tip_moves_straight_along_the_normal(wrist, height):
    motion = lift_from([46, -42, -61, 59, 60, wrist], height)
    positions = motion.sample(np.linspace(0, motion.duration, 200))[0]
    track = SETUP.paper.from_base(SETUP.tool.tip_in_base(motion.named(positions)))
    assert np.abs(track[:, :2] - track[0, :2]).max() < 5e-5
    assert track[-1, 2] - track[0, 2] == pytest.approx(height, abs=1e-5)
    check_limits(motion, pib_model())


def test_a_lift_out_of_reach_stays_inside_the_limits():
    motion = lift_from([0, 0, 0, -45, 0, 30], 0.5)
    check_limits(motion, pib_model())
    assert np.degrees(motion.peak_rates()[0].max()) < 60
