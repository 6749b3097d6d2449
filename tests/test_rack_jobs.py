"""Drawing with the rack, mostly on servers in this process."""

import json
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

from pib_bringup import SystemSettings
from pib_client import drawings
from pib_client.session import LocalSession
from pib_core.errors import CancelledError, InputError, PibError, RobotError
from pib_core.objects import held_by
from pib_core.paper import default_paper
from pib_core.pen_rack import sleeve_tool
from pib_core.rack_scene import pens_in, stocked_rack
from pib_core.ros.local import LocalTransport
from pib_core.ros.messages import sketch_to_msg
from pib_core.sketch import Sketch
from pib_ik.grasping.hands import Hands
from pib_sim import PhysicsSimulator
from tests.stand_ins.rig import Rig
from tests.support import EXAMPLES, complaint_of, run_pib, usually

pytestmark = pytest.mark.long

PAPER = default_paper("left", "fist")
LINES = [np.array([(0, y), (1, y)]) for y in (0.0, 0.15, 0.3)]
COLOURS = ("red #d02828", "Sky: light blue #88c0e8", "green #1e7d3c")


@pytest.fixture
def start():
    with ExitStack() as stack:

        def start(**settings):
            stack.close()
            system = SystemSettings(real_time=False, **settings)
            return stack.enter_context(LocalSession(system, ("executor", "ik", "draw"), {}))

        yield start


def goal(colours=COLOURS[:2], lines=LINES, paper="120x60"):
    sketch = Sketch((1, 0.3), lines[: len(colours)], colours, range(len(colours)))
    return drawings.option_fields({"paper": paper}) | {"sketch": sketch_to_msg(sketch)}


def stocked(session, *colours):
    session.set_objects(stocked_rack(colours, PAPER, "left"))
    return session


def draw(session, when="", act=None, **fields):
    """Return the result and the pens that were fetched. `act` is called once, at some words."""
    messages = []

    def watch(status):
        nonlocal act
        messages.append(status.message)
        if act and when in f"{status.state} {status.message}":
            act, once = None, act
            once()

    result = drawings.run_job(session, watch, **fields)
    return result, [text.split()[1] for text in dict.fromkeys(messages) if "fetching" in text]


def racked(session):
    objects = session.set_objects()
    return [pen.name for pen in pens_in(objects["rack"], objects).values()]


def test_the_command_draws_the_balloon_with_three_pens(tmp_path):
    done = run_pib("draw", EXAMPLES / "balloon.svg", "--rack", "--paper=80x60", "--out", tmp_path)
    for slot, name in enumerate(("blue_pen", "red_pen", "green_pen"), 1):
        assert done.stdout.index(f"slot {slot}: {name}") < done.stdout.index("fetching")
        assert f"fetching {name}" in done.stdout
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["error_max_mm"] < 0.2 and report["inked_percent"] == 100
    assert not report["warnings"]


@pytest.mark.parametrize(
    ("colours", "words"), [("red,bleu", "'bleu' is not a colour"), ("red," * 5, "4 pens at most")]
)
def test_bad_colours_are_refused(colours, words):
    assert words in complaint_of("draw", "--text", "a", "--rack", colours)


def test_the_nearest_colours_share_a_pen(start):
    session, colours = start(), ("red", "blue", "#e01010", "green", "black")
    _, warnings = drawings.stock_rack(session, goal(colours, LINES * 2))
    assert racked(session) == ["red_pen", "blue_pen", "green_pen", "black_pen"]
    assert warnings == ["5 colours share the rack's 4 pens"]
    with pytest.raises(InputError, match="in the fist"):
        drawings.stock_rack(session, goal() | drawings.option_fields({"grip": "finger"}))


def test_each_colour_gets_the_nearest_pen_and_all_go_back(start):
    session = stocked(start(), "blue", "red")
    result, fetched = draw(session, **goal((*COLOURS[:2], "yellow")))
    assert fetched[:2] == ["red_pen", "blue_pen"] and racked(session) == ["blue_pen", "red_pen"]
    assert result.plan.drawing.tool == sleeve_tool("left")
    assert result.report()["inked_percent"] == 100
    assert "there is no pen like yellow, so red_pen draws it" in result.warnings


def test_a_pen_that_was_in_the_hand_stays_there(start):
    session = stocked(start(), "blue", "red")
    session.run("pick", object="red_pen")
    result, fetched = draw(session, single_pen=True, **goal())
    assert not fetched and racked(session) == ["blue_pen"]
    assert result.report()["inked_percent"] == 100
    assert draw(session, **goal())[1] == ["blue_pen"] and len(racked(session)) == 2


