"""A fleet with MuJoCo under it."""

import numpy as np
import pytest

from pib_fleet import Fleet


def busy_fleet(physics):
    fleet = Fleet(physics=physics)
    fleet.add_objects((0.3, 0.3, 0.3), (1, 6), name="crate")
    fleet.add_robot("trolley", drive="differential").follow([(2, 0), (2, -2)])
    pib, carrier = (
        fleet.add_robot("pib", (0, 3), base="trolley"),
        fleet.add_robot("trolley", (0, 6)),
    )
    pib.go_by(1, 1, 1), pib.set_joints({"elbow_left": 0.8})
    carrier.pick(), carrier.go_by(2, 0), carrier.place()
    return fleet


def test_where_nothing_is_in_the_way_it_does_what_the_kinematic_one_does():
    ideal, real, again = busy_fleet(False), busy_fleet(True), busy_fleet(True)
    for _ in range(100):
        ideal.step(), real.step(), again.step()
        assert real.poses == pytest.approx(ideal.poses, abs=0.02)
        assert real.robots["pib_1"].joints == pytest.approx(ideal.robots["pib_1"].joints, abs=0.02)
    assert {action.status for action in real.actions} == {"done"}
    assert real.objects["crate"] == pytest.approx((3, 6, 0.15), abs=0.005)
    assert np.array_equal(real.poses, again.poses)


def test_a_wall_stops_a_robot_whose_action_then_fails():
    fleet = Fleet(physics=True)
    fleet.add_objects((0.2, 4, 1), (2, 0), fixed=True, name="wall")
    robot = fleet.add_robot("trolley")
    ahead, back = robot.go_to(4, 0), robot.go_to(0, 0)
    fleet.run()
    assert (ahead.reason, back.status) == ("it is held up 2.35 m from its goal", "done")
    (event,) = fleet.collisions
    assert (event.b, event.begin) == ("wall", pytest.approx(2.15, abs=0.01))
    assert event.end == pytest.approx(ahead.end, abs=0.1)


def test_objects_fall_and_are_pushed_and_robots_do_not_pass_through_each_other():
    fleet = Fleet(physics=True)
    fleet.add_objects((0.3, 0.3, 0.3), (1, 0, 1), name="crate")
    fleet.add_robot("trolley", speed=0.3).go_to(2, 0)
    for start, goal in ((0, 3), (3, 0)):
        fleet.add_robot("trolley", (start, 4)).go_to(goal, 4)
    fleet.run(0.3)
    assert fleet.objects["crate"][2] == pytest.approx(1 - 9.81 * 0.3**2 / 2, abs=0.01)
    fleet.run(4)
    assert fleet.poses[1:, 0] == pytest.approx([1.25, 1.75], abs=0.01)
    fleet.run(4)
    assert fleet.objects["crate"] == pytest.approx((2.4, 0, 0.15), abs=0.02)
