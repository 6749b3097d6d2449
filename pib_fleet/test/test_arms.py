from dataclasses import replace
from functools import cache

import coal
import numpy as np
import pinocchio
import pytest
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial import cKDTree

from pib_core import InputError, RobotError, UnreachableError
from pib_core.joints import grip_pose
from pib_core.strokes import densify
from pib_fleet import arms
from pib_ik import PlanSettings, load_model
from pib_ik.world import Box

SUNKEN = 0.0005  # m by which shapes may overlap, as the gate's checks are no finer
model_named = cache(load_model)


def box(name, center, size, yaw=0.0):
    pose = pinocchio.SE3(pinocchio.utils.rotate("z", yaw), np.array(center, float))
    return Box(name, pose.homogeneous, np.array(size, float))


BASE = box("trolley", (0, 0, -0.15), (0.4, 1.1, 0.3))
AROUND = {
    "pib": [box("table", (0.42, 0, 0.31), (0.5, 0.9, 0.62))],
    "rail_arm": [BASE, box("table", (0.5, 0, -0.1), (0.4, 1.2, 0.4))],
}
THINGS = {
    "pib": box("cube", (0.32, 0.15, 0.64), (0.04, 0.04, 0.04)),
    "rail_arm": box("crate", (0.45, -0.3, 0.15), (0.12, 0.08, 0.1), yaw=0.3),
}
PLACES = {"pib": (0.32, 0.05, 0.64), "rail_arm": (0.45, 0.3, 0.15)}
both = pytest.mark.parametrize("name", AROUND)


def at_home(name, *more):
    model = model_named(name)
    return arms.Stance(model, dict(model.anatomy.home), [*AROUND[name], *more])


class Judge:
    """Plays stages with Pinocchio and Coal, and asserts that they keep all limits and gaps."""

    def __init__(self, stance, thing=None):
        self.stance, self.thing, urdf = stance, thing, stance.model.urdf
        self._robot = pinocchio.buildModelFromXML(urdf)
        self._shapes = pinocchio.buildGeomFromUrdfString(self._robot, urdf, pinocchio.COLLISION)
        self._data, self._placed = self._robot.createData(), pinocchio.GeometryData(self._shapes)
        self.grip = None  # m from the thing to each link, as it was taken

    def play(self, stages):
        for stage in stages:
            if isinstance(stage, arms.Take):
                self.grip = dict(self._gaps(self.thing))
                pose = np.linalg.inv(self.pose(stage.link)) @ self.thing.pose
                load = replace(self.thing, pose=pose, link=stage.link)
                self.stance = replace(self.stance, load=load)
            elif isinstance(stage, arms.Release):
                self.stance = replace(self.stance, load=None)
            else:
                self._follow(stage)
        return self

    def pose(self, link):
        self._place()
        return self._data.oMf[self._robot.getFrameId(link, pinocchio.BODY)].homogeneous

    def _follow(self, motion):
        names, stance = motion.joint_names, self.stance
        assert motion.positions[0] == pytest.approx([stance.joints[n] for n in names], abs=1e-8)
        assert motion.times[0] == 0 and not motion.velocities[[0, -1]].any()
        curve = CubicHermiteSpline(motion.times, motion.positions, motion.velocities)
        times = np.linspace(0, motion.duration, 2000)
        robot, rows = self._robot, [self._robot.getJointId(name) - 1 for name in names]
        assert (curve(times) > robot.lowerPositionLimit[rows] - 1e-4).all()
        assert (curve(times) < robot.upperPositionLimit[rows] + 1e-4).all()
        assert (np.abs(curve(times, 1)) < 1.001 * robot.velocityLimit[rows]).all()
        assert np.abs(curve(times, 2)).max() < 1.001 * PlanSettings.joint_acceleration
        for row in curve(np.linspace(0, motion.duration, 40)):
            joints = {**stance.joints, **dict(zip(names, row, strict=True))}
            self.stance = replace(stance, joints=joints)
            if load := stance.load:
                self.thing = replace(load, pose=self.pose(load.link) @ load.pose, link="")
            for obstacle in stance.obstacles:
                assert min(gap for _, gap in self._gaps(obstacle)) > -SUNKEN, obstacle.name
                assert not load or gap_between(solid(self.thing), solid(obstacle)) > -SUNKEN

    def _place(self):
        joints = [self.stance.model.joints[name] for name in self._robot.names[1:]]
        values = np.array([j.multiplier * self.stance.joints[j.motor] + j.offset for j in joints])
        pinocchio.framesForwardKinematics(self._robot, self._data, values)
        pinocchio.updateGeometryPlacements(self._robot, self._data, self._shapes, self._placed)

    def _gaps(self, other):
        self._place()
        other = solid(other)
        for shape, pose in zip(self._shapes.geometryObjects, self._placed.oMg, strict=True):
            placed = coal.Transform3s(pose.rotation, pose.translation)
            yield shape.name, gap_between((shape.geometry, placed), other)


