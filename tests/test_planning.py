"""The plan_drawing action over DDS, and `pib reach`."""

import threading

import numpy as np
import pytest
from PIL import Image

from pib_bringup.nodes import SystemSettings
from pib_client.session import Session
from pib_core import Profile, Sketch
from pib_core.ros.messages import plan_from_msg, sketch_to_msg
from pib_ik import sketch_to_trajectory
from pib_interfaces.msg import PlanOptions
from tests.support import run_pib, wait_until

CROSS = Sketch((1, 0.7), [np.array([[0, 0], [1, 0.7]]), np.array([[1, 0], [0, 0.7]])])


@pytest.fixture(scope="module")
def start_planning():
    with Session.start(SystemSettings(), ("ik", "executor")) as session:
        action = session.action("plan_drawing")

        def start(sketch, on_feedback=None, **options):
            goal = {"sketch": sketch_to_msg(sketch), "options": PlanOptions(**options)}
            return action.start(on_feedback, **goal)

        yield start


def test_the_action_returns_the_plan_of_the_library(start_planning):
    feedback = []
    result = start_planning(CROSS, feedback.append, arm="right", pen_speed=0.02).result()
    expected = sketch_to_trajectory(CROSS, arm="right", pen_speed=0.02)
    np.testing.assert_allclose(plan_from_msg(result.plan).positions, expected.positions, atol=1e-4)
    assert (result.success_rate, result.warnings) == (1.0, [])
    wait_until(lambda: feedback)
    assert all(report.total == 4 and report.success for report in feedback)


@pytest.mark.parametrize("mode", ["refuse", "skip"])
def test_the_result_carries_the_share_that_is_in_reach(start_planning, mode):
    result = start_planning(CROSS, paper="800x600", out_of_reach=mode).wait()
    assert 0.2 < result.success_rate < 0.6
    if mode == "refuse":
        assert (result.error, len(result.plan.times)) == ("unreachable", 0)
    else:
        assert result.success
        assert "left out" in result.warnings[0]


@pytest.mark.parametrize("options", [{"pen_speed": float("nan")}, {"arm": "x"}, {"paper": "B9"}])
def test_a_bad_option_is_an_input_error(start_planning, options):
    assert start_planning(CROSS, **options).wait().error == "input"


def test_a_long_plan_can_be_cancelled(start_planning):
    scribble = Sketch((1, 1), [np.random.default_rng(0).random((20_000, 2))])
    started = threading.Event()
    goal = start_planning(scribble, lambda report: started.set())
    assert goal.wait(cancel_when=started.is_set).error == "cancelled"


def test_reach_saves_a_sheet_that_can_be_drawn_to_its_corners(tmp_path):
    file = tmp_path / "profile.json"
    Profile(poses={"wave": {"elbow_left": 0.5}}).save(file)
    flags = "--arm", "right", "--table-height", 600, "--profile", file, "--save"
    said = run_pib("reach", *flags, cwd=tmp_path).stdout
    profile = Profile.load(file)
    width, height = (sheet := profile.papers["right_fist"]).size
    assert (width > 0.297, sheet.center[2], list(profile.poses)) == (True, 0.6, ["wave"])
    assert f"{width * 1000:.0f}x{height * 1000:.0f} mm" in said
    assert "236 mm below" in said
    with Image.open(tmp_path / "reach.png") as picture:
        assert len(picture.getcolors(10**6)) > 4
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * (1, height / width)
    plan = sketch_to_trajectory(Sketch((1, 1), [corners]), profile, arm="right", margin=0.0)
    np.testing.assert_allclose(np.ptp(plan.drawing.strokes[0], axis=0), sheet.size)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--save"], "add --profile"),
        (["--table-height", "nan"], "from 0 to 2000 mm"),
        (["--table-height", "0.62"], "in mm, such as 620"),
        (["-o", "reach.json"], "saved as .png"),
    ],
)
def test_reach_explains_a_mistake_and_writes_nothing(flags, words, tmp_path):
    assert words in run_pib("reach", *flags, succeeds=False, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())
