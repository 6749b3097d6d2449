"""Objects in both simulators: who moves them, and what holds them."""

from dataclasses import replace

import numpy as np
import pytest

from pib_core import pen_rack
from pib_core.joints import HOME, MOTORS, PARTS, grip_pose
from pib_core.model import pib_model, rotation_about
from pib_core.objects import BOARD, SceneObject
from pib_core.paper import default_paper, default_tool
from pib_core.pen import lift_motion
from pib_sim import IdealSimulator, PhysicsSimulator

pytest.importorskip("mujoco")

MODEL, TOOL, PAPER = pib_model(), default_tool("left", "fist"), default_paper("left", "fist")
UPRIGHT = dict(zip(PARTS["left_arm"], np.radians([46, -42, -61, 59, 60, 21]), strict=True))
PALM_DOWN = {**UPRIGHT, "lower_arm_left_rotation": -0.5}
BETWEEN_TIPS, ACROSS = (0.078, -0.114, -0.052, 1), (0.4, 0.92, 0)  # in the palm

on_both = pytest.mark.parametrize("kind", [IdealSimulator, PhysicsSimulator])


def block(name="red", at=(0.3, 0.1, 0.64), serial=1, kind="box", size=(0.04, 0.04, 0.04)):
    return SceneObject(name, kind, np.array(size), serial=serial).at(np.array(at))


def pinch(degrees):
    angles = np.radians([75, degrees, degrees, degrees, 0, 0])
    return dict(zip(PARTS["left_hand"], angles, strict=True))


class Arm:
    """Is at a pose before anything is put on the table."""

    def __init__(self, simulator, pose, paper=PAPER, tool=TOOL):
        self.simulator, self.angles, self.paper, self.tool = simulator, dict(HOME), paper, tool
        simulator.set_pen(tool, replace(paper, center=(0.3, 0, 0.1)), True)
        self.move(pose)
        simulator.set_pen(tool, paper, True)

    def put(self, *things, remove=None):
        self.simulator.set_objects({each.name: each for each in things}, remove)

    def move(self, pose, seconds=1.0):
        start = np.array([self.angles[name] for name in MOTORS])
        self.angles |= pose
        way = [self.angles[name] for name in MOTORS] - start
        for share in (1 - np.cos(np.linspace(0, np.pi, round(100 * seconds)))) / 2:
            self.simulator.step(start + share * way, 0.01)
        for _ in range(40):
            self.simulator.step(start + way, 0.01)

    def lift(self, height):
        motion = lift_motion(MODEL, self.angles, self.tool, self.paper, height)
        for row in motion.positions[::5]:
            self.move(dict(zip(motion.joint_names, row, strict=True)), 0.2)
        self.move(dict(zip(motion.joint_names, motion.positions[-1], strict=True)), 0.2)

    def __getitem__(self, name):
        return self.simulator.objects()[name]


def over_a_thing(simulator, kind="box", size=(0.05, 0.06, 0.04), **fields):
    palm = MODEL.pose("palm_left", PALM_DOWN)
    place, across = (palm @ BETWEEN_TIPS)[:3] - (0, 0, 0.012), palm[:3, :3] @ ACROSS
    paper = replace(PAPER, center=tuple(place - (0, 0, size[2] / 2)))
    arm = Arm(simulator, PALM_DOWN | pinch(10), paper)
    thing = replace(block("red", place, kind=kind, size=size), **fields)
    thing.pose[:3, :3] = rotation_about(np.eye(3)[2], np.arctan2(across[1], across[0]))
    arm.put(thing)
    return arm, thing