def solid(box):
    return coal.Box(*box.size), coal.Transform3s(box.pose[:3, :3], box.pose[:3, 3])


def gap_between(one, other):
    return coal.distance(*one, *other, coal.DistanceRequest(), coal.DistanceResult())


def holding(name, *more):
    stance = at_home(name, *more)
    return Judge(stance, THINGS[name]).play(arms.plan_pick(stance, THINGS[name]))


def test_joints_go_around_a_post_and_to_a_named_pose():
    stance = at_home("rail_arm", box("post", (0.3, 0.2, 0.3), (0.05, 0.05, 0.4)))
    judge = Judge(stance).play(arms.plan_joints(stance, {"rail": 0.4}))
    assert judge.stance.joints == pytest.approx({**stance.joints, "rail": 0.4})
    judge.play(arms.plan_joints(judge.stance, "upright"))
    assert judge.stance.joints["elbow_flex"] == pytest.approx(0)
    assert arms.plan_joints(judge.stance, "upright") == arms.plan_joints(stance, {}) == []


@pytest.mark.parametrize(
    ("target", "reason"),
    [
        ("hom", "no pose 'hom'; try home"),
        ({"elbow": 0}, "no joint 'elbow'; try elbow_flex"),
        ({"rail": 0.5}, "rail goes from -0.4 to 0.4 m, not to 0.5"),
        ({"rail": float("nan")}, "not to nan"),
    ],
)
def test_bad_joints_are_refused(target, reason):
    with pytest.raises(InputError, match=reason):
        arms.check_joints(model_named("rail_arm"), target)
    with pytest.raises(InputError, match=reason):
        arms.plan_joints(at_home("rail_arm"), target)


@pytest.mark.parametrize(
    ("name", "arm", "position", "orientation"),
    [
        ("pib", "right_arm", (0.35, -0.2, 0.8), None),
        ("rail_arm", "arm", (0.4, 0.2, 0.3), (0, 1, 0, 0)),
    ],
)
def test_the_tip_arrives(name, arm, position, orientation):
    stance = at_home(name)
    judge = Judge(stance).play(arms.plan_tip(stance, position, orientation, arm))
    arm = stance.model.anatomy.arms[arm]
    pen = judge.pose(arm.tip) @ arm.pen
    assert pen[:3, 3] == pytest.approx(position, abs=1e-4)
    assert not orientation or np.allclose(pen[:3, :3], np.diag([-1, 1, -1]), atol=1e-3)


def test_a_tip_that_cannot_arrive_says_why():
    stance = at_home("rail_arm")
    with pytest.raises(UnreachableError, match="out of reach"):
        arms.plan_tip(stance, (2, 0, 0))
    with pytest.raises(UnreachableError, match="hits table"):
        arms.plan_tip(stance, (0.5, 0, -0.05))
    with pytest.raises(InputError, match="no arm 'leg'; try arm"):
        arms.plan_tip(stance, (0.4, 0, 0.3), arm="leg")


