import numpy as np
import pytest

from pib_core.joints import PARTS
from pib_core.motors import offline_model
from pib_core.profile import MotorSetup, Profile
from pib_ik.drawing.reach import ReachMap, reachable_sheet
from pib_ik.drawing.workspace import Workspace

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


def test_a_sheet_is_moved_only_if_scaled_servos_leave_part_of_it_out_of_reach():
    setup = Profile().drawing_setup()
    assert reachable_sheet(Workspace(setup)) == setup.paper
    scaled = Profile(motors=dict.fromkeys(PARTS["left_arm"], MotorSetup(scale=0.9)))
    model = offline_model(scaled)
    assert np.degrees(model.chain("palm_left")[3].upper) == pytest.approx(81)
    sheet = reachable_sheet(Workspace(setup, model=model))
    assert (sheet.size, sheet.center[2]) == (setup.paper.size, setup.paper.center[2])
    assert sheet.center != setup.paper.center
