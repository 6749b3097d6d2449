import numpy as np
import pytest

from pib_core import InputError
from pib_core.catalogue import load_model
from pib_core.model import RobotModel
from pib_core.model_sources import models_in
from pib_core.ros_packages import examples_folder
from tests.urdfs import LIMIT, chain, limb, needs_examples, robot, written

ARM = ("j1", "j2", "j3", "j4")
BOX = '<collision><origin xyz="{}"/><geometry><box size="{}"/></geometry></collision>'

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # of pycollada


def sizes(anatomy):
    return " ".join(f"{part}:{len(motors)}" for part, motors in anatomy.parts.items())


def pen_of(model):
    arm = model.anatomy.arms[model.anatomy.arm_on()]
    return model.pose(arm.tip, model.anatomy.home) @ arm.pen


@needs_examples
@pytest.mark.parametrize(
    ("name", "kind", "parts", "tip"),
    [
        ("ur5", "arm", "arm:6", "tool0"),
        ("panda", "arm", "arm:7 gripper:1", "panda_hand_tcp"),
        ("so100", "arm", "arm:5 gripper:1", "gripper"),
        ("so101", "arm", "arm:5 gripper:1", "gripper_frame_link"),
        ("xarm7", "arm", "arm:7", "link_eef"),
        ("finger_edu", "arm", "arm:3", "finger_tip_link"),
        ("tiago", "both", "arm:8 gripper:36 head:2 base:2", "hand_grasping_frame"),
        ("b1-z1", "both", "arm:6 gripper:1 legs:12", "gripperStator"),
        ("icub", "both", "torso:3 left_arm:7 right_arm:7 head:3 legs:12", "l_gripper"),
        (
            "baxter",
            "arm",
            "left_arm:7 right_arm:7 left_gripper:1 right_gripper:1 head:1",
            "left_gripper",
        ),
        ("human", "both", "torso:5 left_arm:8 right_arm:8 head:3 legs:12", "left_hand"),
        ("solo12", "mobile", "legs:12", None),
        ("iris", "mobile", "base:4", None),
        ("allegro_left_hand", "fixed", "hand:16", None),
    ],
)
def test_real_robots_are_understood(name, kind, parts, tip):
    anatomy = load_model(name).anatomy
    assert (anatomy.kind, sizes(anatomy)) == (kind, parts)
    assert next((arm.tip for arm in anatomy.arms.values()), None) == tip


@needs_examples
@pytest.mark.exhaustive
def test_every_example_robot_is_sound_or_refused_for_a_fault_of_its_file():
    refused = set()
    for entry in models_in([examples_folder() / "robots"], ""):
        try:
            model = load_model(entry.file)
        except InputError as error:
            assert any(word in str(error) for word in ("limits", "no movable", "mimics", "exist"))
            refused.add(entry.name)
            continue
        anatomy = model.anatomy
        assert sorted(sum(anatomy.parts.values(), ())) == sorted(model.motors)
        assert model.clipped(anatomy.home) == anatomy.home
        assert len(anatomy.arms) <= 2 and all(len(it.joints) < 14 for it in anatomy.arms.values())
    assert refused == {
        *("alex_psyonic_hands", "centauro", "quadruped", "iris_simple", "quadrotor_base"),
        *("double_pendulum", "double_pendulum_simple"),
    }


@pytest.mark.parametrize(
    "gripper",
    [
        limb("a", "l4", "x", "prismatic", "0 0.02 0.05") + limb("b", "l4", "y", xyz="0 0 0.05"),
        limb("a", "l4", "x") + limb("b", "l4", "y", more=f'{LIMIT}<mimic joint="a"/>'),
        limb("j5", "l4", "movingJaw"),
        limb("j5", "l4", "l5") + limb("mount", "l4", "tcp", "fixed"),
    ],
    ids=["two short branches", "a mimic", "a named jaw", "a jaw beside the tool frame"],
)
def test_a_gripper_is_left_out_of_the_chain(gripper):
    arm = RobotModel(robot(chain(4), gripper)).anatomy.arms["arm"]
    assert (arm.joints, arm.hand) == (ARM, "gripper")


def test_a_wrist_that_is_named_after_its_gripper_stays_in_the_chain():
    pieces = chain(4), limb("gripper_joint", "l4", "body"), limb("finger_joint", "body", "finger")
    assert RobotModel(robot(*pieces)).anatomy.arms["arm"].joints == (*ARM, "gripper_joint")


def test_wheels_are_known_without_their_names():
    wheels = [limb(name, "base", name.upper(), "continuous") for name in "ab"]
    assert RobotModel(robot(*wheels)).anatomy.kind == "mobile"
    anatomy = RobotModel(robot(*wheels, chain(4))).anatomy
    assert (anatomy.kind, anatomy.parts) == ("both", {"arm": ARM, "base": ("a", "b")})


@pytest.mark.parametrize("kind", ["floating", "planar"])
def test_a_free_base_is_mobile_and_in_no_chain(kind, tmp_path):
    urdf = robot(limb("free", "base", "body", kind), chain(4, "body"))
    model = load_model(written(tmp_path / "a.urdf", urdf))
    assert (model.anatomy.kind, model.motors) == ("both", ARM)
    assert kind not in model.urdf