@both
def test_a_thing_is_picked_and_placed_upright(name):
    judge, start = holding(name), at_home(name)
    touching = [link for link, gap in judge.grip.items() if gap < 0.001]
    if name == "pib":
        assert {link.startswith("thumb") for link in touching} == {True, False}
    else:
        assert touching == ["flange_1"]
    judge.play(arms.plan_place(judge.stance, PLACES[name]))
    assert judge.stance.load is None
    assert judge.thing.pose[:3, 3] == pytest.approx(PLACES[name], abs=0.0014)
    assert judge.thing.pose[2, 2] > np.cos(np.radians(1))
    for joint in (joint for arm in start.model.anatomy.arms.values() for joint in arm.joints):
        assert judge.stance.joints[joint] == pytest.approx(start.joints[joint], abs=1e-8)


def test_a_load_is_carried_over_a_fence_and_set_down_square():
    judge = holding("rail_arm", box("fence", (0.5, 0.17, 0.2), (0.4, 0.02, 0.2)))
    judge.play(arms.plan_place(judge.stance, PLACES["rail_arm"]))
    assert np.abs(judge.thing.pose[0, :2]).max() == pytest.approx(1, abs=1e-6)


def test_a_load_with_no_room_at_the_start_is_carried_near_it():
    stance, tall = at_home("rail_arm"), box("tall", (0.37, -0.3, 0.23), (0.1, 0.1, 0.26))
    judge = Judge(stance, tall).play(arms.plan_pick(stance, tall))
    assert 0.01 < max(abs(at - stance.joints[n]) for n, at in judge.stance.joints.items()) < 0.6


def test_a_load_is_not_put_into_the_table_at_any_heading():
    for yaw in np.linspace(0.1, 1.5, 4):
        stance, thing = at_home("rail_arm"), box("crate", (0.45, -0.3, 0.15), (0.1, 0.1, 0.1), yaw)
        loaded = Judge(stance, thing).play(arms.plan_pick(stance, thing)).stance
        with pytest.raises(UnreachableError, match="crate hits table"):
            arms.plan_place(loaded, (0.45, 0.3, 0.13))


def test_a_named_pose_leaves_the_fingers_on_the_load():
    assert arms.plan_joints(holding("pib").stance, "home") == []


def test_the_thing_may_be_among_the_obstacles():
    thing = THINGS["rail_arm"]
    plan = arms.plan_pick(at_home("rail_arm"), thing)
    assert arms.plan_pick(at_home("rail_arm", thing), thing) == plan


@both
def test_picking_and_placing_say_why_not(name):
    stance, loaded, place = at_home(name), holding(name).stance, PLACES[name]
    jar = box("jar", place, (0.06, 0.06, 0.08))
    with pytest.raises(UnreachableError, match=r"hits jar|jar is in the way"):
        arms.plan_place(replace(loaded, obstacles=[*stance.obstacles, jar]), place)
    with pytest.raises(UnreachableError, match=r"far is out of reach, 30.00 m"):
        arms.plan_pick(stance, box("far", (30, 0, 0.5), (0.04, 0.04, 0.04)))
    with pytest.raises(UnreachableError, match="out of reach"):
        arms.plan_place(loaded, (0.9, 0, 0.64))
    with pytest.raises(RobotError, match=f"already holds {THINGS[name].name}"):
        arms.plan_pick(loaded, jar)
    with pytest.raises(RobotError, match="holds nothing"):
        arms.plan_place(stance, place)
    with pytest.raises(RobotError, match=f"holds {THINGS[name].name}"):
        arms.plan_draw(loaded, arms.sketch_for(stance.model, text="Hi"))


def test_pib_takes_only_what_its_fingers_span():
    with pytest.raises(UnreachableError, match="big crate has no two upright sides within 110 mm"):
        arms.plan_pick(at_home("pib"), box("big crate", (0.35, 0.1, 0.72), (0.2, 0.2, 0.2)))


