"""Whole plans, followed with the model's own kinematics as a controller would run them."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pib_core import InputError, Paper, Profile, Sketch, UnreachableError
from pib_core.model import RobotModel, pib_model
from pib_core.strokes import densify, runs_of
from pib_description import robot_description
from pib_ik import PlanSettings, sketch_to_trajectory
from pib_ik.drawing.planner import plan_drawing
from pib_ik.drawing.workspace import Workspace
from pib_ik.motion.checks import Checks, check_trajectory
from pib_ik.world import Scene
from pib_ik.world.boxes import Box

hypothesis = pytest.importorskip("hypothesis")
strategies = hypothesis.strategies
spatial = pytest.importorskip("scipy.spatial")

FRAME = [[0, 0], [1, 0], [1, 0.68], [0, 0.68], [0, 0]]
ACROSS = [[0, 0.34], [1, 0.34]]
TURNS = np.linspace(0, 2 * np.pi, 361)
CIRCLE = 0.5 + 0.5 * np.c_[np.cos(TURNS), np.sin(TURNS)]
SETUP = Profile().drawing_setup()


def sketch_of(*strokes, **options):
    return Sketch((1, 1), [np.array(stroke, dtype=float) for stroke in strokes], **options)


def follow(plan):
    """Return times between all the plan's points, the tip's places and whether it is down."""
    knots = np.arange(len(plan.times))
    times = np.interp(np.arange(0, knots[-1] + 0.1, 0.25), knots, plan.times)
    tips = plan.drawing.tool.tip_in_base(plan.named(plan.sample(times)[0]))
    down = np.interp(times, plan.times, plan.drawing.pen_down) == 1
    return times, plan.drawing.paper.from_base(tips), down


def accelerations(plan):
    steps = np.diff(plan.times)[:, None]
    mean, first, last = (
        np.diff(plan.positions, axis=0) / steps,
        plan.velocities[:-1],
        plan.velocities[1:],
    )
    return np.abs([6 * mean - 4 * first - 2 * last, 6 * mean - 2 * first - 4 * last]) / steps


def gaps(points, lines):
    return spatial.cKDTree(densify(lines, 2e-5)).query(points, distance_upper_bound=1e-3)[0]


def assert_sound(plan, model=None, **changes):
    settings, strokes = PlanSettings(**changes), plan.drawing.strokes
    times, tips, down = follow(plan)
    ink = [tips[run, :2] for run in runs_of(down)]
    assert len(ink) == len(strokes)
    assert min(run.stop - run.start for run in runs_of(plan.drawing.pen_down)) >= 2
    assert gaps(tips[down, :2], strokes).max() < 1e-4
    assert gaps(densify(strokes, 2e-4), ink).max() < 1e-4
    assert np.abs(tips[down, 2]).max() < 2e-5
    assert tips[:, 2].min() > -2e-5
    assert gaps(tips[tips[:, 2] < 0.15 * settings.lift, :2], strokes).max() < 1e-4
    assert min(tips[run, 2].max() for run in runs_of(~down)) > 0.999 * settings.lift

    pen_speeds = np.linalg.norm(np.diff(tips, axis=0), axis=1) / np.diff(times)
    assert pen_speeds[down[:-1] & down[1:]].max() < 1.01 * settings.pen_speed
    positions, velocities = plan.sample(times)
    lower, upper = (model or pib_model()).limits(plan.joint_names)
    assert ((lower < positions) & (positions < upper)).all()
    assert np.abs(velocities).max() <= settings.joint_speed
    assert accelerations(plan).max() <= settings.joint_acceleration * (1 + 1e-4)
    assert not plan.velocities[[0, -1]].any()
    assert not down[[0, -1]].any()


@pytest.mark.parametrize("grip", ["fist", "finger"])
@pytest.mark.parametrize("arm", ["left", "right"])
def test_either_arm_and_grip_draws_to_the_edges_of_its_paper(arm, grip):
    sheet = np.multiply(FRAME, (1, 210 / 297 / 0.68))
    plan = sketch_to_trajectory(sketch_of(sheet, CIRCLE * 0.6), arm=arm, grip=grip, margin=0.0)
    assert_sound(plan)
    check_trajectory(Checks().for_drawing(Scene(pib_model()), plan), plan, starts_here=False)
    assert plan.metadata == {
        "arm": arm,
        "grip": grip,
        "lift": 0.01,
        "success_rate": 1,
        "warnings": [],
    }
    pose = pib_model().pose(plan.drawing.tool.link, plan.named(plan.positions))
    upright = -pose[:, :3, :3] @ plan.drawing.tool.axis @ plan.drawing.paper.axes[2]
    assert upright.min() > math.cos(math.radians(25))


def test_the_paper_may_slope_and_be_turned():
    slope, turn = math.radians(10), math.radians(20)
    right, up = np.array([0, -1, 0]), np.array([math.cos(slope), 0, math.sin(slope)])
    axes = np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]]) @ [
        right,
        up,
    ]
    paper = Paper((0.32, 0.15, 0.64), *axes, size=(0.21, 0.148))
    plan = sketch_to_trajectory(sketch_of(FRAME), Profile(papers={"left_fist": paper}))
    assert plan.drawing.paper == paper
    assert_sound(plan)


# A step is a direction and a length of any order from nothing to a tenth of the picture.
STEPS = strategies.tuples(
    strategies.sampled_from([0, 1, 90, 134, 136, 179, 180]) | strategies.floats(-180, 180),
    strategies.just(-99) | strategies.floats(-7, -1),
    strategies.sampled_from([False, False, True]),
)


@hypothesis.settings(max_examples=60, deadline=None, derandomize=True, database=None)
@hypothesis.given(strategies.lists(STEPS, min_size=1, max_size=25))
def test_repeated_points_dots_and_hairpins_are_drawn_soundly(steps):
    turns, exponents, lifts = np.transpose(steps)
    moves = 10.0**exponents * np.exp(1j * np.cumsum(np.radians(turns)))
    points = np.cumsum(np.c_[moves.real, moves.imag], axis=0).clip(-0.3, 0.3) + 0.34
    strokes = [stroke for stroke in np.split(points, np.flatnonzero(lifts)) if len(stroke)]
    assert_sound(sketch_to_trajectory(sketch_of([[0, 0]], *strokes, [[1, 0.68]])))


@hypothesis.settings(max_examples=3, deadline=None, derandomize=True, database=None)
@hypothesis.given(strategies.floats(0.05, 0.5), strategies.floats(0, 1e-4))
def test_one_very_long_stroke(curl, noise):
    steps = np.arange(20_000)[:, None]
    curve = 0.5 + 0.4 * np.sin(steps * (3e-4, 2e-4)) + 0.003 * np.sin(curl * steps + (0, 1.5))
    curve += np.random.default_rng(0).normal(0, noise, curve.shape)
    assert_sound(sketch_to_trajectory(sketch_of(curve)))


@pytest.mark.parametrize("strokes", [[[[0.2, 0.9]]], [[[0.5, 0.5]] * 3] * 2, [ACROSS]])
def test_a_drawing_without_width_or_height_is_centred(strokes):
    plan = sketch_to_trajectory(sketch_of(*strokes))
    assert_sound(plan)
    np.testing.assert_allclose(np.concatenate(plan.drawing.strokes).mean(axis=0), 0, atol=1e-12)


def test_a_circle_is_drawn_at_the_pen_speed_throughout():
    circle = sketch_of(CIRCLE, true_size=0.06)
    times, tips, down = follow(sketch_to_trajectory(circle, true_size=True, pen_speed=0.02))
    speeds = np.linalg.norm(np.diff(tips, axis=0), axis=1) / np.diff(times)
    under_way = (times > times[down][0] + 0.15) & (times < times[down][-1] - 0.15)
    np.testing.assert_allclose(speeds[under_way[:-1]], 0.02, rtol=0.01)


def test_some_limit_is_nearly_reached_all_the_time():
    plan = sketch_to_trajectory(sketch_of(FRAME, *(CIRCLE * r for r in (0.01, 0.03, 0.1, 0.3))))
    tips = plan.drawing.tool.tip_in_base(plan.named(plan.positions))
    steps = np.diff(plan.times)
    cruising = np.linalg.norm(np.diff(tips, axis=0), axis=1) / steps > 0.039
    cruising &= plan.drawing.pen_down[1:]
    straining = accelerations(plan).max(axis=(0, 2)) > 0.9 * PlanSettings.joint_acceleration
    assert steps[cruising | straining].sum() > 0.95 * plan.duration


def test_a_hop_is_one_motion():
    plan = sketch_to_trajectory(sketch_of([[0, 0], [0.4, 0]], [[0.6, 0], [1, 0]]))
    hop = runs_of(~plan.drawing.pen_down)[1]
    assert np.abs(plan.velocities[hop]).max(axis=1).min() > 0.01


@pytest.mark.parametrize(
    "changes",
    [
        {"joint_speed": 0.05},
        {"joint_acceleration": 0.1},
        {"pen_speed": 0.5, "joint_acceleration": 50.0},
        {"lift": 0.002},
        {"lift": 0.04, "paper": "A5"},
        {"step_size": 0.5, "damping": 0.5, "iterations": 100, "tolerance": 1e-5},
    ],
)
def test_settings_are_obeyed(changes):
    assert_sound(sketch_to_trajectory(sketch_of(FRAME, CIRCLE / 20), **changes), **changes)


def test_a_solver_that_is_set_too_weak_is_not_taken_for_a_short_arm():
    with pytest.raises(InputError, match="raise the step size"):
        sketch_to_trajectory(sketch_of(FRAME), iterations=1, step_size=0.1)


def test_a_pen_on_another_limb_is_refused():
    profile = Profile(tools={"right_fist": SETUP.tool})
    with pytest.raises(InputError, match="put it on palm_right"):
        sketch_to_trajectory(sketch_of(FRAME), profile, arm="right")


def test_a_way_too_long_for_the_memory_is_refused():
    with pytest.raises(InputError, match="28 km long"):
        sketch_to_trajectory(sketch_of(np.tile(FRAME[:4], (30_000, 1))))


def test_the_arm_rests_above_the_paper_for_each_pen():
    strokes = ACROSS, ACROSS[::-1], [[0.5, 0.5]], [[0.2, 0.2], [0.3, 0.3]]
    sketch = sketch_of(*strokes, pens=("red", "blue"), stroke_pens=(1, 0, 0, 1))
    plan = sketch_to_trajectory(sketch)
    assert [pen["name"] for pen in plan.metadata["pens"]] == ["blue", "red", "blue"]
    positions, velocities = plan.sample([pen["time"] for pen in plan.metadata["pens"]])
    places = SETUP.paper.from_base(SETUP.tool.tip_in_base(plan.named(positions)))
    starts = [(*plan.drawing.strokes[index][0], 0.01) for index in (0, 1, 3)]
    np.testing.assert_allclose(places, starts, atol=1e-5)
    assert not velocities.any()


def test_progress_rises_to_the_total_and_can_stop_the_work():
    reports = []
    sketch_to_trajectory(sketch_of(CIRCLE), progress=lambda *report: reports.append(report))
    assert reports == sorted(reports)
    assert (reports[0], reports[-1]) == ((0, 361, True), (361, 361, True))

    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        plan_drawing(sketch_of(CIRCLE), Workspace(SETUP, check_cancelled=interrupt))


def test_a_sheet_out_of_reach_is_refused_with_one_that_fits():
    reports = []
    with pytest.raises(UnreachableError, match=r"% of the drawing is out of reach.*right") as error:
        sketch_to_trajectory(
            sketch_of(FRAME), paper="800x600", progress=lambda *report: reports.append(report)
        )
    assert reports[-1][2] is False
    size = str(error.value).split("up to ")[1].split(" mm")[0]
    width, height = map(int, size.split("x"))
    assert width > 280
    corners = np.multiply(FRAME, (1, height / width / 0.68))
    assert_sound(sketch_to_trajectory(sketch_of(corners), paper=size, margin=0.0))


def test_a_sheet_of_a_hundred_metres_is_refused_too():
    with pytest.raises(UnreachableError, match="all of the drawing is out of reach"):
        sketch_to_trajectory(sketch_of(FRAME), paper="99999x99999", out_of_reach="skip")


def test_shrinking_keeps_the_shape_and_says_so():
    plan = sketch_to_trajectory(sketch_of(FRAME), paper="800x600", out_of_reach="shrink")
    assert_sound(plan)
    width, height = np.ptp(plan.drawing.strokes[0], axis=0)
    assert width > 0.33
    assert height / width == pytest.approx(0.68)
    assert f"({width * 1000:.0f}x{height * 1000:.0f} mm)" in plan.metadata["warnings"][0]
    assert plan.metadata["success_rate"] == 1


@pytest.mark.parametrize(("mode", "strokes"), [("skip", 2), ("interpolate", 1)])
def test_a_peak_out_of_reach_is_left_out_or_bridged(mode, strokes):
    peak = sketch_of([[0.3, 0.5], [0.45, 0], [0.6, 0.5]], true_size=0.7)
    plan = sketch_to_trajectory(peak, paper="800x800", true_size=True, out_of_reach=mode)
    assert_sound(plan)
    assert len(plan.drawing.strokes) == strokes
    np.testing.assert_allclose(plan.drawing.strokes[0][0], (-0.14, 0), atol=1e-9)
    np.testing.assert_allclose(plan.drawing.strokes[-1][-1], (0.07, 0), atol=1e-9)
    assert 0.4 < plan.metadata["success_rate"] < 0.7
    assert "at the top" in plan.metadata["warnings"][0]


def test_a_narrowed_motor_is_named_and_kept_to():
    model = RobotModel(robot_description())
    name = "shoulder_horizontal_left"
    narrowed = replace(model.joints[name], lower=math.radians(-50))
    model.joints[name] = narrowed
    with pytest.raises(UnreachableError, match=f"{name} is at the end of its range.*would fit"):
        plan_drawing(sketch_of(FRAME), Workspace(SETUP, model=model))
    shrinking = Workspace(SETUP, PlanSettings(out_of_reach="shrink"), model)
    assert_sound(plan_drawing(sketch_of(FRAME), shrinking), model)


def peg_at(right, up):
    pose = np.eye(4)
    pose[:3, 3] = SETUP.paper.to_base([right, up, 0.007])
    return [Box("the peg", pose, np.array([0.02, 0.001, 0.014]))]


def test_a_thin_box_on_a_stroke_is_named():
    with pytest.raises(UnreachableError, match=r"middle of the sheet.*the pen would hit the peg"):
        plan_drawing(sketch_of(ACROSS), Workspace(SETUP, boxes=peg_at(0.005, 0)))


def test_hops_go_around_a_box():
    boxes = peg_at(0.005, 0)
    plan = plan_drawing(sketch_of([[0, 0]], [[1, 0]]), Workspace(SETUP, boxes=boxes))
    assert_sound(plan)
    scene = Checks().for_drawing(Scene(pib_model(), boxes=boxes), plan)
    check_trajectory(scene, plan, starts_here=False)
    assert np.abs(follow(plan)[1][:, 1]).max() > 0.015


def test_the_other_arm_over_the_paper_is_in_the_way():
    other = Workspace(Profile().drawing_setup("right")).posture
    joints = dict(zip(other.chain.names, other.solve([-0.14, 0, 0.02]).joints[0], strict=True))
    with pytest.raises(UnreachableError, match=r"would hit \w+_right"):
        plan_drawing(sketch_of(FRAME), Workspace(SETUP, joints=joints))
