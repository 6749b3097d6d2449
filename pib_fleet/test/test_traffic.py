"""Giving way. Collisions are found apart from the bookings, and are judged in another file."""

import numpy as np
import pytest

from pib_fleet import Fleet

LONGEST = 2000  # s, after which a run counts as deadlocked


def hall(length=6.0, width=0.9, is_dead_end=False, **options):
    """Two closed rooms, and from x = 0 a one-lane aisle between them."""
    fleet = Fleet(**options)
    fleet.add_objects(
        (length, 6, 1), (length / 2, -3 - width / 2), 6 + width, count=2, columns=1, fixed=True
    )
    fleet.add_objects((length + 12, 0.2, 1), (length / 2, -6), 12, count=2, columns=1, fixed=True)
    across = length + (6.1 if is_dead_end else 12)
    fleet.add_objects((0.2, 12, 1), (-6, 0), across, count=2, fixed=True, name="wall")
    return fleet


def finish(fleet):
    fleet.every(10, lambda fleet: fleet.time < LONGEST or pytest.fail("deadlock"))
    fleet.run()
    assert fleet.collisions == []
    return [action.reason for action in fleet.actions if action.status != "done"]


@pytest.mark.parametrize("drive", ["omni", "differential"])
@pytest.mark.parametrize("ends", [(-2, 8), (1, 5)], ids=["rooms", "aisle"])
def test_two_robots_swap_places_through_a_one_lane_aisle(drive, ends):
    fleet = hall()
    for start, goal in (ends, ends[::-1]):
        fleet.add_robot("trolley", (start, 0), drive=drive, give_way=True).go_to(goal, 0)
    assert finish(fleet) == []
    assert fleet.poses[:, :2] == pytest.approx(np.array([(ends[1], 0), (ends[0], 0)]))


def test_without_giving_way_they_collide():
    fleet = hall()
    for start, goal in ((-2, 8), (8, -2)):
        fleet.add_robot("trolley", (start, 0)).go_to(goal, 0)
    fleet.run()
    assert len(fleet.collisions) == 1


def test_an_idle_robot_makes_way_and_goes_back():
    fleet = hall()
    idle = fleet.add_robot("trolley", (3, 0), heading=0.1, give_way=True)
    fleet.add_robot("trolley", (-2, 0), give_way=True).go_to(9, 3)
    assert finish(fleet) == []
    assert idle.pose == pytest.approx((3, 0, 0.1))


def test_a_robot_at_work_is_waited_for():
    fleet = hall()
    working, passing = (fleet.add_robot("trolley", (x, 0), give_way=True) for x in (3, -2))
    working.wait(30)
    action = passing.go_to(9, 3)
    fleet.run(29)
    assert (action.status, action.reason) == ("running", "waits for trolley_1")
    assert fleet.poses[:, 0] == pytest.approx([3, -2])
    assert finish(fleet) == []


def test_a_way_that_can_never_be_free_fails_with_its_cause():
    fleet = hall()
    fleet.add_robot("trolley", (3, 0), name="stubborn")
    robot = fleet.add_robot("trolley", (-2, 0), give_way=True)
    robot.go_to(8, 0), robot.go_to(-6, 0), robot.go_to(-3, 0)
    assert finish(fleet) == [
        "there is no free way to (8, 0): stubborn is in the way",
        "there is no free way to (-6, 0): wall_1 is in the way",
    ]


def test_robots_that_cannot_pass_each_other_say_so_rather_than_wait_for_good():
    fleet = hall(is_dead_end=True)
    fleet.add_objects((0.2, 2, 1), (0, 0), fixed=True)
    for start, goal in ((1, 5.5), (4, 0.5)):
        fleet.add_robot("trolley", (start, 0), give_way=True).go_to(goal, 0)
    assert finish(fleet) == ["trolley_2 cannot make way", "trolley_1 cannot make way"]


def test_a_wide_load_is_not_taken_while_another_is_to_pass():
    fleet = Fleet()
    fleet.add_objects((0.2, 1.6, 0.1), (0.8, 0))
    carrier = fleet.add_robot("trolley", give_way=True)
    fleet.add_robot("pib", (-4, 0.8), base="trolley", give_way=True).go_to(4, 0.8)
    carrier.wait(0.5), carrier.pick()
    assert finish(fleet) == [] and carrier.carrying


def test_an_arm_waits_for_a_robot_that_passes_within_its_reach():
    fleet = Fleet()
    fleet.add_robot("trolley", (0.75, -3), give_way=True).go_to(0.75, 3)
    arm = fleet.add_robot("rail_arm", give_way=True)
    arm.wait(0.5), arm.move_tip((0.6, 0, 0.1))
    assert finish(fleet) == []


@pytest.mark.parametrize("is_dead_end", [False, True])
@pytest.mark.parametrize(
    "seed",
    [*range(4), *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(4, 50))],
)
def test_a_crowd_around_an_aisle_gets_everywhere(seed, is_dead_end):
    random = np.random.default_rng(seed)
    length, step = random.uniform(4, 15), float(random.choice([0.05, 0.1, 0.5, 1]))
    fleet = hall(length, random.uniform(0.8, 1.1), is_dead_end, step=step)
    room = [(x, y) for x in (-1.5, -3, -4.5) for y in (-3, -1.5, 0, 1.5, 3)]
    room += [(length - x, y) for x, y in room if not is_dead_end]
    spots = np.array([*room, *((x, 0) for x in np.arange(0.6, length - 0.4, 1.2))])
    odds = np.where(spots[:, 1], 1, 3)
    starts = random.choice(spots, random.integers(2, 9), replace=False, p=odds / odds.sum())
    for start in starts:
        speed, acceleration = random.uniform(0.5, 2, 2)
        drive = str(random.choice(["omni", "differential"]))
        limits = {"speed": speed, "acceleration": acceleration, "drive": drive}
        robot = fleet.add_robot("trolley", start, give_way=True, **limits)
        for goal in random.choice(spots, 3, p=odds / odds.sum()):
            robot.go_to(*goal), robot.wait(max(random.uniform(-10, 5), 0))
    assert finish(fleet) == []