def test_two_arms_are_told_apart_by_their_place_and_a_tip_chooses_one(tmp_path):
    arms = chain(4, "chest", "a", xyz="0 -0.2 0"), chain(4, "chest", "b", xyz="0 0.2 0")
    file = written(tmp_path / "a.urdf", robot(limb("lift", "base", "chest", "prismatic"), *arms))
    anatomy = load_model(file).anatomy
    assert sizes(anatomy) == "torso:1 left_arm:4 right_arm:4"
    assert anatomy.arms["left_arm"].joints == ("lift", "bj1", "bj2", "bj3", "bj4")
    chosen = load_model(file, "al4").anatomy
    assert (chosen.arm_on("left"), chosen.parts) == ("right_arm", anatomy.parts)


def test_a_tip_must_be_a_link_that_moves():
    with pytest.raises(InputError, match="no link 'tool' for a tip; try tool0"):
        load_model("rail_arm", "tool")
    with pytest.raises(InputError, match="no joint moves the tip base_link"):
        load_model("rail_arm", "base_link")


def test_an_arm_is_not_at_a_stop_at_home():
    bent = limb("bent", "l2", "x", more='<limit lower="-3" upper="-0.1"/>')
    assert RobotModel(robot(chain(2), bent)).anatomy.home == {"j1": 0, "j2": 0, "bent": -1.55}


@needs_examples
def test_home_and_poses_come_from_the_srdf():
    assert load_model("panda").anatomy.home["panda_joint4"] == -2.35619
    assert load_model("z1").anatomy.poses["arm_up"]["joint2"] == 0.26178


@needs_examples
@pytest.mark.parametrize(
    ("name", "tips"),
    [
        ("ur5", ["ee_link", "wrist_3_link"]),
        ("panda", ["panda_link7", "panda_link8", "panda_hand"]),
        ("xarm7", ["link7"]),
        ("kinova", ["j2s6s200_link_6"]),
    ],
)
def test_the_pen_is_the_same_whichever_frame_of_the_flange_is_the_tip(name, tips):
    for tip in tips:
        pen = pen_of(load_model(name, tip))
        assert pen[:3, 2:] == pytest.approx(pen_of(load_model(name))[:3, 2:], abs=1e-3)


@needs_examples
@pytest.mark.parametrize("name", ["ur5", "panda", "so101", "z1"])
def test_by_pinocchio_the_point_is_50_mm_beyond_the_hand(name):
    pinocchio, model = pytest.importorskip("pinocchio"), load_model(name)
    theirs = pinocchio.buildModelFromXML(model.urdf)
    shapes = pinocchio.buildGeomFromUrdfString(theirs, model.urdf, pinocchio.COLLISION)
    data, placed = theirs.createData(), shapes.createData()
    values = np.array([model.anatomy.home.get(joint, 0.0) for joint in theirs.names[1:]])
    pinocchio.updateGeometryPlacements(theirs, data, shapes, placed, values)
    last, pen = theirs.getJointId(model.anatomy.arms["arm"].joints[-1]), pen_of(model)
    gaps = []
    for shape, pose in zip(shapes.geometryObjects, placed.oMg, strict=True):
        if shape.parentJoint >= last:
            shape.geometry.computeLocalAABB()
            box = shape.geometry.aabb_local
            is_mesh = hasattr(shape.geometry, "vertices")
            corners = shape.geometry.vertices() if is_mesh else np.array([box.min_, box.max_])
            gaps.append(
                ((pen[:3, 3] - corners @ pose.rotation.T - pose.translation) @ pen[:3, 2]).min()
            )
    assert min(gaps) == pytest.approx(0.05, abs=0.001)


@pytest.mark.parametrize(
    ("last", "point"),
    [
        ({"axis": "0 0 1", "shape": BOX.format("0 0 0.05", "0.04 0.04 0.1")}, 0.95),
        ({"axis": "0 0 -1", "shape": BOX.format("0 0 -0.02", "0.08 0.08 0.04")}, 0.85),
        ({"axis": "0 1 0", "shape": BOX.format("0 0 0.1", "0.04 0.04 0.2")}, 1.05),
        ({"axis": "1 0 0", "rpy": f"0 {np.pi / 2} 0"}, 0.85),
        ({"axis": "0 1 0"}, 0.85),
    ],
    ids=["a roll", "a flange behind its frame", "a nod", "x backwards", "no shape"],
)
def test_the_pen_goes_on_from_a_bare_last_link(last, point):
    pen = pen_of(RobotModel(robot(chain(3), limb("j4", "l3", "l4", **last))))
    assert pen[:3, 2:].T.ravel() == pytest.approx([0, 0, 1, 0, 0, point])


def test_the_pen_clears_fingers_that_reach_farther_when_they_move():
    finger = limb(
        "finger",
        "l4",
        "x",
        "prismatic",
        "0 0 0.1",
        "0 0 1",
        '<limit upper="0.07"/>',
        shape=BOX.format("0 0 0", "0.02 0.02 0.02"),
    )
    pen = pen_of(RobotModel(robot(chain(4, axis="0 0 1"), finger)))
    assert pen[2, 3] == pytest.approx(0.8 + 0.1 + 0.07 + 0.01 + 0.05)
