import math

import numpy as np
import pytest

from pib_core import InputError
from pib_core.catalogue import load_model
from pib_core.model import RobotModel
from tests.urdfs import LIMIT, chain, joint, limb, needs_examples, robot, written


def mimic(leader, more=""):
    return f'{LIMIT}<mimic joint="{leader}" {more}/>'


MISTAKES = {
    "child of both j2 and back, which closes a loop": robot(chain(3), joint("back", "l3", "l2")),
    "j1, j2, back form a loop": robot(chain(2), joint("back", "l2", "base")),
    "joints self form a loop": robot(chain(1), limb("self", "x", "x")),
    "a, b mimic each other": robot(
        limb("a", "base", "x", more=mimic("b")), limb("b", "x", "y", more=mimic("a"))
    ),
    "mimics 'nobody'": robot(chain(1, more=mimic("nobody"))),
    "j1: it is revolute but has no limits.*continuous": robot(chain(1, more="")),
    "j1: it is prismatic but has no limits": robot(
        chain(1, kind="prismatic", more='<limit effort="1" velocity="1"/>')
    ),
    "lower limit 2 is above": robot(chain(1, more='<limit lower="2" upper="1"/>')),
    "give j1, j2 their limits": robot(chain(2, more='<limit lower="0" upper="0"/>')),
    "no movable joint": robot(chain(2, kind="fixed")),
    "parent 'lost'": robot(chain(1, "lost")),
    "child 'lost'": robot(joint("j", "base", "lost")),
    "two links are named l1": robot(chain(1), '<link name="l1"/>'),
    "two joints are named j1": robot(chain(1), limb("j1", "l1", "x")),
    "one root link, not base, loose": robot(chain(1), '<link name="loose"/>'),
    "j1: xyz of <origin> must be 3 finite numbers, not '0 nan 0'": robot(chain(1, xyz="0 nan 0")),
    "not '0,1 0 0'": robot(chain(1, xyz="0,1 0 0")),
    "end the file's name in .xacro": robot(chain(1, xyz="0 0 ${1 / 2}")),
    "j1: its axis must be a direction": robot(chain(1, axis="0 0 0")),
    "not 'ball'": robot(chain(1, kind="ball")),
    "link base: radius of <sphere>": robot(base="<visual><geometry><sphere/></geometry></visual>"),
    "a <link> has no name": robot("<link/>"),
    "this is SDF": '<sdf version="1.9"><model name="a"/></sdf>',
    "this is MJCF": "<mujoco><worldbody/></mujoco>",
    "is empty": "\n",
    "not valid XML.*line 3": robot("<link name=x/>"),
    "has no <link>": '<robot name="macros"/>',
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_told_in_one_line_with_the_file(message, tmp_path):
    with pytest.raises(InputError, match=rf"bad\.urdf: .*{message}") as raised:
        load_model(written(tmp_path / "bad.urdf", MISTAKES[message]))
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize("velocity", ["", 'velocity="0"', 'velocity="inf"'])
def test_a_speed_of_zero_or_none_is_no_limit(velocity):
    model = RobotModel(robot(chain(1, more=f'<limit lower="-1" upper="1" {velocity}/>')))
    assert model.joints["j1"].velocity == math.inf


def test_a_joint_that_mimics_a_mimic_follows_the_motor():
    model = RobotModel(
        robot(
            limb("c", "y", "z", "prismatic", "0 0 0", more=mimic("b", 'multiplier="3" offset="1"')),
            limb("b", "x", "y", "prismatic", "0 0 0", more=mimic("a", 'multiplier="2" offset="5"')),
            limb("a", "base", "x", "prismatic", "0 0 0"),
        )
    )
    assert model.motors == ("a",)
    assert model.pose("z", {"a": 0.1})[1, 3] == pytest.approx(0.1 + 5.2 + 16.6)


def test_colours_are_found_inline_and_by_a_name_given_anywhere():
    def ball(material):
        return f'<visual><geometry><sphere radius="1"/></geometry>{material}</visual>'

    red = ball('<material name="red"><color rgba="1 0 0 1"/></material>')
    blue = ball('<material name=""><color rgba="0 0 1 0.5"/></material>')
    model = RobotModel(robot(base=ball('<material name="red"/>') + red + blue + ball("")))
    colours = [shape.rgba for shape in model.links["base"].visuals]
    assert colours == [(1, 0, 0, 1), (1, 0, 0, 1), (0, 0, 1, 0.5), (0.7, 0.7, 0.7, 1)]


def test_tags_with_an_undeclared_prefix_are_passed_over(tmp_path):
    urdf = robot(chain(1), '<gazebo><sensor:camera name="eye"/></gazebo>')
    assert load_model(written(tmp_path / "a.urdf", urdf)).motors == ("j1",)


@pytest.mark.parametrize("name", ["rail_arm", pytest.param("tiago", marks=needs_examples)])
def test_pinocchio_reads_our_urdf_and_agrees_on_all_links(name):
    pinocchio, model = pytest.importorskip("pinocchio"), load_model(name)
    theirs = pinocchio.buildModelFromXML(model.urdf)
    data, values = theirs.createData(), np.random.default_rng(0).uniform(-1, 1, theirs.nv)
    angles = {it: values[theirs.joints[theirs.getJointId(it)].idx_v] for it in model.motors}
    moved = pinocchio.integrate(theirs, pinocchio.neutral(theirs), values)
    pinocchio.framesForwardKinematics(theirs, data, moved)
    for link in model.links:
        pose = data.oMf[theirs.getFrameId(link, pinocchio.BODY)].homogeneous
        assert model.pose(link, angles) == pytest.approx(pose, abs=1e-9)
