"""Other robots than pib, through the commands, the client and the nodes."""

import json
import math

import pytest

from pib_client import Robot, generate_trajectory
from pib_core import InputError, Sketch, Trajectory, UnreachableError
from tests.support import complaint_of, run_pib, usually

TRIANGLE = Sketch((1, 0.7), [[[0, 0], [1, 0], [0.5, 0.7], [0, 0]], [[0.5, 0.3]]])


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TRIANGLE.save("triangle.json")


@pytest.fixture(scope="module")
def arm(isolation):
    with Robot(model="rail_arm") as robot:
        yield robot


@pytest.mark.parametrize("name", usually("panda", "ur5", "so101", "rail_arm"))
def test_an_arm_draws_by_its_name(name, tmp_path):
    run_pib("draw", "triangle.json", "--model", name, "--out", "out")
    report = json.loads((tmp_path / "out" / "report.json").read_text())
    assert report["error_max_mm"] < 0.1
    assert report["inked_percent"] == 100


def test_an_arm_that_starts_folded_onto_itself_draws_and_stays_unfolded():
    done = run_pib("draw", "triangle.json", "--model", "z1")
    assert "100 % of the lines" in done.stdout
    assert "cannot go back: at the target, link06 hits link02" in done.stderr


def test_a_plan_runs_only_on_the_robot_that_it_was_made_for():
    run_pib("plan", "triangle.json", "--model", "rail_arm", "-o", "plan.json")
    assert Trajectory.load("plan.json").joint_names[0] == "rail"
    assert "100 % of the lines" in run_pib("run", "plan.json", "--model", "rail_arm").stdout
    assert "this plan is for rail_arm, and the robot is pib" in complaint_of("run", "plan.json")


def test_a_sliding_joint_is_moved_and_shown_in_millimetres():
    said = run_pib("move", "--model", "rail_arm", "--joints", "rail=120", "shoulder_pan=30").stdout
    rows = [line.split() for line in said.splitlines()]
    assert ["rail", "120.00", "mm"] in rows
    assert ["shoulder_pan", "30.00", "deg"] in rows
    assert " mm, not to 9000" in complaint_of(
        "move", "--model", "rail_arm", "--joints", "rail=9000"
    )


@pytest.mark.parametrize(
    "command", [["park"], ["pick", "cup"], ["draw", "triangle.json", "--rack"], ["calibrate"]]
)
def test_what_needs_pibs_body_is_refused(command):
    assert "for pib alone" in complaint_of(*command, "--model", "rail_arm")


def test_the_client_speaks_of_the_models_own_joints(arm):
    home = arm.get_joints(unit="rad")
    arm.set_joints({"rail": -150, "wrist_roll": 45}, "deg")
    assert arm.get_joint("rail", "rad") == pytest.approx(-0.15)
    assert arm.get_joints(["arm"], "rad")["wrist_roll"] == pytest.approx(math.pi / 4)
    arm.set_joints("home")
    assert arm.get_joints(unit="rad") == pytest.approx(home)
    with pytest.raises(InputError, match="rail_arm has no joint 'elbow_left'"):
        arm.get_joint("elbow_left")


def test_the_client_places_the_pen_and_draws(arm):
    assert arm.move_to((0.3, 0.2, 0.2)) < 1e-4
    with pytest.raises(UnreachableError, match="out of reach"):
        arm.move_to((3, 0, 0))
    before = arm.get_joints()
    done = arm.draw(TRIANGLE)
    assert done.report()["error_max_mm"] < 0.1
    assert done.plan.drawing.paper == generate_trajectory(TRIANGLE, model="rail_arm").drawing.paper
    assert arm.get_joints() == pytest.approx(before, abs=1e-3)