def with_a_pen(simulator):
    """Return an arm whose open palm is at the pen in a rack, with the paper beside that."""
    tool = pen_rack.sleeve_tool("left")
    foot = tool.tip_in_base(UPRIGHT) - (0, 0, pen_rack.TIP_HEIGHT)
    paper = replace(PAPER, center=tuple(foot))
    arm = Arm(simulator, UPRIGHT | pen_rack.sleeve_fingers("left", False), paper, tool)
    size = pen_rack.rack_size(1)
    rack = replace(
        block("rack", np.add(foot, (0, 0, size[2] / 2)), kind="rack", size=size), fixed=True
    )
    arm.put(rack, block("pen", rack.slots[0], kind="pen", size=pen_rack.PEN_SIZE))
    return arm


@on_both
def test_only_a_newer_serial_or_none_moves_an_object(kind):
    arm = Arm(kind(), {})
    for x, serial, expected in ((0.3, 2, 0.3), (0.2, 2, 0.3), (0.4, 0, 0.4), (0.3, 2, 0.4)):
        arm.put(block(at=(x, 0.1, 0.64), serial=serial))
        assert arm["red"].center == pytest.approx((expected, 0.1, 0.64))
    arm.put(block(at=(0.6, 0.1, 0.64), serial=3))
    assert arm["red"].center[0] == pytest.approx(0.6)
    assert arm[BOARD].center[0] + arm[BOARD].size[0] / 2 > 0.62


@on_both
def test_what_is_removed_by_name_stays_away_and_an_empty_list_removes_all(kind):
    arm, things = Arm(kind(), {}), (block(), block("blue", (0.3, 0.2, 0.64)))
    arm.put(*things)
    arm.put(remove=["red"])
    arm.put(*things)
    assert set(arm.simulator.objects()) == {"blue", BOARD}
    arm.put()
    assert arm.simulator.objects() == {}
    arm.put(*things)
    assert set(arm.simulator.objects()) == {"red", "blue", BOARD}


@on_both
@pytest.mark.parametrize("shape", ["box", "cup"])
def test_a_pinch_lifts_a_thing_and_an_open_hand_drops_it(kind, shape):
    arm, thing = over_a_thing(kind(), shape, (0.06, 0.06, 0.04))
    arm.move(pinch(42))
    arm.lift(0.02)
    assert arm["red"].held_by == "left"
    assert arm["red"].in_base(MODEL, arm.angles).bottom > thing.bottom + 0.01
    arm.move(pinch(10))
    assert arm["red"].held_by == ""
    assert arm["red"].bottom == pytest.approx(thing.bottom, abs=0.001)


@on_both
def test_a_finger_alone_holds_nothing(kind):
    arm, _ = over_a_thing(kind())
    arm.move(pinch(42) | {"thumb_left_stretch": 0.0})
    arm.lift(0.03)
    assert arm["red"].held_by == ""


def test_the_ideal_simulator_passes_a_thing_from_hand_to_hand():
    def mirrored(pose):
        return {
            name.replace("left", "right"): -angle if "shoulder" in name or "arm" in name else angle
            for name, angle in pose.items()
        }

    start = PALM_DOWN | pinch(10)
    arm = Arm(IdealSimulator(), start | mirrored(start))
    x, y, z, _ = MODEL.pose("palm_left", PALM_DOWN) @ BETWEEN_TIPS
    arm.put(block(at=(x, 0, z), size=(0.03, 2 * y + 0.1, 0.04)))
    for pose, holder in (
        (pinch(42), "left"),
        (mirrored(pinch(42)), "right"),
        (pinch(10), "right"),
        (pinch(42), "left"),
        (pinch(10), "right"),
        (mirrored(pinch(10)), ""),
    ):
        arm.move(pose)
        assert arm["red"].held_by == holder


def test_friction_holds_a_light_thing_still_and_cannot_hold_a_heavy_one():
    arm, _ = over_a_thing(PhysicsSimulator())
    arm.move(pinch(46))
    arm.lift(0.03)
    before = arm["red"].center
    arm.move({}, 10)
    assert arm["red"].center == pytest.approx(before, abs=0.0003)
    arm, thing = over_a_thing(PhysicsSimulator(), mass=3.0)
    arm.move(pinch(46))
    arm.lift(0.05)
    assert arm["red"].held_by == ""
    assert arm["red"].bottom == pytest.approx(thing.bottom, abs=0.001)


