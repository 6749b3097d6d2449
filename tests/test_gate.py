"""Every way of moving passes the one gate: boxes and the stop hold for all of them."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pib_bringup.nodes import SystemSettings
from pib_client import Robot, generate_trajectory
from pib_client.session import Session
from pib_core import CancelledError, PibError, Profile, Sketch, Trajectory, UnreachableError
from pib_core.joints import PARTS
from tests.support import run_pib, wait_until

pytestmark = pytest.mark.long

SETUP = Profile().drawing_setup()
ARM = PARTS["left_arm"]
LINE = Sketch((1.0, 0.3), [np.array([(0, 0.0), (1, 0.0)])])
OVER_THE_PAPER = dict(zip(ARM, np.radians([40, -42, -61, 59, 60, 21]), strict=True))
OPEN_SPACE = {"shoulder_horizontal_left": -0.5}
# From the pose in which the tests begin, through OPEN_SPACE, to a pose that is free again.
SWING = Trajectory(list(OPEN_SPACE), [0, 2], [[0], [-1.0]], [[0], [0]])


@pytest.fixture(scope="module")
def system():
    parameters = {"ik": {"joint_acceleration": 15.0}}
    with Session.start(SystemSettings(), ["executor", "sketch", "ik", "draw"], parameters) as nodes:
        yield nodes


@pytest.fixture
def pib(system, monkeypatch, tmp_path):
    for name, value in system.variables.items():
        monkeypatch.setenv(name, value)
    monkeypatch.chdir(tmp_path)
    with Robot(attach="") as robot:
        robot.go_home()
        yield robot
        robot.release()
    put_box((9, 9, 9))


def put_box(center, side=0.06):
    run_pib("move", "--box", "vase", *np.multiply([*center, *[side] * 3], 1000), "--attach")


def tip_at(angles):
    return SETUP.tool.tip_in_base(angles)


def command(*words, **options):
    def run():
        raise PibError(run_pib(*words, "--attach", succeeds=False, **options).stderr)

    return run


def test_every_way_of_moving_is_refused_by_a_box_and_by_a_stop(system, pib):
    from pib_core.joints import STOCK_START_POSE
    from pib_core.model import pib_model
    from pib_view.formula import Formula, formula_motion

    formula = formula_motion({"shoulder_horizontal_left": Formula("-0.5*t")}, 2.0)
    plan = generate_trajectory(LINE, paper="80x40")
    SWING.save("swing.json")
    plan.save("plan.json")
    in_the_open, on_the_paper = tip_at(OPEN_SPACE), SETUP.paper.center
    # A nudge of the set-up takes the pen just into this box.
    nudged = tip_at({ARM[0]: -math.radians(5)}) - tip_at({})
    beside_the_pen = tip_at({}) + nudged * (1 + 0.028 / np.abs(nudged).max())
    ways = {
        "joints": (in_the_open, lambda: pib.set_joints(OPEN_SPACE, "rad")),
        "pose": (in_the_open, lambda: pib.move_to(in_the_open)),
        "pib move": (in_the_open, command("move", "--to", *1000 * in_the_open)),
        "trajectory": (in_the_open, lambda: pib.run_trajectory(SWING)),
        "pib run": (in_the_open, command("run", "swing.json")),
        "the view's formula": (in_the_open, lambda: system.run_trajectory(formula, approach=True)),
        "replayed plan": (on_the_paper, lambda: pib.run_trajectory(plan)),
        "pib run of a plan": (on_the_paper, command("run", "plan.json")),
        "drawing": (on_the_paper, lambda: pib.draw(LINE)),
        "brief drawing": (on_the_paper, lambda: system.run("draw_brief", text="-")),
        "calibration": (np.add(on_the_paper, (0, 0, 0.24)), command("calibrate", input="\n")),
        "set-up": (beside_the_pen, command("setup", "--arm", "left", input="\n\n")),
        "parking": (
            pib_model().pose("palm_left", STOCK_START_POSE)[:3, 3],
            command("park", "--cleared"),
        ),
    }
    before = system.joints()
    for name, (place, move) in ways.items():
        put_box(place, 0.18 if name == "calibration" else 0.06)
        with pytest.raises(PibError, match="the box 'vase'"):
            move()
        assert system.joints() == before, name
    put_box((9, 9, 9))
    pib.stop()
    for name, (_, move) in ways.items():
        with pytest.raises(PibError, match="stopped; run `pib release`"):
            move()
        assert system.joints() == before, name


def test_a_trajectory_does_not_drive_through_a_box(pib):
    put_box(tip_at(OPEN_SPACE))
    with pytest.raises(UnreachableError, match=r"hits the box 'vase' \d\.\d s into"):
        pib.run_trajectory(SWING)
    put_box((9, 9, 9))
    pib.run_trajectory(SWING)
    assert pib.get_joint(*OPEN_SPACE, "rad") == pytest.approx(-1.0)


def test_a_trajectory_halts_for_a_box_that_is_put_in_its_way(pib):
    shares = []
    task = pib.start(pib.run_trajectory, replace(SWING, times=[0, 40]), progress=shares.append)
    wait_until(lambda: any(shares))
    put_box(tip_at(OPEN_SPACE))
    with pytest.raises(UnreachableError, match=r"halted.*the box 'vase'"):
        task.wait(60)


def test_a_drawing_halts_for_a_box_lifts_its_pen_and_can_be_resumed(system, pib):
    pib.set_joints(OVER_THE_PAPER, "rad")
    shares = []
    task = pib.start(pib.draw, LINE, paper="200x40", pen_speed=0.03, progress=shares.append)
    wait_until(lambda: any(shares))
    put_box(SETUP.paper.to_base([0.1, 0, 0]), side=0.025)
    with pytest.raises(UnreachableError, match=r"halted.*the box 'vase'"):
        task.wait(60)
    right, _, height = SETUP.paper.from_base(tip_at(system.joints()))
    assert right < 0.08 and height > 0.02
    assert "the box 'vase'" in run_pib("resume", "--attach", succeeds=False).stderr
    put_box((9, 9, 9))
    assert "100 % of the lines" in run_pib("resume", "--attach").stdout


def test_a_cancelled_job_leaves_the_board_where_it_is(pib):
    pib.set_joints(OVER_THE_PAPER, "rad")
    shares = []
    task = pib.start(pib.draw, LINE, pen_speed=0.005, progress=shares.append)
    wait_until(lambda: any(shares))
    task.cancel()
    with pytest.raises(CancelledError):
        task.wait(60)
    assert pib.move_to(SETUP.paper.to_base([0, 0, 0.003])) < 1e-4
    with pytest.raises(UnreachableError, match="the board"):
        pib.move_to(SETUP.paper.to_base([0, 0, -0.005]))