def test_a_pause_waits_between_pens_and_a_pen_put_back_is_fetched_again(start):
    session, pauses = stocked(start(), "red", "blue"), []

    def watch(status):
        if "fetching red" in status.message and not pauses:
            pauses.append(session.pause())
        if status.state == "paused" and len(pauses) == 1:
            pauses.append(session.run("place"))
            session.resume()

    result = drawings.run_job(session, watch, **goal())
    assert len(pauses) == 2 and result.report()["inked_percent"] == 100


@pytest.mark.parametrize("step", [4, *usually(7, 2, 3, 5, 6, 8)])
def test_a_stop_in_a_pen_change_can_be_resumed(start, monkeypatch, step):
    session, moves, move = stocked(start(), "red", "blue"), [], Hands._move

    def stopping(*arguments):
        moves.append(arguments)
        if len(moves) == step:
            session.stop()
        move(*arguments)

    monkeypatch.setattr(Hands, "_move", stopping)
    with pytest.raises(RobotError, match="stop"):
        draw(session, **goal())
    session.release()
    report = draw(session, resume=True)[0].report()
    assert report["inked_percent"] == 100 and report["error_max_mm"] < 0.2
    assert racked(session) == ["red_pen", "blue_pen"]


def test_new_nodes_get_the_rack_from_the_journal(start):
    session = stocked(start(), "red", "blue")
    with pytest.raises(CancelledError):
        draw(session, "with the pen red", session.cancel_job, **goal())
    assert held_by(session.set_objects(), "left").name == "red_pen"
    session = start()
    assert draw(session, resume=True)[1][-1] == "blue_pen"
    assert racked(session) == ["red_pen", "blue_pen"]


def test_a_failed_pick_draws_nothing(start, monkeypatch):
    session = stocked(start(), "red", "blue")
    monkeypatch.setattr(Hands, "_holds", lambda *_: False)
    with pytest.raises(PibError, match="did not stay in the hand"):
        draw(session, **goal())
    assert not session.ink()[0]


def test_without_a_camera_the_offset_rests_on_the_sleeve(start):
    result, _ = draw(stocked(start(sim="physics"), "red"), single_pen=True, **goal())
    assert ["rests on its sleeve" in text for text in result.warnings] == [True]


def test_the_camera_makes_the_colours_agree(start, monkeypatch):
    simulators, create = [], PhysicsSimulator.__init__
    shifts = {"red_pen": np.array([0, 0, 0.001]), "blue_pen": np.array([0.002, -0.002, -0.003])}

    def created(simulator, *arguments):
        create(simulator, *arguments)
        simulators.append(simulator)

    monkeypatch.setattr(PhysicsSimulator, "__init__", created)
    monkeypatch.setattr("pib_sim.flaws.Flaws.pen_shift", lambda _, name: shifts[name])
    monkeypatch.setattr(LocalTransport, "latest_frame", lambda *_: simulators[0].camera())
    monkeypatch.setattr("pib_core.ros.images.pixels_of", lambda frame: frame)
    corner = np.array([(0.0, 0.0), (0.0, 0.3), (0.3, 0.3)])
    session = stocked(start(sim="physics"), "red", "blue")
    result, _ = draw(session, **goal(("red", "blue"), [corner, corner], "210x148"))
    assert not result.warnings and result.report()["error_max_mm"] < 3
    red, blue = ([line for line in result.ink if np.ptp(line[:, 0]) > 0.02][i] for i in (0, -1))
    same = replace(result.plan, drawing=replace(result.plan.drawing, strokes=[red]))
    assert replace(result, plan=same, ink=[blue]).report()["error_rms_mm"] < 0.6


def test_a_physical_pib_lists_the_slots_and_asks_before_it_moves(tmp_path, monkeypatch):
    monkeypatch.setattr("pib_client.cli.preflight.has_keyboard", lambda: True)
    with Rig("rosbridge") as rig:
        rig.session.require("sketch")
        before, flags = rig.joints(), ("--text", "I", "--attach", "--rack", "green")
        options = {"env": rig.session.variables, "cwd": tmp_path, "succeeds": False}
        asked = run_pib("draw", *flags, input="n\n", **options)
        assert "slot 1: green_pen" in asked.stdout and "Are the pens there" in asked.stdout
        assert rig.joints() == before