def test_like_robots_share_a_plan_whatever_is_out_of_reach():
    def plan(shift, *more):
        wall = box(f"wall {shift}", (-0.5, shift, 0.5), (0.1, 100, 1))
        stance, thing = at_home("rail_arm", wall, *more), THINGS["rail_arm"]
        obstacles = stance.obstacles[:: -1 if shift else 1]
        thing = replace(thing, name=f"crate {shift}", pose=thing.pose + shift * 1e-13)
        return arms.plan_pick(replace(stance, obstacles=obstacles), thing)

    assert plan(0) == plan(7, box("neighbour", (3, 0, 0), (1, 1, 1)))  # compared by identity
    assert plan(0) != plan(7, box("neighbour", (1.3, 0, 0), (1, 1, 1)))


def test_a_shared_refusal_has_each_robots_own_names():
    for n in (1, 2):
        stance = at_home("rail_arm", box(f"lid {n}", (0.45, -0.3, 0.25), (0.3, 0.3, 0.02)))
        with pytest.raises(UnreachableError, match=f"cannot take crate {n}: .* hits lid {n}"):
            arms.plan_pick(stance, replace(THINGS["rail_arm"], name=f"crate {n}"))


@both
def test_a_plan_made_again_is_the_same(name):
    stance = at_home(name)
    twin = replace(stance, model=stance.model.with_joints([]))
    for one, other in zip(*(arms.plan_pick(s, THINGS[name]) for s in (stance, twin)), strict=True):
        assert one is not other
        assert one == other or np.array_equal(one.positions, other.positions)


@both
def test_a_drawing_leaves_its_ink_and_the_arm_where_it_was(name):
    # Both sheets lie directly on a box.
    desk = AROUND["pib"][0] if name == "pib" else box("desk", (0.2, 0, -0.1), (1, 1.2, 0.2))
    stance = replace(at_home(name), obstacles=[desk])
    stages = arms.plan_draw(stance, arms.sketch_for(stance.model, text="Hi"))
    (plan,) = [stage for stage in stages if stage.drawing]
    judge = Judge(stance).play(stages[: stages.index(plan)])
    if name == "pib":
        assert judge.stance.joints | grip_pose("left", "fist") == pytest.approx(judge.stance.joints)
    judge.play(stages[stages.index(plan) :])
    assert judge.stance.joints == pytest.approx(stance.joints, abs=1e-8)

    ink = arms.ink_of(stance.model, plan, plan.duration)
    lines = [densify(each, 1e-4) for each in (ink, plan.drawing.strokes)]
    assert max(cKDTree(one).query(other)[0].max() for one, other in (lines, lines[::-1])) < 5e-4
    assert arms.ink_of(stance.model, plan, 0) == []
    moment = plan.times[plan.drawing.pen_down][plan.drawing.pen_down.sum() // 2]
    judge.stance = replace(stance, joints=stance.joints | plan.named(plan.sample(moment)[0]))
    tool, paper = plan.drawing.tool, plan.drawing.paper
    nib = paper.from_base((judge.pose(tool.link) @ (*tool.tip, 1))[:3])
    assert arms.ink_of(stance.model, plan, moment)[-1][-1] == pytest.approx(nib[:2], abs=5e-4)
    hovering = replace(plan, drawing=replace(plan.drawing, paper=replace(paper, center=(0, 0, -1))))
    assert arms.ink_of(stance.model, hovering, plan.duration) == []


def test_a_drawing_names_what_stands_on_the_paper():
    stance = at_home("pib", box("jar", (0.3, 0.12, 0.66), (0.06, 0.06, 0.08)))
    with pytest.raises(UnreachableError, match=r"would hit jar\)$"):
        arms.plan_draw(stance, arms.sketch_for(stance.model, text="Hi"))


def test_a_sketch_follows_its_file(tmp_path):
    model, file = model_named("pib"), tmp_path / "sketch.json"
    arms.sketch_for(model, text="Hi").save(file)
    assert arms.sketch_for(model, str(file)) is arms.sketch_for(model, str(file))
    file.write_text("{")
    for path in (file, tmp_path / "missing.png"):
        with pytest.raises(InputError, match=path.name):
            arms.sketch_for(model, str(path))
    with pytest.raises(InputError, match="either a file or a text"):
        arms.sketch_for(model)
