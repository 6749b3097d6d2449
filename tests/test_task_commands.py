"""The table's commands, Robot calls and action, on real nodes."""

import pytest
import yaml

from pib_bringup import SystemSettings
from pib_client import Robot
from pib_client.session import Session
from pib_core import InputError
from tests.support import EXAMPLES, complaint_of, run_pib

TABLE = EXAMPLES / "table.yaml"
DOMAIN = """; Lamps (and their switches)
(DEFINE (DOMAIN Lamps) (:types lamp) (:predicates (lit ?l - lamp) (wired ?l - lamp))
  (:action Wire :parameters (?l - lamp) :effect (wired ?l))
  (:action Light :parameters (?l - lamp) :precondition (wired ?l) :effect (lit ?l)))"""
PROBLEM = "(define (problem p) (:domain lamps) (:objects Desk - lamp) (:init) (:goal (lit desk)))"


def test_a_task_leaves_the_scene_as_it_is_afterwards(tmp_path):
    goal = "(and (on red blue) (in pen rack))"
    plan = run_pib("task", "--scene", TABLE, "--goal", goal, "--dry-run").stdout
    assert plan == "(pick left red board)\n(stack left red blue)\n"
    assert plan in run_pib("task", "--scene", TABLE, "--goal", goal, "--out", tmp_path / "a").stdout
    before, after = (yaml.safe_load(f.read_text()) for f in (TABLE, tmp_path / "a" / "scene.yaml"))
    assert list(after["objects"]) == list(before["objects"])
    assert after["objects"]["red"]["at"] == pytest.approx([0.3, 0.3, 0.68], abs=1e-3)
    assert "680 mm, on blue" in run_pib("scene", "--scene", tmp_path / "a" / "scene.yaml").stdout


def test_any_pddl_is_planned_and_a_mistake_is_told_in_a_line(tmp_path):
    files = domain, problem = tmp_path / "domain.pddl", tmp_path / "problem.pddl"
    domain.write_text(DOMAIN)
    problem.write_text(PROBLEM)
    assert run_pib("task", *files, "--dry-run").stdout == "(wire desk)\n(light desk)\n"
    assert "--dry-run" in complaint_of("task", *files)
    assert "problem file" in complaint_of("task", domain, "--dry-run")
    domain.write_text(DOMAIN.replace(":effect (lit", ":efect (lit"))
    assert "domain.pddl, line 4" in complaint_of("task", *files, "--dry-run")
    assert "impossible" in complaint_of("task", "--scene", TABLE, "--goal", "(on red cup)")
    assert "--scene" in complaint_of("task", "--goal", "(on red blue)")
    assert "nowhere.yaml" in complaint_of("pick", "red", "--scene", "nowhere.yaml")
    assert "--attach" in complaint_of("wait", 1)


def test_a_program_picks_places_and_achieves():
    with Robot(scene=TABLE) as pib:
        assert pib.pick((0.3, 0.17)) is True
        assert pib.get_objects()["red"][2] > 0.66
        assert pib.place((0.38, 0.16)) == pytest.approx((0.38, 0.16, 0.64), abs=1e-3)
        pib.wait(0.01, "left_arm")
        pib.set_object("green", (0.38, 0.16))
        assert pib.achieve("(clear red)").steps[0] == "(pick left green red)"
        pib.load_scene(TABLE)
        assert pib.get_objects()["green"] == pytest.approx((0.3, 0.06, 0.64))
        with pytest.raises(InputError, match="does not hold anything"):
            pib.place()


def test_the_feedback_of_run_task_names_each_step():
    settings, told = SystemSettings(real_time=False, scene=str(TABLE)), []
    with Session.start(settings, ("executor", "ik", "tasks")) as session:
        plan = session.run("run_task", goal="(on red blue)", dry_run=True).steps
        result = session.run("run_task", lambda it: told.append(it.step), goal="(on red blue)")
        assert session.set_objects()["red"].center[2] == pytest.approx(0.68, abs=1e-3)
    assert [step for step in told if step] == list(result.steps) == list(plan) != []
