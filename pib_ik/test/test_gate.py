"""The gate without ROS, in front of a test aid that does as it is told."""

from dataclasses import replace

import numpy as np
import pytest

from pib_core import InputError, Profile, RobotError, Trajectory, UnreachableError
from pib_core.joints import HOME, PARTS
from pib_core.model import pib_model
from pib_core.rotations import pose_of
from pib_core.trajectory import angles_at, single_point
from pib_ik.motion.checks import Checks
from pib_ik.motion.gate import Gate, Request
from pib_ik.world import Scene
from pib_ik.world.boxes import Box

ARM, SETUP = PARTS["left_arm"], Profile().drawing_setup()
HOVER, PRESSED = [40, -42, -61, 59, 60, 21], [47, -42, -61, 59, 60, 21]
IN_THE_TORSO = [90, -90, -90, 45, 0, 0]


class ObedientRobot:
    def __init__(self, degrees, **changes):
        joints = HOME | dict(zip(ARM, np.radians(degrees), strict=True))
        self.now = replace(Scene(pib_model(), joints, SETUP.tool, SETUP.paper), **changes)
        self.stopped, self.followed, self.on_the_way = False, 0.0, lambda: None

    def scene(self, fresh=False):
        return self.now

    def boxes(self):
        return self.now.boxes

    def is_stopped(self):
        return self.stopped

    def drawing(self):
        return None

    def check_not_drawing_with(self, joints):
        pass

    def follow(self, trajectory, cancel_when):
        for self.followed in np.linspace(0, trajectory.duration, 11):
            self.now = replace(
                self.now, joints=self.now.joints | angles_at(trajectory, self.followed)
            )
            self.on_the_way()
            if cancel_when(self.followed):
                return


def between(start, end, seconds=2.0):
    return Trajectory(ARM, [0, seconds], np.radians([start, end]), np.zeros((2, 6)))


def play(robot, trajectory, **checks):
    Gate(robot).play(Request(Checks(**checks)), trajectory)


def box_at(degrees):
    tip = SETUP.tool.tip_in_base(dict(zip(ARM, np.radians(degrees), strict=True)))
    return Box("the box 'cup'", pose_of(tip, (0, 0, 0, 1)), np.full(3, 0.01))


@pytest.mark.parametrize(
    ("trajectory", "error", "cause"),
    [
        (between(HOVER, [40, -42, -61, 59, 60, 35]), UnreachableError, "position limits"),
        (between(HOVER, [0] * 6, 0.3), UnreachableError, "speed limit"),
        (between(HOVER, PRESSED), UnreachableError, "the pen hits the board"),
        (replace(between(HOVER, HOVER), velocities=np.ones((2, 6))), InputError, "at rest"),
    ],
)
def test_a_refusal_names_its_cause_and_nothing_moves(trajectory, error, cause):
    robot = ObedientRobot(HOVER)
    with pytest.raises(error, match=cause):
        play(robot, trajectory)
    assert not robot.followed


def test_a_stopped_robot_and_a_joint_of_unknown_direction_are_refused():
    robot = ObedientRobot(HOVER, unknown={ARM[0]})
    with pytest.raises(RobotError, match="pib setup"):
        play(robot, between(HOVER, HOVER))
    robot.stopped = True
    with pytest.raises(RobotError, match="pib release"):
        play(robot, between(HOVER, HOVER), boxes_only=True)


@pytest.mark.parametrize(
    ("checks", "end"),
    [({"pen_may_touch": True}, PRESSED), ({"has_board": False}, PRESSED),
     ({"board_offset": -0.02}, PRESSED), ({"boxes_only": True}, IN_THE_TORSO)],
)  # fmt: skip
def test_a_goal_may_relax_its_own_checks_but_never_those_of_boxes(checks, end):
    robot = ObedientRobot(HOVER)
    play(robot, between(HOVER, end), **checks)
    assert (robot.followed, robot.now.paper) == (2.0, SETUP.paper)
    palm = pib_model().pose("palm_left", robot.now.joints)
    blocked = ObedientRobot(HOVER, boxes=[Box("the box 'cup'", palm, np.full(3, 0.01))])
    with pytest.raises(UnreachableError, match="the box 'cup'"):
        play(blocked, between(HOVER, end), **checks)


def test_the_way_to_a_late_first_point_is_checked():
    robot = ObedientRobot([0] * 6, boxes=[box_at([0, -20, 0, 0, 0, 0])])
    with pytest.raises(UnreachableError, match="the box 'cup'"):
        play(robot, single_point({ARM[1]: np.radians(-40)}, 2.0))


@pytest.mark.parametrize(("place", "halts"), [(-35, True), (20, False), (0, False)])
def test_a_new_box_halts_a_motion_only_if_it_lies_ahead(place, halts):
    robot, swing = ObedientRobot([0] * 6), between([0] * 6, [0, -40, 0, 0, 0, 0])
    boxes = [box_at([0, place, 0, 0, 0, 0])]

    def put_box():
        robot.now = replace(robot.now, boxes=boxes if robot.followed > 0.9 else ())

    robot.on_the_way = put_box
    if halts:
        with pytest.raises(UnreachableError, match=r"halted.*the box 'cup'"):
            play(robot, swing)
    else:
        play(robot, swing)
    assert robot.followed == (1.0 if halts else 2.0)


def test_an_arm_is_checked_against_its_own_links():
    elbow = replace(pib_model().joints["elbow_left"], upper=np.radians(130))
    model = pib_model().with_joints([elbow])
    alone = {"model": model, "tool": None, "paper": None}
    for name in ("base_link", "head"):  # so that the arm meets nothing but itself
        model.links = {**model.links, name: replace(model.links[name], collisions=())}
    with pytest.raises(UnreachableError, match=r"_left hits (upper_arm|shoulder)_left"):
        play(ObedientRobot([0] * 6, **alone), between([0] * 6, [0, 0, 0, 130, 0, 0]))
    for roll in (-90, -45, 0, 45, 90):  # All that pib's own limits allow stays possible.
        play(ObedientRobot([0] * 6, **alone), between([0] * 6, [0, 0, 0, 90, roll, 0]))
