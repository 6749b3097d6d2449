"""Choosing grasps and places, without a robot."""

from dataclasses import replace

import numpy as np
import pytest

from pib_core import InputError, Profile, RobotError, UnreachableError
from pib_core.joints import HOME, PARTS
from pib_core.model import pib_model, rotation_by
from pib_core.objects import BOARD, SceneObject
from pib_core.resting import board_under
from pib_ik.correction import ArmModel, Calibration
from pib_ik.grasping import choices
from pib_ik.grasping.spots import BlockedError, Destination
from pib_ik.grasping.true_arms import true_model
from pib_ik.world import Scene

SETUP = Profile().drawing_setup()
CUBE = (0.04, 0.04, 0.04)


def thing(name, x, y, size=CUBE, kind="box", turn=(0, 0, 0), under=0.0, **more):
    pose = np.eye(4)
    pose[:3, :3] = rotation_by(np.array(turn, float))
    turned = SceneObject(name, kind, np.array(size), pose, **more)
    return turned.at(np.array([x, y, 0.62 + under + turned.extent[2] / 2]))


def scene_of(*things, **changes):
    objects = {each.name: each for each in (board_under(things, SETUP.paper), *things)}
    return replace(Scene(pib_model(), HOME, paper=SETUP.paper, objects=objects), **changes)


def pick(scene, name, arm="", onto=""):
    target = scene.objects[name]
    arms = choices.free_arms(scene, target, arm)
    return choices.choose_pick(scene, target, arms, Destination(onto), 0, lambda: None)


def place(scene, name, onto="", at=()):
    return choices.choose_place(scene, scene.objects[name], Destination(onto, at), 0, lambda: None)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"turn": (0, 0, 0.7)},
        {"size": (0.2, 0.03, 0.035)},
        {"size": (0.08, 0.08, 0.09), "kind": "cup"},
        {"size": (0.06, 0.06, 0.2), "kind": "cylinder"},
        {"size": (0.04, 0.04, 0.15), "kind": "cylinder", "turn": (np.pi / 2, 0, 0)},
    ],
)
def test_the_nearer_hand_has_thumb_and_a_finger_on_opposite_sides(shape, side):
    scene = scene_of(target := thing("it", 0.32, side * 0.15, **shape))
    way = pick(scene, "it")
    assert way.arm == ("left" if side > 0 else "right")
    gripping = way.after_pick(scene).moved(PARTS[f"{way.arm}_arm"], way.loaded_line[0])
    np.testing.assert_allclose(gripping.pose(way.held.link) @ way.held.pose, target.pose, atol=1e-9)
    thumb, *others = (
        (gripping.pose(f"{finger}_distal_{way.arm}") @ (0, 0.04, 0, 1))[:3] - target.center
        for finger in ("thumb", "index", "middle", "ring")
    )
    assert min(thumb[:2] @ each[:2] for each in others) < 0
    lifted = way.held.in_base(scene.model, way.after_pick(scene).joints)
    assert lifted.center[2] - target.center[2] > 0.025


def test_a_thing_is_stacked_centred_and_upright_or_put_where_it_is_asked():
    scene = scene_of(thing("red", 0.3, 0.22), thing("blue", 0.34, 0.04))
    holding = pick(scene, "red", onto="blue").after_pick(scene)
    for order, center in (
        ({"onto": "blue"}, (0.34, 0.04, 0.68)),
        ({"at": (0.36, 0.2)}, (0.36, 0.2, 0.64)),
        ({"at": (0.335, 0.045)}, (0.335, 0.045, 0.68)),
    ):
        standing = place(holding, "red", **order).standing
        assert standing.center == pytest.approx(center, abs=5e-4) and standing.pose[2, 2] > 0.9999
    anywhere = place(holding, "red").standing.center
    assert np.linalg.norm(anywhere[:2] - (0.34, 0.04)) > 0.1
    with pytest.raises(UnreachableError, match="would not stay on board"):
        place(holding, "red", at=(0.3, -0.3))


