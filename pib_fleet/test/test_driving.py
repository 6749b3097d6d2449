"""Bases, their queues and the fleet's time. Expected values are worked out from the limits."""

import math

import numpy as np
import pytest
import shapely

from pib_core.errors import InputError
from pib_fleet import Fleet


def recorded(fleet):
    poses = []
    fleet.every(0, lambda fleet: poses.append(fleet.poses[0]))
    fleet.run()
    return np.array([*poses, fleet.poses[0]])


@pytest.mark.parametrize("step", [0.01, 0.1, 1])
def test_a_base_is_where_its_limits_put_it_whatever_the_step(step):
    fleet = Fleet(step=step)
    action = fleet.add_robot("trolley", speed=2, acceleration=0.5).go_by(0, 40)
    fleet.run(10)
    assert fleet.poses[0] == pytest.approx([0, 4 + 2 * 6, 0])
    assert fleet.velocities[0] == pytest.approx([0, 2, 0])
    assert action.status == "running"
    fleet.run()
    assert (action.status, action.begin, action.end) == ("done", 0, 24)
    assert fleet.poses[0] == pytest.approx([0, 40, 0])


def test_a_differential_base_turns_drives_and_turns_the_short_way():
    fleet = Fleet()
    fleet.add_robot("trolley", heading=3, drive="differential").go_to(0, -2, heading=-3)
    x, y, heading = recorded(fleet).T
    assert heading[(y < -1e-9) & (y > -2 + 1e-9)] == pytest.approx(-math.pi / 2)
    assert np.abs(heading).min() == pytest.approx(math.pi / 2)
    assert (np.abs(x).max(), y[-1], heading[-1]) == pytest.approx((0, -2, -3))


def test_an_omnidirectional_base_keeps_moving_along_a_path():
    turns = np.linspace(0, math.tau, 101)
    circle = 2 * np.c_[np.sin(turns), 1 - np.cos(turns)]
    fleet = Fleet(step=0.02)
    fleet.add_robot("trolley").follow(path := [*circle, (3, 0), (3, 3), (3, 1)])
    places = recorded(fleet)[:, :2]
    speeds = np.hypot(*np.diff(places, axis=0).T) / 0.02
    assert shapely.distance(shapely.points(places), shapely.LineString(path)).max() <= 0.05
    assert speeds[100:600].min() > 0.9
    assert speeds.max() <= 1 + 1e-9
    assert np.hypot(*np.diff(places, 2, axis=0).T).max() / 0.02**2 <= 1 + 1e-6
    assert places[:, 1].max() > 3.9 and places[-1] == pytest.approx([3, 1])


@pytest.mark.parametrize("drive", ["omni", "differential"])
def test_a_path_has_no_halt_where_it_goes_straight_on_and_may_go_nowhere(drive):
    fleet = Fleet()
    robot = fleet.add_robot("trolley", drive=drive)
    nowhere, straight = robot.follow([(0, 0)]), robot.follow([(1, 0), (1, 0), (2, 0), (5, 0)])
    fleet.run()
    assert (nowhere.end, straight.end) == (0, 6)


def test_cancel_brakes_and_drops_the_queue():
    fleet = Fleet()
    robot = fleet.add_robot("trolley", acceleration=0.5)
    actions = robot.go_by(10, 0), robot.wait(1)
    fleet.run(4)
    robot.cancel()
    assert [action.status for action in actions] == ["cancelled"] * 2
    robot.go_by(0, 1)
    fleet.run()
    assert robot.pose == pytest.approx((3 + 1, 1, 0))


def test_steering_ends_by_itself():
    fleet = Fleet()
    robot = fleet.add_robot("trolley", heading=math.pi / 2, acceleration=10)
    robot.steer(5, 0, 0)
    fleet.run()
    assert robot.pose == pytest.approx((0, 0.5, math.pi / 2))
    assert fleet.velocities[0] == pytest.approx([0, 0, 0])


def test_callbacks_come_at_their_rate_and_give_out_work():
    fleet, times = Fleet(), []
    robot = fleet.add_robot("trolley")
    fleet.every(0.25, lambda fleet: times.append(fleet.time))
    fleet.every(1, lambda fleet: robot.is_idle and robot.go_by(1, 0))
    fleet.run(6)
    assert times[:5] == [0, 0.3, 0.5, 0.8, 1] and len(times) == 24
    assert robot.pose[0] == pytest.approx(3)


def test_a_long_run_forgets_the_motions_that_are_over():
    fleet = Fleet(step=1)
    for robot in fleet.add_robots("trolley", count=50):
        for turn in range(100):
            robot.go_by((-1) ** turn, 0.01)
    start = fleet.poses
    fleet.run()
    assert fleet.poses - start == pytest.approx(np.tile([0, 1, 0], (50, 1)))
    assert len(fleet._world.tracks.pieces) < 10_000


def test_the_same_seed_gives_the_same_run():
    def run(seed):
        fleet = Fleet(seed=seed)
        fleet.add_robots({"trolley": 12, "pib": 4}, drive="omni", spacing=1.5)

        def wander(fleet):
            for robot in fleet.robots.values():
                if robot.is_idle:
                    robot.go_to(*fleet.random.uniform(0, 5, 2))

        fleet.every(1, wander)
        fleet.run(20)
        return {**fleet.report(), "stepping_s": 0, "times_real_time": 0}

    first = run(1)
    assert first == run(1) and first["collisions"] > 5
    assert first["names"] != run(2)["names"]
    assert sum(name.startswith("pib_") for name in first["names"]) == 4


def test_a_paced_run_sleeps_for_what_is_left_of_each_step(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("pib_fleet.fleet.time.monotonic", lambda: clock[0])
    monkeypatch.setattr("pib_fleet.fleet.time.sleep", lambda s: clock.append(clock.pop() + s))
    fleet = Fleet(target_speed=4)
    fleet.add_robot("trolley")
    fleet.run(10)
    assert clock == pytest.approx([2.5])


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda fleet: fleet.add_robots("trolley", count=100_000), "the limit is 100,000"),
        (lambda fleet: fleet.add_robot("trolley", name="trolley_1"), "is taken"),
        (lambda fleet: fleet.add_robot("trolley", name="../up"), "cannot be a name"),
        (lambda fleet: fleet.add_robot("trolley", sped=1), "no setting 'sped'"),
        (lambda fleet: fleet.add_robot(7), "a model is a name"),
        (lambda fleet: fleet.robots["trolley_1"].go_to(math.nan, 0), "finite"),
        (lambda fleet: fleet.robots["trolley_1"].follow([1, 2]), "N x 2"),
        (lambda fleet: fleet.robots["trolley_1"].wait(-1), "from 0"),
        (lambda fleet: fleet.robots["trolley_1"].draw(text="a"), "needs an arm"),
        (lambda fleet: fleet.run(-1), "at least 0"),
    ],
)
def test_a_mistake_changes_nothing(mistake, message):
    fleet = Fleet()
    fleet.add_robot("trolley")
    with pytest.raises(InputError, match=message):
        mistake(fleet)
    assert (list(fleet.robots), len(fleet.poses), fleet.actions) == (["trolley_1"], 1, [])
