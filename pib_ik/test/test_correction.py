from dataclasses import replace

import numpy as np
import pytest

from pib_core import InputError, Profile, Sketch, UnreachableError
from pib_core.gearing import geared_model
from pib_core.joints import grip_pose
from pib_core.model import pib_model
from pib_core.strokes import densify, runs_of
from pib_ik import sketch_to_trajectory
from pib_ik.correction import correct
from pib_ik.correction.arm import ArmModel
from pib_ik.correction.calibration import Calibration
from pib_ik.correction.servo import followed, geared, ungeared, with_backlash

SETUP = Profile().drawing_setup()
IDEAL = Calibration.ideal(SETUP)
ERRORS = replace(
    IDEAL,
    offset=np.radians([3, -2, 1, -3, 2, 1]),
    gain=np.array([0.03, 0.01, -0.02, -0.03, 0, 0.02]),
    play=np.radians([0.3, 0.2, 0.2, 0.1, 0.2, 0.3]),
    sag=np.full(6, 0.005),
    tip_shift=np.array([0.003, 0, -0.002]),
    paper_shift=np.array([0.005, -0.005, 0.004]),
    paper_turn=np.radians([1, -1, 1]),
    warp=np.full((5, 3), 0.0005),
    depth=np.array(0.004),
    curve=np.full((6, 6), 0.002),
    backlash=np.radians([0.3, 0.4, 0.3, 0.5, 0.3, 0.2]),
    friction=np.full(6, 0.1),
    changeover=np.full(6, 0.03),
)
ZIGZAG = np.array([[0, 0], [0.2, 0.1], [0.05, 0.15], [0.25, 0.2], [1, 0.7]])
SKETCH = Sketch(
    (1, 0.7),
    [ZIGZAG, np.array([[0.5, 0.1]]), np.array([[0.9, 0.1], [0.1, 0.6]])],
    pens=("red", "blue"),
    stroke_pens=(0, 0, 1),
)


def calibrated(errors=ERRORS, **changes):
    return replace(SETUP, calibration={**errors.to_dict(), **changes})


def profile_with(**changes):
    return Profile(calibrations={SETUP.key: calibrated(**changes).calibration})


@pytest.fixture(scope="module")
def ideal():
    return sketch_to_trajectory(SKETCH)


@pytest.fixture(scope="module")
def plan(ideal):
    return correct(ideal, calibrated())


def test_trailing_equals_a_plain_loop():
    leader = np.random.default_rng(0).normal(size=(333, 2)).cumsum(axis=0)
    slack, follower = np.array([0.0, 2.0]), [leader[0]]
    for place in leader[1:]:
        follower.append(follower[-1].clip(place - slack, place + slack))
    assert with_backlash(leader, slack) == pytest.approx(np.array(follower))


def test_a_loaded_joint_keeps_to_one_end_of_its_backlash_and_a_light_one_trails():
    errors = replace(IDEAL, backlash=np.full(6, 0.01), friction=np.full(6, 0.1))
    commands = np.tile(np.r_[0:0.2:21j, 0.2:0:21j][:, None], 6)
    ahead = followed(errors, commands, 0.04, 0 * commands + [1, -1, 0.05, -0.05, 0, 0]) - commands
    assert ahead[15] == pytest.approx([0.01, -0.01, -0.01, -0.01, -0.01, -0.01], abs=1e-5)
    assert ahead[35] == pytest.approx([0.01, -0.01, 0.01, 0.01, 0.01, 0.01], abs=1e-5)


def test_gears_are_inverted():
    shafts = np.random.default_rng(0).uniform(-1.5, 1.5, (50, 6))
    assert ungeared(ERRORS, geared(ERRORS, shafts)) == pytest.approx(shafts, abs=1e-6)


def test_each_version_is_stored_as_it_was_read():
    first = replace(ERRORS, version=1).to_dict()
    assert "backlash" not in first
    for document in (first, ERRORS.to_dict()):
        assert Calibration.from_dict(document).to_dict() == document


def test_torques_are_the_slope_of_the_potential_energy():
    model, arm = pib_model(), ArmModel(pib_model(), SETUP)
    shafts = np.radians([46, -42, -61, 59, 60, 21])

    def energy(angles):
        pose = {**grip_pose("left", "fist"), **dict(zip(arm.chain.names, angles, strict=True))}
        return sum(
            9.81 * link.mass * (model.pose(name, pose) @ [*link.center_of_mass, 1])[2]
            for name, link in model.links.items()
        )

    slopes = [(energy(shafts + nudge) - energy(shafts)) / 1e-6 for nudge in 1e-6 * np.eye(6)]
    assert arm.torques(IDEAL, shafts[None])[0] == pytest.approx(-np.array(slopes), abs=1e-4)


