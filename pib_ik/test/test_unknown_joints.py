"""Joints whose direction nobody has tried, and the board where an arm is parked."""

import math

import numpy as np
import pytest

from pib_core import Profile, RobotError, UnreachableError
from pib_core.joints import MOTORS, PARTS
from pib_core.model import pib_model
from pib_core.motors import Motors
from pib_core.profile import MotorSetup
from pib_ik.motion.planner import SpeedLimits, plan_route
from pib_ik.motion.target_solver import solve_target
from pib_ik.motion.targets import Target
from pib_ik.motion.visual import visual_parts
from pib_ik.world.boxes import Box
from pib_ik.world.scene import Scene, arms_parked_in_board

ARM, ELBOW, SWING = PARTS["left_arm"], "elbow_left", "shoulder_horizontal_left"
PAPER = Profile().drawing_setup().paper


def moved_by(scene, target):
    motion = plan_route(solve_target(scene, target), SpeedLimits(1.0, 1.0))
    spans = dict(zip(motion.joint_names, np.ptp(motion.positions, axis=0), strict=True))
    return {name: span for name, span in spans.items() if span > 1e-9}


@pytest.mark.parametrize(
    "target",
    [
        Target("pose"),
        Target("advance", distance=0.01),
        Target("align", direction=(0, 0, -1)),
        Target("look_at"),
        Target("fingers", closure=1),
        Target("home"),
        Target("pose", joint_names=ARM, positions=[0.0] * 6),
    ],
    ids=str,
)
def test_no_solver_moves_an_unknown_joint(target):
    with pytest.raises(RobotError, match="pib setup"):
        solve_target(Scene(pib_model(), unknown=MOTORS), target)


def test_the_visual_mode_needs_a_known_head():
    with pytest.raises(RobotError, match="turn_head_motor"):
        visual_parts(Scene(pib_model(), unknown=PARTS["head"]), Target("pose"))


def test_going_home_leaves_unknown_joints_where_they_are():
    scene = Scene(pib_model(), dict.fromkeys(MOTORS, 0.1), unknown=set(MOTORS) - set(ARM))
    assert moved_by(scene, Target("home")).keys() == set(ARM)


def test_a_route_takes_no_detour_with_unknown_joints():
    model, target = pib_model(), Target("joints", joint_names=[SWING], positions=[-1.4])
    cup = Box("the cup", model.pose("palm_left", {SWING: -0.7}), np.full(3, 0.05))
    assert len(moved_by(Scene(model, boxes=[cup]), target)) > 1
    assert moved_by(Scene(model, unknown=MOTORS), target) == {SWING: pytest.approx(1.4)}
    with pytest.raises(UnreachableError, match="the cup"):
        moved_by(Scene(model, boxes=[cup], unknown=MOTORS), target)


def test_only_an_arm_in_its_start_pose_shows_that_the_board_is_away():
    profile = Profile(motors={name: MotorSetup(1 - 2 * (name == ARM[0])) for name in ARM})
    start = Motors(physical=True).start_angles(profile)
    assert start.keys() == set(ARM)
    assert arms_parked_in_board(Scene(pib_model(), start, paper=PAPER), start) == ["left"]
    pressing = dict(zip(ARM, np.radians([60, -42, -61, 59, 60, 21]), strict=True))
    scene = Scene(pib_model(), pressing, paper=PAPER)
    assert scene.checker(ARM).clearance(scene.positions(ARM)) < 0
    assert arms_parked_in_board(scene, start) == []
    raised = Motors().start_angles(Profile())
    assert raised[ELBOW] == pytest.approx(math.radians(55))
    assert arms_parked_in_board(Scene(pib_model(), raised, paper=PAPER), raised) == []
