"""Collisions whose times can be worked out by hand. A trolley is 0.5 x 0.4 x 0.2 m."""

import numpy as np
import pytest

from pib_core.errors import InputError
from pib_fleet import Collision, Fleet
from pib_fleet.collisions import Collisions

AT_ONCE = {"acceleration": 10_000}


def near(time):
    return pytest.approx(time, abs=3e-4)


@pytest.mark.parametrize("step", [0.01, 0.1, 1])
def test_fast_robots_that_cross_between_two_steps_collide(step):
    fleet = Fleet(step=step)
    fleet.add_robot("trolley", (-25, 0), speed=50, **AT_ONCE).go_by(100, 0)
    fleet.add_robot("trolley", (0, -25), speed=50, **AT_ONCE).go_by(0, 100)
    fleet.run()
    meeting = 0.5 + 50 / 10_000 / 2
    assert fleet.collisions == [
        Collision("trolley_1", "trolley_2", near(meeting - 0.4 / 50), near(meeting + 0.4 / 50))
    ]


def test_an_event_lasts_while_a_robot_stands_in_a_wall_and_another_begins_on_its_return():
    fleet = Fleet()
    fleet.add_objects((0.02, 50, 1), (1.26, 0), fixed=True, name="wall")
    robot = fleet.add_robot("trolley", **AT_ONCE)
    robot.go_to(1.15, 0), robot.wait(1), robot.go_to(0.55, 0), robot.go_to(1.2, 0)
    fleet.run()
    assert fleet.collisions == [
        Collision("trolley_1", "wall", near(1.0), near(2.35)),
        Collision("trolley_1", "wall", near(3.35), None),
    ]


def test_robots_that_lie_against_each_other_or_pass_under_a_beam_do_not_collide():
    fleet = Fleet()
    fleet.add_objects((0.1, 9, 0.1), (2, 0, 0.8), fixed=True, name="beam")
    robots = fleet.add_robots("trolley", count=4, spacing=(0.5, 0.4))
    for robot in (*robots, fleet.add_robot("pib", (0, 3), base="trolley")):
        robot.go_by(4, 0)
    fleet.run()
    assert [(event.a, event.b) for event in fleet.collisions] == [("pib_1", "beam")]


def test_a_load_collides_only_while_it_is_carried():
    fleet = Fleet()
    fleet.add_objects((0.2, 0.2, 2), (2, 0.6), fixed=True, name="post")
    fleet.add_objects((0.2, 1.2, 0.1), (0.8, 0), name="plank")
    robot = fleet.add_robot("trolley", **AT_ONCE)
    robot.pick("plank"), robot.go_to(4, 0), robot.place((3, 0)), robot.go_to(0, 0)
    fleet.run()
    assert fleet.collisions == [Collision("trolley_1", "post", near(2.8), near(3.2))]


@pytest.mark.parametrize("seed", range(5))
def test_the_grid_finds_each_pair_of_overlapping_rectangles_once(seed):
    random = np.random.default_rng(seed)

    def rectangles(count):
        corners = random.uniform(-40, 40, (count, 2))
        return np.c_[corners, corners + random.lognormal(0, 1.5, (count, 2))]

    robots, blocks = rectangles(400), rectangles(100)
    everything, bodies = np.r_[robots, blocks], np.r_[np.arange(400), ~np.arange(100)]
    meet = (robots[:, None, :2] <= everything[:, 2:]) & (everything[:, :2] <= robots[:, None, 2:])
    expected = [[a, bodies[b]] for a, b in np.argwhere(meet.all(axis=2)) if a < b]
    assert sorted(Collisions(str).near_pairs(robots, blocks).tolist()) == sorted(expected)


def test_a_heap_of_robots_is_refused_rather_than_searched():
    fleet = Fleet()
    fleet.add_robots("trolley", count=2000, spacing=0.001)
    with pytest.raises(InputError, match="wider spacing"):
        fleet.step()