def test_the_modelled_arm_draws_the_strokes_at_the_pressing_depth(plan):
    arm, down = ArmModel(pib_model(), SETUP), plan.drawing.pen_down
    torques = arm.torques(ERRORS, arm.at_rest(ERRORS, plan.positions))
    pen = arm.pen(ERRORS, followed(ERRORS, plan.positions, 0.04, torques))
    lines = densify(plan.drawing.strokes, 1e-4)
    assert max(np.linalg.norm(lines - ink, axis=1).min() for ink in pen.ink[down]) < 0.0008
    assert pen.tip[down, 2] == pytest.approx(-0.004, abs=0.0008)
    assert [run.stop - run.start > 1 for run in runs_of(down)] == [True] * 3
    assert pen.tip[-1, 2] > 0.009


def test_speed_and_acceleration_stay_within_the_limits(plan):
    times = np.linspace(0, plan.duration, 100_000)
    velocities = plan.sample(times)[1]
    assert np.abs(velocities).max() <= np.radians(100)
    assert np.abs(np.diff(velocities, axis=0)).max() / times[1] <= np.radians(100.01)
    assert not plan.velocities[[0, -1]].any()


def test_it_takes_at_most_three_tenths_longer(ideal, plan):
    assert ideal.duration < plan.duration < 1.3 * ideal.duration


def test_the_gearing_tells_where_the_commands_take_the_pen():
    plan = sketch_to_trajectory(SKETCH, profile_with(gain=[-0.1] * 6), margin=0.04)
    angles, model = plan.named(plan.positions[plan.drawing.pen_down]), pib_model()
    true, commanded = (
        SETUP.paper.from_base(SETUP.tool.tip_in_base(angles, each))
        for each in (geared_model(model, plan.metadata["gearing"]), model)
    )
    assert np.abs(true[:, 2]).max() < 0.015
    assert np.linalg.norm(true - commanded, axis=1).min() > 0.05
    for wrong in ([1], {"nose": [1, 0]}, {"elbow_left": [0, 0]}, {"elbow_left": "far"}):
        with pytest.raises(InputError, match="gearing"):
            geared_model(model, wrong)


@pytest.mark.parametrize("way", [1, -1])
def test_a_stroke_is_drawn_so_that_the_shoulder_works_against_its_load(way):
    """Left of the sheet's middle, the arm's weight pulls the pen to the right."""
    line = np.array([[0.56, 0.2], [0.46, 0.5]])[::way]
    sketch = Sketch((1, 0.7), [line], true_size=0.297)
    (stroke,) = sketch_to_trajectory(sketch, profile_with(), true_size=True).drawing.strokes
    assert stroke[-1, 0] < stroke[0, 0]


def test_pens_are_changed_at_rest_in_the_same_place(ideal, plan):
    assert [pen["name"] for pen in plan.metadata["pens"]] == ["red", "blue"]
    time = plan.metadata["pens"][1]["time"]
    assert not plan.sample(time)[1].any()
    assert len(runs_of(plan.drawing.pen_down[plan.times <= time])) == 2
    assert not plan.drawing.pen_down[plan.times == time].item()


def test_the_planner_applies_the_profile_s_calibration_on_any_size_of_sheet():
    profile = Profile.from_json(Profile(calibrations={SETUP.key: ERRORS.to_dict()}).to_json())
    assert sketch_to_trajectory(SKETCH, profile, paper="A5").metadata["calibrated"]
    assert "calibrated" not in sketch_to_trajectory(SKETCH, profile, arm="right").metadata


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": 3}, "update pib-ros"),
        ({"play": [0.0] * 5}, "play must be 6 numbers"),
        ({"depth": 4}, "depth must stay within"),
        ({"tool": {**SETUP.tool.to_dict(), "tip": (0, 0, 0)}}, "pen has changed"),
        ({"paper": {**SETUP.paper.to_dict(), "center": (0.3, 0, 0.6)}}, "--quick"),
    ],
)
def test_a_calibration_that_cannot_be_trusted_is_refused(ideal, changes, words):
    with pytest.raises(InputError, match=words):
        correct(ideal, calibrated(**changes))


def test_paper_that_turns_out_to_be_out_of_reach_is_refused(ideal):
    with pytest.raises(UnreachableError, match="smaller sheet"):
        correct(ideal, calibrated(paper_shift=[0, 0.19, -0.1]))
