"""A physical pib as it is after power-up: not yet set up, and with an arm where the board goes."""

import math

import pytest

from pib_client import Robot
from pib_core import Profile, RobotError, Trajectory
from pib_core.joints import MOTORS
from pib_core.trajectory import single_point
from tests.stand_ins.rig import Rig
from tests.stand_ins.usual import BUILD, CORNER, QUICK, is_in_board
from tests.support import run_pib, wait_until

ELBOW = "elbow_left"


@pytest.fixture(scope="module")
def running():
    rig = Rig("rosbridge", QUICK, shape="newest", build=BUILD, joints={}, latency=False)
    with rig:
        yield rig, rig.pib.joints()


@pytest.fixture
def rig(running, monkeypatch):
    rig, start = running
    for name, value in rig.session.variables.items():
        monkeypatch.setenv(name, value)
    rig.session.save_profile(rig.pib.profile())
    rig.session.run_trajectory(single_point(start), approach=True, checks="no_board")
    rig.pib.servos.forget()
    assert is_in_board(rig.pib.joints())
    return rig


def test_before_the_set_up_a_joint_moves_only_by_its_name(rig, tmp_path):
    rig.session.save_profile(Profile())
    assert "pib setup" in run_pib("move", "--to", 300, 120, 700, "--attach", succeeds=False).stderr
    assert "pib setup" in run_pib("joints", "left_hand=50", "--attach", succeeds=False).stderr
    assert "pib setup" in run_pib("park", "--attach", succeeds=False).stderr
    wave = Trajectory([ELBOW], [0, 2], [[0.9], [0.5]], [[0], [0]])
    with Robot(attach="") as pib:
        for call in (
            pib.go_home,
            lambda: pib.set_joints("left_grip"),
            lambda: pib.run_trajectory(wave),
        ):
            with pytest.raises(RobotError, match="pib setup"):
                call()
        assert rig.pib.largest_move() == 0
        pib.set_joint(ELBOW, 45, "deg")
    assert rig.pib.largest_move([ELBOW]) == pytest.approx(math.radians(0.9 * 10), abs=0.002)
    assert rig.pib.largest_move(set(MOTORS) - {ELBOW}) == 0


def test_parking_says_what_to_take_away_and_waits_for_that(rig):
    run_pib("move", "--home", "--part", "left_arm", "--attach")  # The board cannot be there yet.
    rig.pib.servos.forget()
    refused = run_pib("park", "--attach", input="", succeeds=False)
    assert "take the board away, then run `pib park --cleared`" in refused.stderr
    run_pib("move", "--box", "cup", 300, 270, 640, 80, 80, 80, "--attach")
    try:
        assert "the box 'cup'" in run_pib("park", "--attach", "--cleared", succeeds=False).stderr
    finally:
        run_pib("move", "--box", "cup", "--attach")
    assert rig.pib.largest_move() == 0


def test_a_program_is_told_when_to_put_the_board_in(rig):
    asked = []

    def put_board_in(message):
        asked.append(message)
        rig.pib.servos.forget()

    with Robot(attach="") as pib:
        with pytest.raises(RobotError, match="put the board in"):
            pib.draw(CORNER, paper="40x30")
        assert not is_in_board(rig.pib.joints())
        run_pib("park", "--attach", "--cleared")
        result = pib.draw(CORNER, paper="40x30", change_pen=put_board_in)
    assert ["put the board in" in message for message in asked] == [True]
    assert max(rig.ink_errors(result.plan)) < 0.001


def test_a_calibration_raises_the_arm_before_it_asks_for_the_sheet(rig):
    prompts = []
    action = rig.session.action("calibrate")
    goal = action.start(lambda feedback: prompts.append(feedback.prompt), paper="A5")
    try:
        wait_until(lambda: goal.done or any(prompt.kind == "sheet" for prompt in prompts))
        assert not goal.done, goal.wait().message
        assert not is_in_board(rig.pib.joints())
    finally:
        goal.cancel()
        goal.wait()
