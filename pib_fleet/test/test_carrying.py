"""Picking, placing and drawing as actions: on a deck, and with an arm on a base."""

import math

import numpy as np
import pytest
import shapely

from pib_core.errors import InputError
from pib_fleet import Fleet


def reasons(fleet):
    return [action.reason for action in fleet.actions if action.status != "done"]


def test_a_load_rides_on_the_deck_and_is_put_on_what_is_there():
    fleet = Fleet()
    fleet.add_objects((1, 1, 0.5), (5, 1), fixed=True)
    fleet.add_objects((0.2, 0.2, 0.1), (0.7, 0), 0.3, count=2, name="crate")
    robot = fleet.add_robot("trolley")
    robot.pick(), robot.go_to(5, 0, math.pi / 2)
    fleet.run()
    assert robot.carrying == "crate_1"
    assert fleet.objects["crate_1"] == pytest.approx((5, 0, 0.25))
    (
        robot.place(),
        robot.go_to(0, 0),
        robot.pick("crate_2"),
        robot.go_to(5, 0),
        robot.place((5, 0.7)),
    )
    fleet.run()
    assert not reasons(fleet) and not robot.carrying
    assert fleet.objects == {
        "crate_1": pytest.approx((5, 0.7, 0.55)),
        "crate_2": pytest.approx((5, 0.7, 0.65)),
    }


def test_each_failure_has_its_reason_and_the_queue_goes_on():
    fleet = Fleet()
    for name, place in (("low", (1, 0)), ("high", (1, 0)), ("far", (9, 0))):
        fleet.add_objects((0.2, 0.2, 0.2), place, name=name)
    first, second = fleet.add_robots("trolley", count=2)
    first.place(), first.pick("far"), first.pick("low"), first.pick(), first.pick("low")
    first.place((0, 5))
    second.pick("high"), second.go_to(5, 0), second.pick()
    fleet.run()
    assert reasons(fleet) == [
        "it carries nothing; pick something first",
        "far is 9.00 m away, beyond its reach of 1.32 m",
        "high lies on low; pick that first",
        "it carries high; place that first",
        "that place is 5.00 m away, beyond its reach of 1.32 m",
        "trolley_1 has taken high",
        "no object lies within its reach of 1.32 m",
    ]


def test_a_cancelled_pick_leaves_the_object_to_others():
    fleet = Fleet()
    fleet.add_objects((0.2, 0.2, 0.2), (1, 0))
    first, second = fleet.add_robots("trolley", count=2)
    first.pick()
    fleet.run(0.5)
    first.cancel(), second.pick()
    fleet.run()
    assert (first.carrying, second.carrying) == ("", "box_1")


def test_pib_on_a_trolley_carries_a_cube_to_a_table_that_is_turned_another_way():
    fleet = Fleet()
    fleet.add_objects((0.5, 0.9, 0.82), (0.52, 0), fixed=True)
    fleet.add_objects((0.9, 0.5, 0.82), (-2, 3.52), fixed=True)
    fleet.add_objects((0.04, 0.04, 0.04), (0.32, 0.15), name="cube")
    pib = fleet.add_robot("pib", base="trolley")
    pib.pick("cube"), pib.go_to(-1, 0), pib.go_to(-2, 2, math.pi / 2), pib.go_by(0, 1)
    pib.place((-2.05, 3.32))
    places = []
    fleet.every(0, lambda fleet: places.append(fleet.objects["cube"]))
    fleet.run()
    assert not reasons(fleet) and not fleet.collisions
    assert fleet.objects["cube"] == pytest.approx((-2.05, 3.32, 0.84), abs=0.002)
    assert np.linalg.norm(np.diff(places, axis=0), axis=1).max() < 0.2  # It never jumps.


def test_a_tip_goes_to_its_place_or_says_what_is_in_the_way():
    fleet = Fleet()
    fleet.add_objects((0.2, 0.2, 0.2), (0.4, 0.3, 0.3), fixed=True, name="lamp")
    arm = fleet.add_robot("rail_arm")
    arm.move_tip((0.4, 0.3, 0.3)), arm.move_tip((0.4, -0.2, 0.3))
    fleet.run()
    (reason,) = reasons(fleet)
    assert "lamp" in reason
    (limb,) = arm.model.anatomy.arms.values()
    tip = arm.model.pose(limb.tip, arm.joints) @ limb.pen
    assert tip[:3, 3] == pytest.approx((0.4, -0.2, 0.3), abs=1e-3)


def test_pibs_write_their_own_texts_and_a_cancel_ends_the_ink():
    fleet = Fleet()
    first, second, third = fleet.add_robots("pib", count=3)
    first.draw(text="I"), second.draw(text="T"), third.draw(text="T")
    while not (third.sheet() and third.sheet()[1]):
        fleet.run(1)
    third.cancel()
    joints = third.joints
    fleet.run()
    one, two, begun = (shapely.MultiLineString(it.sheet()[1]) for it in (first, second, third))
    assert (
        np.ptp(shapely.get_coordinates(one)[:, 0])
        < 0.001
        < np.ptp(shapely.get_coordinates(two)[:, 0])
    )
    assert 0 < begun.length < two.length / 2
    assert third.joints == joints


def test_an_exposed_arm_takes_no_actions():
    with pytest.raises(InputError, match="only ROS clients"):
        Fleet().add_robot("pib", expose=True).set_joints("home")
