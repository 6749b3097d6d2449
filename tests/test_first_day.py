"""An owner's first day with each shape of pib-backend: power, set-up, drawing, stop, park."""

import copy
import os
import subprocess
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from pib_client.setup import guide
from pib_core.joints import MOTORS, PARTS
from pib_core.model import pib_model
from pib_core.profile import Profile
from pib_core.sketch import Sketch
from pib_core.trajectory import Trajectory
from pib_ik import sketch_to_trajectory
from pib_ik.world.scene import Scene
from tests.stand_ins.bench import Bench
from tests.stand_ins.ink import ink_errors, ink_of
from tests.stand_ins.owner import HASTY_PIB, Owner, answering, converse
from tests.stand_ins.rig import SETUP, Rig
from tests.stand_ins.shapes import SHAPES
from tests.stand_ins.usual import BUILD, CORNER, QUICK, is_in_board
from tests.support import read_until, run_pib, running_pib, usually, wait_until

pytestmark = pytest.mark.long

ARM, HAND = PARTS["left_arm"], PARTS["left_hand"]
SETTINGS = {"elbow_left": {"invert": True}, "wrist_left": {"acceleration": 12345}}
FRAME = Sketch((1.0, 0.69), [np.array([(0, 0), (1, 0), (1, 0.69), (0, 0.69), (0, 0)])])


def check_set_up(profile):
    found, drawing = profile.motors, profile.drawing_setup()
    assert drawing.paper.size == SETUP.paper.size
    assert sketch_to_trajectory(FRAME, profile).duration
    assert found.keys() == {*ARM, *HAND}
    for name, motor in found.items():
        assert motor.sign == BUILD[name].sign
        assert motor.scale == pytest.approx(BUILD[name].scale, rel=0.02)
        assert motor.zero == pytest.approx(BUILD[name].zero, abs=0.01)


def set_up_on_the_bench(rig):
    """Return the profile, with the rig's arm where that set-up has left it."""
    bench = Bench(BUILD)
    with answering(Owner(bench, [True, True])):
        guide.Guide(bench, "left").run()
    rig.session.save_profile(bench.profile())
    rig.session.move_joints({name: bench.commanded_joints()[name] for name in ARM + HAND})
    return bench.profile()


def first_day(rig, folder, sets_up):
    pib, variables = rig.pib, {**os.environ, **rig.session.variables}
    options = {"env": variables, "program": HASTY_PIB, "stdin": subprocess.PIPE}
    start = pib.joints()
    assert is_in_board(start)

    if sets_up:
        with running_pib("setup", "--arm", "left", "--attach", **options) as setup:
            converse(setup, Owner(pib, [True, True]))
            assert setup.wait(60) == 0
    profile = Profile.load(rig.settings.profile) if sets_up else set_up_on_the_bench(rig)
    check_set_up(profile)
    found, drawing = profile.motors, profile.drawing_setup()
    # What is left is calibration's to remove, and this test is of the way there and back.
    rig.session.save_profile(replace(profile, motors={name: BUILD[name] for name in found}))

    def park():
        with mock.patch("pib_client.cli.park.SPEED", 1.0):
            asked = run_pib("park", "--attach", input="\n", env=variables).stdout
        pib.wait_until_still(0.1)
        assert pib.joints() == pytest.approx(start, abs=0.001)
        return asked

    assert "Take the board away" in park()

    CORNER.save(folder / "corner.json")
    flags = "--paper", "60x40", "--pen-speed", "20", "--attach", "--out", folder
    with running_pib("draw", folder / "corner.json", *flags, **options) as draw:
        assert "put the board in" in read_until(draw, "Paused")
        pib.wait_until_still(0.1)
        assert not is_in_board(pib.joints(), drawing.paper)
        pib.servos.forget()
        rig.session.resume()
        wait_until(lambda: rig.pen_height() < 0.0005)
        rig.session.stop()
        assert draw.wait(60) == 1
    rig.session.release()
    assert all(pib.joints()[name] == pytest.approx(1.396, abs=0.01) for name in HAND[2:])
    run_pib("resume", "--attach", "--out", folder, env=variables)
    plan, motion = Trajectory.load(folder / "plan.json"), pib.motion()[1]
    assert (
        max(ink_errors(ink_of(motion, drawing.tool, drawing.paper), plan.drawing.strokes)) < 0.001
    )
    arm = np.column_stack([motion[name] for name in ARM])[::10]
    assert (
        Scene(pib_model(), pib.joints(), paper=drawing.paper).checker(ARM).clearance(arm).min() > 0
    )

    assert "Take the pen and its holder out of the hand and the board away" in park()


@pytest.mark.timeout(400)
@pytest.mark.parametrize("day", usually("newest, set up without ROS", *SHAPES))
def test_from_power_up_through_set_up_and_a_stopped_drawing_back_to_the_start(day, tmp_path):
    shape = day.partition(",")[0]
    rig = Rig(
        "rosbridge", QUICK, shape=shape, build=BUILD, settings=SETTINGS, joints={}, latency=False
    )
    Profile().save(rig.settings.profile)
    pib, before = rig.pib, copy.deepcopy(rig.pib.motors)
    ramps = {name: pib.channel(name).motion for name in MOTORS}
    with rig:
        rig.session.require("sketch")
        first_day(rig, tmp_path, sets_up=day in SHAPES)
        rig.stop_nodes()
        assert pib.motors == before
        assert {name: pib.channel(name).motion for name in MOTORS} == ramps
        assert not pib.node.rezeroed
        assert not any(pib.channel(name).commands for name in PARTS["right_hand"])
