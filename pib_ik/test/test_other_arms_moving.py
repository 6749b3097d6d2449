"""Collisions and targets of other makers' arms, judged by Pinocchio and Coal on the true meshes."""

from dataclasses import replace
from functools import cache

import coal
import numpy as np
import pinocchio
import pytest

from pib_core import InputError
from pib_core.paper import default_tool
from pib_core.rotations import pose_of
from pib_ik import load_model
from pib_ik.motion.planner import SpeedLimits, plan_route
from pib_ik.motion.target_solver import solve_target
from pib_ik.motion.targets import Target
from pib_ik.motion.visual import visual_parts
from pib_ik.world import Scene
from pib_ik.world.boxes import Box

ARMS = ["ur5", "panda", "so101"]


class Judge:
    """Knows the links that touch, other than those that one joint holds together."""

    def __init__(self, model, box=None):
        self.model = pinocchio.buildModelFromXML(model.urdf)
        self.shapes = pinocchio.buildGeomFromUrdfString(self.model, model.urdf, pinocchio.COLLISION)
        self.mimics = [joint for joint in model.joints.values() if joint.mimics]
        if box:
            solid = pinocchio.GeometryObject(
                "box", 0, 0, pinocchio.SE3(box.pose), coal.Box(box.size)
            )
            self.shapes.addGeometryObject(solid)
        arm = model.anatomy.arms["arm"].joints
        owners = [min(each.parentJoint, len(arm)) for each in self.shapes.geometryObjects]
        for second, owner in enumerate(owners):
            for first in range(second):
                is_box = box and second == len(owners) - 1
                if owners[first] if is_box else abs(owner - owners[first]) > 1:
                    self.shapes.addCollisionPair(pinocchio.CollisionPair(first, second))
        self.data = self.model.createData(), self.shapes, self.shapes.createData()

    def values(self, joints):
        joints = {**joints, **{each.name: joints[each.mimics] for each in self.mimics}}
        return np.array([joints[name] for name in self.model.names[1:]])

    def collides(self, joints):
        return pinocchio.computeCollisions(self.model, *self.data, self.values(joints), True)

    def pose(self, link, joints):
        pinocchio.framesForwardKinematics(self.model, self.data[0], self.values(joints))
        return self.data[0].oMf[self.model.getFrameId(link)].homogeneous


@cache
def judge_of(name):
    return Judge(load_model(name))


def at_home(name):
    model = load_model(name)
    return Scene(model, model.anatomy.home, default_tool("left", "fist", model))


@pytest.mark.parametrize("name", ARMS)
def test_no_collision_of_the_meshes_is_missed_and_few_are_imagined(name):
    model = load_model(name)
    rows = np.random.default_rng(0).uniform(*model.limits(model.motors), (400, len(model.motors)))
    hits = np.array(
        [judge_of(name).collides(dict(zip(model.motors, r, strict=True))) for r in rows]
    )
    gaps = Scene(model).checker(model.motors).clearance(rows)
    assert hits.sum() > 10
    assert (gaps[hits] <= 0).all()
    assert np.mean(gaps[~hits] <= 0) < 0.05


@pytest.mark.parametrize("name", ARMS)
def test_the_pen_goes_to_a_place_around_a_box(name):
    scene = at_home(name)
    model, names = scene.model, scene.model.anatomy.arms["arm"].joints
    start = scene.tool.tip_in_base(scene.joints, model)
    reach = np.hypot(*start[:2])
    place = np.array([-0.2 * reach, 0.9 * reach, 0.5 * reach])
    target = Target(part="left_arm", pose=pose_of(place, (0, 0, 0, 1)))
    solution = solve_target(scene, target)
    halfway = scene.moved(names, (scene.positions(names) + solution.positions) / 2)
    middle = halfway.pose(scene.tool.link)[:3, 3]
    box = Box("the box", pose_of(middle, (0, 0, 0, 1)), np.full(3, 0.15 * reach))
    judge, around = Judge(model, box), solve_target(replace(scene, boxes=[box]), target)
    motion = plan_route(around, SpeedLimits(1.0, 1.0))

    way = motion.sample(np.linspace(0, motion.duration, 100))[0]
    poses = [scene.moved(names, row).joints for row in way]
    assert judge.collides(halfway.joints) and not judge.collides(poses[0])
    assert not any(map(judge.collides, poses))
    tip = judge.pose(scene.tool.link, poses[-1]) @ (*scene.tool.tip, 1)
    assert tip[:3] == pytest.approx(place, abs=1e-4)


def test_a_route_stays_above_the_table_that_the_arm_stands_on():
    scene = at_home("ur5")
    names = scene.model.anatomy.arms["arm"].joints
    start, goal = np.radians([[0, -25, 50, -115, 0, 0], [0, -25, 50, -115, -180, 0]])

    def lowest(way):
        poses = (judge_of("ur5").pose("tool0", scene.moved(names, row).joints) for row in way)
        return min((pose @ (*scene.tool.tip, 1))[2] for pose in poses)

    target = Target("joints", joint_names=names, positions=goal)
    motion = plan_route(solve_target(scene.moved(names, start), target), SpeedLimits(1.0, 1.0))
    assert lowest(np.linspace(start, goal)) < -0.02
    assert lowest(motion.sample(np.linspace(0, motion.duration, 200))[0]) > 0


@pytest.mark.parametrize("name", ["panda", "so101"])
def test_a_gripper_opens_and_closes(name):
    scene = at_home(name)
    opened, closed = (solve_target(scene, Target("fingers", closure=c)) for c in (0, 1))
    assert opened.names == scene.model.anatomy.parts["gripper"]
    assert not opened.problem and not closed.problem
    assert (closed.positions < opened.positions).all()


def test_home_is_the_models_own():
    scene = at_home("panda")
    solution = solve_target(scene.moved(["panda_joint2"], [0.0]), Target("home"))
    assert dict(zip(solution.names, solution.positions, strict=True)) == scene.model.anatomy.home


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (Target("fingers"), "this robot has no gripper"),
        (Target("home", part="head"), "there is no part 'head'; try arm"),
        (Target("joints", joint_names=["elbow"], positions=[0]), "ur5 has no .* try elbow_joint"),
    ],
)
def test_what_an_arm_lacks_is_named(target, message):
    with pytest.raises(InputError, match=message):
        solve_target(at_home("ur5"), target)


def test_the_visual_mode_is_refused():
    with pytest.raises(InputError, match="for pib alone"):
        visual_parts(at_home("ur5"), Target())
