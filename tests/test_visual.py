"""The visual mode against the physics simulator's flawed servos."""

from dataclasses import replace

import numpy as np
import pytest

from pib_core import RobotError, TimedOutError, UnreachableError
from pib_core.camera import OPTICAL_FRAME
from pib_core.joints import HOME, PARTS
from pib_ik.correction.estimator import ServoEstimator
from pib_ik.kinematics.objectives import FULL_POSE
from pib_ik.motion.targets import Target
from pib_ik.motion.visual import VisualApproach
from tests.visual_rig import SimulatedRobot, targets_above_the_paper

pytest.importorskip("mujoco")

THRESHOLD, TIMEOUT = 0.002, 30.0  # m, s
TARGETS = targets_above_the_paper(4, seed=7)
FIRST = TARGETS[0]


def approach(robot, target, errors=None, threshold=THRESHOLD, timeout=TIMEOUT):
    robot.seen_errors.clear()
    VisualApproach(robot, errors or ServoEstimator(), target).run(threshold, timeout)


def test_the_true_error_shrinks_and_later_targets_start_nearer():
    robot, blind, errors = SimulatedRobot(flaws=21), SimulatedRobot(flaws=21), ServoEstimator()
    first_seen, with_sight, without = [], [], []
    for target in TARGETS:
        approach(robot, target, errors)
        blind.move_blindly(target)
        assert robot.seen_errors[-1] <= THRESHOLD
        first_seen.append(robot.seen_errors[0])
        with_sight.append(robot.true_error(target))
        without.append(blind.true_error(target))
    assert np.median(first_seen[1:]) < np.median(without) / 2
    assert np.median(with_sight) < np.median(without) / 3


def test_a_target_in_the_camera_frame_is_where_the_camera_really_saw_it():
    robot = SimulatedRobot(flaws=22)
    robot.move_blindly(Target("joints", joint_names=PARTS["head"], positions=(0.3, -0.6)))
    seen = np.linalg.inv(robot.true_pose(OPTICAL_FRAME)) @ FIRST.pose
    approach(robot, Target(frame=OPTICAL_FRAME, pose=seen))
    assert robot.true_error(FIRST) < 0.008


def test_a_folded_elbow_is_no_obstacle_to_stop_short_of():
    robot, (near_the_chest,) = SimulatedRobot(flaws=102), targets_above_the_paper(1, seed=102)
    approach(robot, near_the_chest)
    assert robot.true_error(near_the_chest) < 0.008


def test_time_runs_out_with_the_distance_told():
    robot = SimulatedRobot(flaws=21)
    with pytest.raises(TimedOutError, match=r"time is up with the hand \d+\.\d mm"):
        approach(robot, FIRST, timeout=0.001)
    assert len(robot.seen_errors) == 1


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda frame: frame * 0, "does not see marker 40"),
        (lambda frame: np.pad(frame[::2, ::2], ((180, 180), (320, 320), (0, 0))), "check its size"),
    ],
)
def test_a_hidden_or_wrong_marker_ends_the_motion(spoil, cause):
    robot = SimulatedRobot(flaws=None)
    robot.look = lambda: spoil(robot.simulator.camera())
    with pytest.raises(RobotError, match=cause):
        approach(robot, FIRST)
    assert robot.true_error(FIRST) < 0.03


def test_a_pose_that_hides_the_marker_is_refused_before_any_motion():
    robot = SimulatedRobot(flaws=None)
    before = robot.scene()
    turned_away = before.model.pose("pen_fist_left", HOME | {"lower_arm_left_rotation": -1.5})
    with pytest.raises(UnreachableError, match="marker faces away"):
        approach(robot, replace(FIRST, pose=turned_away, weights=FULL_POSE))
    assert robot.scene() is before
