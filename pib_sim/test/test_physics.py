from itertools import pairwise

import numpy as np
import pytest

from pib_core.camera import OPTICAL_FRAME, camera_matrix, find_markers, hand_marker
from pib_core.errors import InputError
from pib_core.joints import MOTORS, PARTS
from pib_core.model import pib_model
from pib_core.paper import default_paper, default_tool
from pib_core.pen import lift_motion
from pib_sim.flaws import Flaws, FlawSettings

pytest.importorskip("mujoco")
cv2 = pytest.importorskip("cv2")

from pib_sim.physics import PhysicsSimulator  # noqa: E402

TOOL, PAPER = default_tool("left", "fist"), default_paper("left", "fist")
NEAR_CENTRE = dict(zip(PARTS["left_arm"], np.radians([46, -42, -61, 59, 60, 21]), strict=True))


def only(**bounds):
    return FlawSettings(**{**{flaw.name: 0.0 for flaw in FlawSettings.declarations()}, **bounds})


def at_height(height):
    rise = height - PAPER.from_base(TOOL.tip_in_base(NEAR_CENTRE))[2]
    motion = lift_motion(pib_model(), NEAR_CENTRE, TOOL, PAPER, rise)
    return dict(zip(motion.joint_names, motion.positions[-1], strict=True))


def move(simulator, *poses):
    """Go from home through the poses, and wait at the last."""
    rows = np.array([[pose.get(name, 0.0) for name in MOTORS] for pose in ({}, *poses, poses[-1])])
    for start, end in pairwise(rows):
        for share in (1 - np.cos(np.linspace(0, np.pi, 150))) / 2:
            simulator.step(start + share * (end - start), 0.01)
    return simulator


@pytest.mark.parametrize(("height", "touches"), [(0.002, False), (0.0, True), (-0.005, True)])
def test_the_pen_inks_only_on_contact_and_gives_way(height, touches):
    simulator = move(PhysicsSimulator(), at_height(0.05), at_height(height))
    assert simulator.watch_pen()[1] == bool(simulator.ink()) == touches
    assert simulator.deepest_press == pytest.approx(max(-height, 0), abs=0.0005)


def test_the_board_stops_a_pen_that_has_bottomed_out():
    simulator = move(PhysicsSimulator(1, only(flaw_sag=0.008)), at_height(0.05), at_height(-0.03))
    assert 0.008 <= simulator.deepest_press < 0.01
    assert abs(simulator.watch_pen()[0][2]) <= 0.002


def test_gravity_makes_a_soft_arm_sag():
    simulator = move(PhysicsSimulator(1, only(flaw_sag=0.008)), at_height(0.05))
    assert 0.035 < simulator.watch_pen()[0][2] < 0.049


def test_a_sliding_pen_leaves_one_line_which_a_new_sheet_wipes():
    aside = {**at_height(-0.002), "wrist_left": NEAR_CENTRE["wrist_left"] - 0.2}
    simulator = move(PhysicsSimulator(), at_height(0.05), at_height(-0.002), aside)
    (line,) = simulator.ink()
    assert line[-1] == pytest.approx(PAPER.from_base(TOOL.tip_in_base(aside))[:2], abs=0.0005)
    simulator.set_pen(TOOL, PAPER, new_sheet=False)
    assert len(simulator.ink()) == 1
    simulator.set_pen(TOOL, PAPER, new_sheet=True)
    assert not simulator.ink()


def test_the_head_camera_shows_the_hand_marker_where_the_model_has_it():
    pose = {**at_height(0.02), "turn_head_motor": -0.6, "tilt_forward_motor": -0.6}
    marker = hand_marker("left")
    seen = find_markers(move(PhysicsSimulator(), at_height(0.05), pose).camera())[marker.id]
    in_camera = np.linalg.inv(pib_model().pose(OPTICAL_FRAME, pose))
    in_camera = in_camera @ pib_model().pose(marker.link, pose) @ marker.pose
    rays = (marker.corners @ in_camera[:3, :3].T + in_camera[:3, 3]) @ camera_matrix().T
    assert seen == pytest.approx(rays[:, :2] / rays[:, 2:], abs=1.5)


def test_each_phone_photo_is_taken_anew_and_a_seed_repeats_them():
    simulator = PhysicsSimulator(4)
    first = simulator.phone_photo()
    assert first == PhysicsSimulator(4).phone_photo() != simulator.phone_photo()
    assert cv2.imdecode(np.frombuffer(first, np.uint8), cv2.IMREAD_COLOR) is not None
    with pytest.raises(InputError, match="PNG"):
        simulator.lay_sheet(b"no picture")


def test_on_a_harder_arm_a_loaded_joint_rests_on_one_side_and_a_light_one_trails():
    def after(joint, *turns):
        simulator, pose = PhysicsSimulator(3, harder=True), at_height(0.15)
        move(simulator, *({**pose, joint: pose[joint] + turn} for turn in turns))
        return np.degrees(simulator._angles()[joint])

    def hysteresis(joint):
        return after(joint, 0.1, 0) - after(joint, -0.1, 0)

    flaws, (loaded, light) = Flaws.from_seed(3, FlawSettings()).harder(3), PARTS["left_arm"][:2]
    for joint, trails in ((loaded, False), (light, True)):
        motor = MOTORS.index(joint)
        stuck = flaws.dead_band[motor] + flaws.sag[motor] * flaws.build.friction[motor]
        assert hysteresis(joint) < np.degrees(2 * stuck + trails * flaws.backlash[motor])
        assert (hysteresis(joint) > np.degrees(flaws.backlash[motor])) == trails


def test_a_harder_arm_drifts_for_a_blank_sheet_and_is_back_for_a_printed_one():
    simulator, printed = (
        PhysicsSimulator(3, harder=True),
        cv2.imencode(".png", np.eye(4, dtype=np.uint8))[1],
    )
    before = simulator._servos.zeros
    simulator.set_pen(TOOL, PAPER, new_sheet=True)
    assert 0.15 < np.degrees(np.abs(simulator._servos.zeros - before)).max() <= 0.2
    simulator.lay_sheet(bytes(printed))
    assert (simulator._servos.zeros == before).all()