def test_a_thing_is_put_down_as_it_stood_however_it_was_carried():
    roll = thing("roll", 0.32, 0.15, (0.04, 0.04, 0.1), "cylinder", (np.pi / 2, 0, 0))
    scene = scene_of(roll)
    away = pick(scene, "roll").after_pick(scene).moved(PARTS["left_arm"], np.zeros(6))
    assert place(away, "roll").standing.pose[2, :3] == pytest.approx(roll.pose[2, :3], abs=0.01)


def test_what_is_held_counts_in_collisions():
    scene = scene_of(thing("bar", 0.32, 0.12, size=(0.03, 0.3, 0.04)))
    holding = pick(scene, "bar").after_pick(scene)
    bar = holding.objects["bar"].in_base(scene.model, holding.joints)
    end = (bar.pose @ (0, -0.14, 0, 1))[:3]
    checker = holding.with_object(thing("post", 0, 0).at(end)).checker(PARTS["left_arm"])
    assert str(checker.first_hit(holding.positions(PARTS["left_arm"]))) == "bar hits post"


@pytest.mark.parametrize(
    ("things", "cause", "in_the_way"),
    [
        ([thing("it", 0.3, 0.1, fixed=True)], "is fixed", None),
        ([thing("it", 0.3, 0.1, hidden=True)], "does not know where", None),
        ([thing("it", 0.3, 0.1, size=(0.15, 0.15, 0.05))], "110 mm", None),
        ([thing("it", 0.8, 0.1)], "neither hand can take it", []),
        ([thing("it", 0.3, 0.1), thing("top", 0.3, 0.1, under=0.04)], "top stands on it", ["top"]),
        (
            [thing("it", 0.3, 0.25), thing("wall", 0.24, 0.25, size=(0.04, 0.3, 0.3))],
            "wall is in the way",
            ["wall"],
        ),
    ],
)
def test_a_refusal_names_the_cause(things, cause, in_the_way):
    with pytest.raises(UnreachableError, match=cause) as refusal:
        pick(scene_of(*things), "it")
    assert isinstance(refusal.value, BlockedError) == (in_the_way is not None)
    assert getattr(refusal.value, "in_the_way", None) == in_the_way


def test_a_hand_that_is_not_set_up_or_full_is_passed_over():
    scene = scene_of(thing("it", 0.3, 0.05), unknown={"index_left_stretch"})
    assert pick(scene, "it").arm == "right"
    with pytest.raises(RobotError, match="pib setup"):
        pick(scene, "it", "left")
    with pytest.raises(RobotError, match="right hand is full"):
        pick(scene.with_object(thing("other", 0, 0, held_by="right")), "it", "right")


def test_an_object_is_named_in_any_case_or_is_the_nearest_loose_one():
    low, high = thing("Red", 0.3, 0.1), thing("top", 0.3, 0.1, under=0.04)
    objects = scene_of(low, high, thing("post", 0.3, 0.2, fixed=True)).objects
    assert choices.meant_object(objects, "rED", ()) is low
    assert choices.meant_object(objects, "", (0.3, 0.19)) is high
    assert choices.meant_object(objects, "", (0.3, 0.1, 0.63)) is low
    for name, near, cause in (("rod", (), "try red"), ("", (), "either"), ("", (1,), "2 numbers")):
        with pytest.raises(InputError, match=cause):
            choices.meant_object(objects, name, near)
    assert choices.meant_object(objects, "table", ()).name == BOARD


def test_the_true_model_has_the_pen_where_the_calibration_has_it():
    errors = replace(
        Calibration.ideal(SETUP),
        offset=np.radians([2, -3, 1, 2, -1, 3]),
        gain=np.full(6, -0.02),
        paper_shift=np.array([0.005, -0.008, 0.006]),
        paper_turn=np.radians([1, -2, 1.5]),
    )
    model = true_model(pib_model(), Profile(calibrations={SETUP.key: errors.to_dict()}))
    commands, arm = np.radians([[46, -42, -61, 59, 60, 21]]), ArmModel(pib_model(), SETUP)
    tip = SETUP.tool.tip_in_base(dict(zip(PARTS["left_arm"], commands[0], strict=True)), model)
    expected = arm.pen(errors, arm.at_rest(errors, commands)).tip[0]
    assert SETUP.paper.from_base(tip) == pytest.approx(expected, abs=1e-4)
