"""Where other arms get their paper and how they draw on it, as Pinocchio and Coal see it."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pib_core import InputError, Paper, Profile, Sketch, UnreachableError
from pib_core.model import RobotModel
from pib_core.paper import PAPER_SIZES, default_tool
from pib_ik import PlanSettings, load_model, sketch_to_trajectory
from pib_ik.drawing import profile_for
from pib_sketch import text_to_sketch
from tests.support import run_pib
from tests.urdfs import limb, needs_examples, robot

pytest.importorskip("pinocchio")
from benchmarks.arm_judge import judged, original_urdf

FRAME = np.array([[0, 0], [1, 0], [1, 0.68], [0, 0.68], [0, 0]])
TURNS = np.linspace(0, 2 * np.pi, 90)
RING = 0.3 + 0.02 * np.c_[np.cos(TURNS), np.sin(TURNS)]
SKETCH = Sketch((1, 1), [FRAME, FRAME[[0, 2]], RING, np.array([[0.7, 0.2]])])
DOWNWARD = f"{math.pi} 0 0"


def box(size, at="0 0 0"):
    return f'<collision><origin xyz="{at}"/><geometry><box size="{size}"/></geometry></collision>'


def limit(lower, upper, velocity=2):
    return f'<limit lower="{lower}" upper="{upper}" velocity="{velocity}" effort="1"/>'


def scara(link=0.25, base="base"):
    """Two turns, a slide and an endless turn."""
    beam, far = box(f"{link} 0.04 0.03", f"{link / 2} 0 0.02"), f"{link} 0 0.04"
    return (
        limb("shoulder", base, "upper", "revolute", "0 0 0.25", "0 0 1", limit(-2, 2), shape=beam)
        + limb("elbow", "upper", "lower", "revolute", far, "0 0 1", limit(-2.6, 2.6), shape=beam)
        + limb("lift", "lower", "quill", "prismatic", far, "0 0 -1", limit(0.1, 0.35, 0.1))
        + limb("roll", "quill", "flange", "continuous", "0 0 -0.02", "0 0 1", "")
        + limb("mount", "flange", "tool0", "fixed", "0 0 0", rpy=DOWNWARD)
    )


def gantry(lowest):
    """A plotter whose bed is longest along x, and whose pen has a stroke of 30 mm."""
    return robot(
        limb("x", "base", "bridge", "prismatic", f"0 0 {lowest + 0.12}", "1 0 0", limit(0, 0.33)),
        limb("y", "bridge", "sled", "prismatic", "0 0.03 0", "0 1 0", limit(0, 0.24)),
        limb("z", "sled", "head", "prismatic", "0 0 -0.02", "0 0 -1", limit(0, 0.03)),
        limb("mount", "head", "tool0", "fixed", "0 0 -0.02", rpy=DOWNWARD),
        base=box("0.4 0.04 0.2", "0.15 -0.05 0.1"),
    )


def small_scara():
    return RobotModel(robot(scara(0.14), base=box("0.05 0.05 0.2", "0 0 0.1")))


def drawn(model, urdf="", sketch=SKETCH, profile=None, **settings):
    plan = sketch_to_trajectory(sketch, profile, model=model, **settings)
    verdict = judged(model, plan, urdf or model.urdf)
    assert max(verdict.off_line, verdict.off_paper) < 1e-4
    assert verdict.tilt < math.radians(30)
    assert verdict.room > 0
    assert verdict.speed <= 1
    assert verdict.acceleration <= PlanSettings.joint_acceleration * (1 + 1e-6)
    assert not verdict.hits
    return plan


@needs_examples
@pytest.mark.parametrize("name", ["so101", "ur5", "panda", "rail_arm"])
def test_an_arm_draws_on_a4_in_front_of_it_without_winding_up(name):
    model = load_model(name)
    plan = drawn(model, original_urdf(name))
    paper = plan.drawing.paper
    assert (paper.size, paper.up, paper.center[1:]) == (PAPER_SIZES["A4"], (1, 0, 0), (0, 0))
    assert plan.metadata.keys() == {"model", "lift", "success_rate", "warnings"}
    (note,) = plan.metadata["warnings"]
    assert "flat on the table" in note
    assert f"{1000 * paper.center[0]:g} mm ahead" in note
    assert np.abs(plan.positions - [model.anatomy.home[n] for n in plan.joint_names]).max() < np.pi


@needs_examples
@pytest.mark.exhaustive
@pytest.mark.parametrize("name", ["so100", "ur3", "ur10", "xarm7", "kinova", "z1", "tiago"])
def test_further_arms_write(name):
    drawn(load_model(name), sketch=text_to_sketch("Quick\nbrown fox"))


@needs_examples
def test_either_of_two_arms_draws_on_its_own_side():
    model = load_model("baxter")
    left, right = (drawn(model, arm=side) for side in ("left", "right"))
    assert all(name.startswith("right") for name in right.joint_names)
    assert left.drawing.paper.center[1] > 0 > right.drawing.paper.center[1]


def test_a_scara_on_a_shelf_draws_at_the_height_of_its_base():
    column = box("0.1 0.1 0.25", "0 0 0.125")
    shelf = limb("stand", "base", "foot", "fixed", "0 0 0.8", shape=column)
    plan = drawn(RobotModel(robot(shelf, scara(base="foot"))))
    assert plan.drawing.paper.center[2] == 0.8


@pytest.mark.parametrize(("lowest", "words"), [(-0.01, "on the table"), (0.1, "mm above")])
def test_a_gantry_gets_its_sheet_turned_and_raised_to_suit(lowest, words):
    plan = drawn(RobotModel(gantry(lowest)))
    assert (plan.drawing.paper.size, plan.drawing.paper.up) == (PAPER_SIZES["A4"], (0, 1, 0))
    assert words in plan.metadata["warnings"][0]


def test_a_pen_that_points_ahead_gets_an_upright_sheet():
    wall_plotter = robot(
        limb("y", "base", "mast", "prismatic", "0 0 0", "0 1 0", limit(-0.3, 0.3)),
        limb("z", "mast", "sled", "prismatic", "0 0 0", "0 0 1", limit(0, 0.5)),
        limb("x", "sled", "head", "prismatic", "0 0 0", "1 0 0", limit(0, 0.2)),
        limb("mount", "head", "tool0", "fixed", "0.1 0 0", rpy=f"0 {math.pi / 2} 0"),
    )
    plan = drawn(RobotModel(wall_plotter))
    assert plan.drawing.paper.axes[2].tolist() == [-1, 0, 0]
    assert "upright, facing -x" in plan.metadata["warnings"][0]


def test_the_sheet_keeps_off_a_rail_that_the_model_does_not_show():
    slide = "prismatic", "0 0 0", "1 0 0", limit(0, 1)
    carriage = limb("rail", "base", "carriage", *slide, shape=box("0.1 0.1 0.1", "0 0 0.05"))
    paper = drawn(RobotModel(robot(carriage, scara(base="carriage")))).drawing.paper
    low, high = paper.to_base(np.outer([-0.5, 0.5], paper.size))
    near_x, near_y = np.minimum(low, high)[:2]
    assert near_x > 1.05 or max(near_y, -max(low[1], high[1])) > 0.05


def test_a_small_arm_gets_a_smaller_sheet_unless_a4_was_asked_for():
    model = small_scara()
    plan = drawn(model)
    assert plan.drawing.paper.size == PAPER_SIZES["A5"]
    assert "does not reach all of an A4" in plan.metadata["warnings"][0]
    with pytest.raises(UnreachableError, match=r"297x210 mm; the largest .* is A5"):
        sketch_to_trajectory(SKETCH, model=model, paper="A4")


def test_each_node_finds_the_same_paper_and_a_stated_one_is_kept():
    found = profile_for(small_scara(), Profile())
    assert profile_for(small_scara(), Profile()) == found
    assert profile_for(small_scara(), found) == found
    own = Paper((0.18, 0.02, 0.01), (0, -1, 0), (1, 0, 0), (0.1, 0.08))
    stated = Profile(papers={"left_fist": own}, model="test")
    assert drawn(small_scara(), profile=stated).drawing.paper == own


def test_what_cannot_draw_is_told_why():
    pendulum = RobotModel(robot(limb("a", "base", "one"), limb("b", "one", "tool0")))
    with pytest.raises(InputError, match=r"three joints|no arm"):
        sketch_to_trajectory(SKETCH, model=pendulum)
    with pytest.raises(UnreachableError, match=r"found no place .* 148x105 mm"):
        sketch_to_trajectory(SKETCH, model=RobotModel(robot(scara(0.04))))
    of_pib = Profile(tools={"left_fist": default_tool("left", "fist")})
    with pytest.raises(InputError, match="the profile is for pib, not for test"):
        sketch_to_trajectory(SKETCH, of_pib, model=small_scara())
    with pytest.raises(InputError, match="palm_left, which test does not have"):
        sketch_to_trajectory(SKETCH, replace(of_pib, model="test"), model=small_scara())


def test_the_judge_sees_a_shifted_pen_and_a_board_in_the_way():
    model = small_scara()
    plan = sketch_to_trajectory(SKETCH, model=model)
    assert (
        judged(model, replace(plan, positions=plan.positions + 0.001), model.urdf).off_line > 1e-4
    )
    raised = replace(plan.drawing.paper, center=np.add(plan.drawing.paper.center, (0, 0, 0.32)))
    assert judged(
        model, replace(plan, drawing=replace(plan.drawing, paper=raised)), model.urdf
    ).hits


def test_reach_saves_another_arms_largest_sheet(tmp_path):
    (file := tmp_path / "scara.urdf").write_text(small_scara().urdf)
    flags = "--model", file, "--profile", tmp_path / "profile.json", "--save"
    said = run_pib("reach", *flags, cwd=tmp_path).stdout
    profile = Profile.load(tmp_path / "profile.json")
    paper = drawn(load_model(file), profile=profile, margin=0.0).drawing.paper
    assert paper.size[0] >= PAPER_SIZES["A5"][0]
    assert f"{1000 * paper.center[0]:.0f} mm ahead" in said
    assert f"--model {file}" in said