def test_the_current_tells_a_grasp_from_a_miss_and_a_rebuilt_model_keeps_the_grasp():
    arm, thing = over_a_thing(PhysicsSimulator())
    arm.move(pinch(46))
    arm.lift(0.03)
    before = arm["red"].pose
    arm.put(thing, block("blue", (0.6, 0.1, thing.center[2])))
    arm.simulator.set_pen(TOOL, replace(arm.paper, size=(0.2, 0.1)), True)
    assert arm["red"].held_by == "left"
    arm.move({})
    assert arm["red"].pose == pytest.approx(before, abs=0.002)
    assert 0.4 < arm.simulator.finger_currents()["thumb_left_stretch"] < 1.6
    arm.put(remove=["red"])
    arm.move({})
    assert max(arm.simulator.finger_currents().values()) < 0.2


def test_objects_stand_on_the_displaced_board_and_do_not_tell_of_it():
    corners = np.array([[-1, -1, -1], [1, -1, -1], [0, 1, -1], [0, 0, 1]]) * 0.02
    faces = corners[[[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]]]
    things = [
        block(),
        block("top", (0.3, 0.1, 0.68), kind="cylinder"),
        replace(block("peak", (0.3, 0.2, 0.64), kind="mesh"), triangles=faces),
        replace(block("flat", (0.4, 0.2, 0.64), kind="mesh"), triangles=faces[:1]),
    ]
    arm = Arm(PhysicsSimulator(2, harder=True), {})
    arm.put(*things)
    arm.move({}, 3)
    for thing in things:
        assert arm[thing.name].center == pytest.approx(thing.center, abs=0.0005)


@on_both
def test_among_objects_only_a_fist_has_a_pen(kind):
    paper = replace(PAPER, center=tuple(np.add(TOOL.tip_in_base(UPRIGHT), (0, 0, 0.001))))
    arm = Arm(kind(), UPRIGHT, paper)
    arm.put(block(at=(0.6, 0.1, paper.center[2] + 0.02)))
    arm.move({})
    assert not arm.simulator.ink()
    arm.move(grip_pose("left", "fist"))
    assert arm.simulator.ink()


@on_both
def test_the_fist_takes_a_pen_from_the_rack_and_puts_it_back(kind):
    arm = with_a_pen(kind())
    arm.move(pen_rack.sleeve_fingers("left", True))
    arm.lift(0.04)
    assert arm["pen"].held_by == "left"
    tip = arm["pen"].pose @ (0, 0, -pen_rack.PEN_LENGTH / 2, 1)
    assert tip[:3] == pytest.approx(arm.tool.tip, abs=0.006)
    arm.lift(-0.04)
    arm.move(pen_rack.sleeve_fingers("left", False))
    assert arm["pen"].held_by == ""
    assert arm["pen"].center == pytest.approx(arm["rack"].slots[0], abs=0.006)


def test_the_ink_comes_from_the_tip_of_the_pen_in_the_fist():
    arm = with_a_pen(PhysicsSimulator())
    arm.move(pen_rack.sleeve_fingers("left", True))
    arm.lift(0.04)
    arm.put(remove=["rack"])
    arm.lift(-0.04 - pen_rack.TIP_HEIGHT - 0.003)
    arm.move({"wrist_left": arm.angles["wrist_left"] - 0.2})
    pen = arm["pen"].in_base(MODEL, arm.angles)
    tip = arm.paper.from_base((pen.pose @ (0, 0, -pen_rack.PEN_LENGTH / 2, 1))[:3])
    (line,) = arm.simulator.ink()
    assert line[-1] == pytest.approx(tip[:2], abs=0.0005)
    assert np.linalg.norm(line[-1] - line[0]) > 0.005
