"""Picking, placing and whole tasks on the simulators, in one process, with MuJoCo as the judge."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import grasps, tasks
from benchmarks.table_judge import collisions
from benchmarks.table_rig import PAPER, block, table_with, thing
from pib_client import table
from pib_core import CancelledError, InputError, RobotError, UnreachableError
from pib_core.joints import PARTS
from pib_core.rack_scene import stocked_rack
from pib_core.ros.interfaces import GetCurrents, SetObjects
from pib_core.ros.messages import joint_target
from pib_core.ros.object_messages import objects_to_msg
from pib_core.trajectory import angles_at
from pib_tasks.settings import TaskSettings
from tests.support import usually

RED, BLUE = block("red", 0.3, 0.22), block("blue", 0.33, 0.06)
RED_ON_BLUE = ("on", "red", "blue")
APPROACH, DESCENT, CLOSING, LIFT, CARRYING, LOWERING = range(6)  # the motions of one stacking


def achieve(rig, goal, **actions):
    executive = table.executive(rig, TaskSettings(), **actions)
    executive.achieve(goal)
    return executive.achievement


def before(rig, motion, mischief):
    rig.before_motion = lambda number: number == motion and mischief()


def put_unseen(rig, moved):
    """Move a thing in the simulator alone."""
    rig.service("executor/set_objects").call(objects=objects_to_msg([moved]))


@pytest.mark.parametrize("seed", usually(4, 0, 1, 2, 3, 5, 7, 12, 29))
def test_a_seeded_goal_is_reached_without_a_collision(seed):
    trial = tasks.trial(seed)
    assert (trial.failure, trial.collisions) == ("", set()) and trial.steps


def test_the_judge_sees_a_hand_and_its_load_go_through_things():
    with table_with([RED, BLUE]) as rig:
        achieve(rig, "(on red blue)")
    assert not collisions(rig.motions)
    tall = thing("blue", "box", (0.04, 0.04, 0.2), 0.33, 0.06)
    hits = collisions([replace(m, objects={**m.objects, "blue": tall}) for m in rig.motions])
    assert {"red", "blue", "thumb_distal_left"} <= {name for pair in hits for name in pair}


def test_what_neither_hand_can_do_alone_is_handed_over():
    with table_with([block("red", 0.3, 0.32), block("blue", 0.3, -0.3)]) as rig:
        done = achieve(rig, "(on red blue)")
        assert tasks.holds(RED_ON_BLUE, rig.truth()) and not collisions(rig.motions)
    assert done.steps[1:] == ["(hand-over left right red)", "(stack right red blue)"]


@pytest.mark.parametrize(
    "mischief",
    usually(
        (CARRYING, block("red", 0.25, 0.28), False),
        (APPROACH, block("red", 0.38, 0.2), True),
        (CLOSING, block("red", 0.41, 0.12), False),
        (LIFT, block("red", 0.41, 0.12), True),
        (CARRYING, block("blue", 0.38, 0.16), True),
        (LOWERING, block("blue", 0.38, 0.2), False),
        (LOWERING, block("red", 0.25, 0.28), False),
    ),
)
def test_a_task_ends_well_when_a_thing_is_moved_or_dropped(mischief):
    motion, moved, is_told = mischief
    with table_with([RED, BLUE]) as rig:
        before(rig, motion, lambda: rig.set_objects([moved]) if is_told else put_unseen(rig, moved))
        achieve(rig, "(on red blue)")
        assert tasks.holds(RED_ON_BLUE, rig.truth()) and len(rig.motions) > 8


def test_a_stop_holds_the_thing_and_the_task_can_be_given_again():
    with table_with([RED, BLUE]) as rig:
        before(rig, CARRYING, rig.stop)
        with pytest.raises(RobotError, match="pib release"):
            achieve(rig, "(on red blue)")
        assert rig.truth()["red"].held_by == "left" and len(rig.motions) == CARRYING + 1
        rig.release()
        assert achieve(rig, "(on red blue)").steps == ["(stack left red blue)"]
        assert tasks.holds(RED_ON_BLUE, rig.truth())


def test_a_pen_that_a_stop_has_left_in_its_socket_is_first_lifted_straight_out():
    rack, *pens = stocked_rack(["red", "blue"], PAPER, "left")
    with table_with([rack, pens[1]]) as rig:
        before(rig, LIFT, rig.stop)
        with pytest.raises(RobotError, match="pib release"):
            rig.run("pick", object="blue_pen")
        rig.release()
        rig.run("place", at=pens[0].center[:2].tolist())
        assert rig.truth()["blue_pen"].center == pytest.approx(pens[0].center, abs=1e-3)
    start = rig.motions[LIFT + 1]
    lifted = start.objects["blue_pen"].in_base(
        rig.model(), start.joints | angles_at(start.trajectory, start.trajectory.duration)
    )
    assert lifted.center[:2] == pytest.approx(pens[1].center[:2], abs=0.004)
    assert lifted.bottom > rack.top


@pytest.mark.parametrize("motion", [CLOSING, CARRYING])
def test_a_cancel_puts_down_what_pib_holds(motion):
    with table_with([RED, BLUE]) as rig:
        executive, cancelled = table.executive(rig, TaskSettings()), threading.Event()
        executive.is_cancelled = cancelled.is_set
        server = rig.transport.actions["pick" if motion == CLOSING else "place"]
        before(rig, motion, lambda: (cancelled.set(), server.cancel_all()))
        with pytest.raises(CancelledError):
            executive.achieve("(on red blue)")
        assert tasks.holds(("on", "red", "board"), rig.truth())
        assert not rig.set_objects()["red"].held_by


@pytest.mark.parametrize(
    ("goal", "error", "cause"),
    [
        ("(and (on red blue) (on blue red))", UnreachableError, "impossible"),
        ("(on red cup)", UnreachableError, "impossible"),
        ("(on far red)", UnreachableError, "impossible.*cannot take far"),
        ("(on red green)", InputError, "green"),
        ("(on red blue", InputError, "line 1"),
        ('(drawn "nowhere.png")', InputError, "nowhere.png"),
    ],
)
def test_a_goal_that_cannot_be_met_moves_nothing(goal, error, cause):
    cup = thing("cup", "cup", (0.06, 0.06, 0.08), 0.25, -0.1)
    with table_with([RED, BLUE, cup, block("far", 0.8, 0.0)]) as rig:
        with pytest.raises(error, match=cause):
            achieve(rig, goal)
        assert not rig.motions


def test_pib_looks_for_a_pen_clears_the_paper_draws_and_runs_a_users_action(tmp_path):
    picture, waves = tmp_path / "A line.svg", []
    picture.write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 99 99">'
        '<path d="M40 50H60" stroke="black"/></svg>'
    )
    wave = """(:predicates (waved ?h - hand ?x - thing))
        (:action Wave :parameters (?h - hand ?x - thing)
          :precondition (and (empty ?h) (seen ?x)) :effect (waved ?h ?x))"""
    rack, pen = stocked_rack(["black"], PAPER, "left")
    things = [rack, replace(pen, hidden=True, serial=1), RED, block("Left", 0.3, -0.25)]
    with table_with(things) as rig:
        goal = f'(and (drawn "{picture}") (in black_pen rack) (waved right left))'
        done = achieve(rig, goal, actions={wave: lambda *names: waves.append(names)})
        assert rig.ink()[0] and waves == [("right", "Left")]
        assert rig.truth()["black_pen"].center == pytest.approx(pen.center, abs=1e-3)
    names = {step[1:].split()[0] for step in done.steps}
    assert names >= {"look-for", "move-aside", "fetch-pen", "draw", "return-pen", "wave"}


def test_pick_wait_move_and_place_take_their_turns_in_the_arms_queue():
    with table_with([RED, BLUE]) as rig:
        gate = threading.Event()
        before(rig, APPROACH, gate.wait)
        goals = [
            rig.action("pick").start(near=[0.3, 0.2]),
            rig.action("wait").start(parts=["left_arm"], duration=0.05),
            rig.action("place").start(onto="blue"),
            rig.action("move_to").start(target=joint_target(dict.fromkeys(PARTS["left_arm"], 0.0))),
        ]
        queue = rig.service("get_queue").call(part="left_arm").motions
        gate.set()
        kinds = [motion.partition(": ")[2].split()[0] for motion in queue]
        assert kinds == ["pick", "a", "place", "joints"]
        assert [goal.wait().success for goal in goals] == [True] * 4
        assert tasks.holds(RED_ON_BLUE, rig.truth()) and not collisions(rig.motions)
        with pytest.raises(InputError, match="a wait lasts"):
            rig.run("wait", duration=-1.0)


def test_a_grasp_that_does_not_suit_the_place_is_changed():
    with table_with([block("red", 0.22, 0.06)]) as rig:
        rig.run("pick", object="red")
        rig.run("place", at=[0.22, 0.21])
        assert rig.truth()["red"].center == pytest.approx((0.22, 0.21, 0.64), abs=1e-3)
    assert len(rig.motions) == 16 and not collisions(rig.motions)  # four for each pick or place


def test_an_open_hand_places_nothing_and_a_full_one_draws_nothing():
    with table_with([block("red", 0.3, -0.1)]) as rig:
        rig.run("pick", object="red", arm="left")
        held, count = rig.set_objects()["red"], len(rig.motions)
        rig.require("sketch", "draw")
        with pytest.raises(RobotError, match="holds red"):
            rig.run("draw", text="I")
        assert len(rig.motions) == count
    with table_with([held]) as rig, pytest.raises(RobotError, match="fingers are open"):
        rig.run("place")


def test_a_held_thing_keeps_another_motion_out_of_the_board():
    with table_with([RED]) as rig:
        rig.run("pick", object="red")
        lift = rig.motions[LIFT].trajectory
        lower = lift.positions[0] - (lift.positions[1] - lift.positions[0]) / 2
        with pytest.raises(UnreachableError, match="red hits the board"):
            rig.move_joints(lift.named(lower))


def without_truth(rig, currents):
    """A test aid: the executor answers as a physical pib's does, with these finger currents."""
    services = rig.transport.services
    services["executor/set_objects"] = lambda _: SetObjects.Response(error="unavailable")
    rig.truth = dict

    def measure(_):
        names = list(PARTS["left_hand"]) if currents else []
        values = [currents[-1]] * len(names) if currents else []
        return GetCurrents.Response(success=True, joint_names=names, currents=values)

    services["executor/get_currents"] = measure


