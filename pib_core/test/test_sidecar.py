import re
import shutil

import pytest

from pib_core import InputError
from pib_core.catalogue import load_model
from pib_core.model import RobotModel
from tests.support import ROOT
from tests.urdfs import chain, limb, robot, written

HEADER = "format: pib-model\nversion: 1\n"


def load(folder, said, urdf=None, tip=""):
    written(folder / "a.pib.yaml", said if said.startswith("format") else HEADER + said)
    return load_model(written(folder / "a.urdf", urdf or robot(chain(5))), tip)


def test_the_manuals_example_travels_in_the_urdf(tmp_path):
    manual = (ROOT / "docs/formats.md").read_text()
    written(tmp_path / "rail_arm.pib.yaml", re.search(f"(?s){HEADER}.*?(?=```)", manual)[0])
    file = shutil.copy(ROOT / "urdf/models/rail_arm.urdf.xacro", tmp_path)
    model = RobotModel(load_model(file).urdf)
    anatomy, rail = model.anatomy, model.joints["rail"]
    assert (rail.lower, rail.upper, rail.velocity) == (-0.2, 0.2, 0.1)
    assert model.links["base_link"].collisions[0].size[1] == pytest.approx(1.4)
    assert anatomy.arms["arm"].pen[:3, 3].tolist() == [0, 0, 0.08]
    assert (anatomy.home["elbow_flex"], anatomy.poses["upright"]["elbow_flex"]) == (1.6, 0)
    assert (anatomy.paper["center"], anatomy.paper["size"]) == ([0.35, 0, 0], [0.297, 0.21])


@pytest.mark.parametrize(
    "said", ["tip: l4", "parts: {gripper: j5}", "parts: {arm: [j1, j2, j3, j4]}"]
)
def test_the_arm_can_be_ended_sooner(said, tmp_path):
    anatomy = load(tmp_path, said).anatomy
    assert anatomy.parts == {"arm": ("j1", "j2", "j3", "j4"), "gripper": ("j5",)}
    assert (anatomy.arms["arm"].tip, anatomy.arms["arm"].hand) == ("l4", "gripper")


def test_each_of_two_arms_has_its_own_tip_and_pen(tmp_path):
    urdf = robot(chain(4, prefix="left_"), chain(4, prefix="right_"))
    said = "kind: both\ntip: {left_arm: left_l3}\npen: {right_arm: {axis: [2, 0, 0]}}"
    anatomy = load(tmp_path, said, urdf).anatomy
    left, right = anatomy.arms.values()
    assert (anatomy.kind, left.tip, right.tip) == ("both", "left_l3", "right_l4")
    assert (left.pen[:3, 2].tolist(), right.pen[:3, 3].tolist()) == ([0, 0, 1], [0.05, 0, 0])


def test_another_tip_goes_before_the_files_and_leaves_its_pen_behind(tmp_path):
    said = "tip: l5\npen: {tip: [0.1, 0, 0]}"
    pens = [load(tmp_path, said, tip=tip).anatomy.arms["arm"].pen[0, 3] for tip in ("l5", "l4")]
    assert pens == [0.1, 0]


def test_limits_can_be_given_to_joints_that_have_none(tmp_path):
    urdf = robot(chain(1, more=""), limb("j2", "l1", "l2", "continuous", more=""))
    model = load(tmp_path, "limits: {j1: [-1, 2], j2: [-3, 4]}", urdf)
    assert [each.tolist() for each in model.limits(model.motors)] == [[-1, -3], [2, 4]]


@pytest.mark.parametrize(
    ("said", "told"),
    [
        ("format: pib-model\nversion: 2", "update pib-ros"),
        ("format: pib-scene\nversion: 1", "not a pib-model file"),
        ("format: pib-model", "begin it with"),
        ("tips: l5", "line 3: .*no key 'tips'; try tip"),
        ("kind: crane", "line 3: kind: .*try arm, mobile, both, fixed"),
        ("\ntip: L5", "line 4: tip: there is no link 'L5'; try l5"),
        ("tip: base", "no joint moves the tip base"),
        ("pen: [0, 0, 0.1]", "line 3: pen must have keys"),
        ("pen: {tip: [0, 0, 100]}", "line 3: tip is 100 m away; give it in metres"),
        ("pen:\n  axis: [0, 0, 0]", "line 4: the pen's axis must be a direction"),
        ("pen: {third_arm: {axis: [0, 0, 1]}}", "for third_arm, but the arms are arm"),
        ("parts: {a: [j1], b: [j1]}", "line 3: j1 is in a already"),
        ("home:\n  j1: 90", "line 4: j1 must be from -2 to 2 radians, not 90"),
        ("home:\n  j1: 0,5", "line 4: j1 must be a number of radians, not 0,5"),
        ("poses:\n  up:\n    j9: 0", "line 5: .*no motor 'j9'"),
        ("limits: {j1: [-90, 90]}", "line 3: limits can only narrow those of j1"),
        ("limits: {j1: [1, -1]}", "line 3: j1 must be .* lower one first"),
        ("limits: {j1: {velocity: 0}}", "line 3: velocity must be above zero"),
        ("paper: {size: A4}", "line 3: paper needs a center"),
        ("paper: {center: [400, 0, 0]}", "line 3: center is 400 m away"),
        ("paper: {center: [0, 0, 0], size: [297, 210]}", "line 3: size .* metres"),
        ("paper: {center: [0, 0, 0], up: [0, 1, 0]}", "line 3: .*right angle"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(said, told, tmp_path):
    with pytest.raises(InputError, match=rf"a\.pib\.yaml: .*{told}"):
        load(tmp_path, said)


def test_a_damaged_srdf_is_passed_over(tmp_path):
    written(tmp_path / "a.srdf", "<robot><group_state")
    assert load(tmp_path, "").anatomy.home["j1"] == 0
