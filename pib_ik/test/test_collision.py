"""Gaps between boxes, and what the checker makes of them."""

import math

import numpy as np
import pytest

from pib_core import Profile, Trajectory, UnreachableError
from pib_core.joints import MOTORS, PARTS, grip_pose
from pib_core.model import pib_model
from pib_core.rotations import pose_of
from pib_ik.motion.checks import check_trajectory
from pib_ik.world import Scene
from pib_ik.world.boxes import Box, box_gaps
from pib_ik.world.collision import CollisionChecker

ARM, SETUP = PARTS["left_arm"], Profile().drawing_setup()
PEN_ON_THE_PAPER = np.radians([46, -42, -61, 59, 60, 21])
EIGHTH_TURN = math.tan(math.pi / 8)


def checker(boxes=(), names=ARM, **options):
    fist = grip_pose("left", "fist")
    return CollisionChecker(pib_model(), names, fist, boxes, SETUP.tool, SETUP.paper, **options)


@pytest.mark.parametrize(
    ("turn", "other_turn", "distance", "gap"),
    [
        ((0, 0, 0, 1), (0, 0, 0, 1), 2.5, 0.5),
        ((0, 0, 0, 1), (0, 0, 0, 1), 1.9, -0.1),
        ((0, 0, 0, 1), (0, 0, EIGHTH_TURN, 1), 3, 2 - math.sqrt(2)),  # an edge faces a side
        ((0, EIGHTH_TURN, 0, 1), (0, 0, EIGHTH_TURN, 1), 3, 3 - 2 * math.sqrt(2)),  # edges cross
    ],
)
def test_the_gap_between_two_cubes(turn, other_turn, distance, gap):
    first, second = pose_of((0, 0, 0), turn), pose_of((distance, 0, 0), other_turn)
    halves = np.ones((2, 3))
    found = box_gaps(np.array([first, second]), halves, np.array([second, first]), halves)
    assert found == pytest.approx([gap, gap])


def test_home_is_free():
    assert checker(names=MOTORS).clearance(np.zeros(26))[0] > 0.05


def test_only_a_drawing_pen_may_touch_the_board():
    assert str(checker().first_hit(PEN_ON_THE_PAPER)) == "the pen hits the board"
    assert checker(drawing=True).first_hit(PEN_ON_THE_PAPER, margin=0.02) is None


def test_no_gap_changes_faster_than_its_reach_says():
    subject, random = checker(), np.random.default_rng(1)
    poses = random.uniform(*pib_model().limits(ARM), (200, 6))
    steps = random.normal(0, 0.01, poses.shape)
    before, after = subject.gaps(poses), subject.gaps(poses + steps)
    overlapping = (before < 0) & (after < 0)  # where gaps are exact
    assert overlapping.sum() > 20
    assert (np.abs(after - before) <= np.abs(steps) @ subject.reach)[overlapping].all()


def test_a_wire_between_two_free_points_is_found():
    start, end = np.zeros(6), np.radians([0, 40, 0, 0, 0, 0])
    grazed = SETUP.tool.tip_in_base(dict(zip(ARM, 0.37 * end, strict=True)))
    subject = checker([Box("the wire", pose_of(grazed, (0, 0, 0, 1)), np.full(3, 0.001))])
    assert subject.clearance([start, end]).min() > 0
    assert subject.first_hit([start, end]).obstacle == "the wire"


def test_a_trajectory_that_hits_is_refused_with_the_time_and_the_parts():
    def swing(to):
        points = np.radians([[90, 0, 0, 0, 0, 0], [90, 0, 0, 0, 0, 0], to])
        return Trajectory(ARM, np.array([0.0, 5, 7]), points, np.zeros((3, 6)))

    check_trajectory(Scene(pib_model()), swing([0, 0, 0, 0, 0, 0]), starts_here=False)
    with pytest.raises(UnreachableError, match=r"_left hits the torso 6\.\d s into"):
        check_trajectory(Scene(pib_model()), swing([90, -90, -90, 45, 0, 0]), starts_here=False)