def test_without_finger_currents_pib_says_that_it_cannot_know():
    with table_with([RED]) as rig:
        without_truth(rig, [])
        result = rig.run("pick", object="red")
    assert not result.confirmed and "cannot be known" in result.message


def test_by_currents_alone_pib_gives_up_on_a_miss_and_notices_a_loss():
    with table_with([RED]) as rig:
        without_truth(rig, currents := [0.05])
        missed = rig.action("pick").start(object="red").wait()
        assert missed.attempts == 3 and "did not stay" in missed.message
        currents.append(0.6)
        assert rig.run("pick", object="red").confirmed
        currents.append(0.05)
        with pytest.raises(RobotError, match="no longer in the hand"):
            rig.run("place")
        assert rig.set_objects()["red"].hidden


def test_on_the_physics_simulator_a_miss_is_noticed_and_tried_again():
    with table_with([RED, BLUE], sim="physics") as rig:
        before(rig, CLOSING, lambda: put_unseen(rig, block("red", 0.41, 0.12)))
        result = rig.run("pick", object="red", onto="blue")
        assert (result.attempts, result.confirmed) == (2, True)
        rig.run("place", onto="blue")
        red, blue = (rig.truth()[name] for name in ("red", "blue"))
    assert np.subtract(red.center, blue.center) == pytest.approx((0, 0, 0.04), abs=0.012)


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", [1, 2])
def test_a_calibrated_flawed_arm_holds_a_cup_a_block_and_a_pen(seed):
    assert [(t.claimed, t.holds, t.put_back) for t in grasps.trials(seed)] == [(True,) * 3] * 3
