"""Reading PDDL and planning with it. unified-planning judges the plans."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest

from pib_core.errors import CancelledError, InputError, TimedOutError, UnavailableError
from pib_tasks.pddl import (
    Domain,
    ImpossibleGoalError,
    Problem,
    Step,
    find_plan,
    planning,
    processes,
)

psutil = pytest.importorskip("psutil")
pytest.importorskip("fast_downward")

CRATES = """; Crates (in piles
(define (domain crates)
  (:requirements :adl)
  (:types crate hand)
  (:constants left - hand)
  (:predicates (on ?x ?y - crate) (down ?x - crate) (free ?x - crate)
               (has ?h - hand ?x - crate) (idle ?h - hand) (clean ?x - crate))
  (:action lift
    :parameters (?h - hand ?x - crate)
    :precondition (and (idle ?h) (free ?x) (down ?x))
    :effect (and (has ?h ?x) (not (idle ?h)) (not (free ?x)) (not (down ?x))))
  (:action lower
    :parameters (?h - hand ?x - crate)
    :precondition (has ?h ?x)
    :effect (and (idle ?h) (free ?x) (down ?x) (not (has ?h ?x))))
  (:action take
    :parameters (?h - hand ?x ?y - crate)
    :precondition (and (idle ?h) (free ?x) (on ?x ?y))
    :effect (and (has ?h ?x) (free ?y) (not (idle ?h)) (not (free ?x)) (not (on ?x ?y))))
  (:action pile
    :parameters (?h - hand ?x ?y - crate)
    :precondition (and (has ?h ?x) (free ?y) (not (= ?x ?y)))
    :effect (and (on ?x ?y) (idle ?h) (free ?x) (not (has ?h ?x)) (not (free ?y)))))
"""
TOWER = """(define (problem tower)
  (:domain crates)
  (:objects a b c - crate)
  (:init (idle left) (down a) (down b) (on c a) (free b) (free c))
  (:goal (and (on a b) (on b c))))
"""
RAIN = """(:action rain
    :parameters ()
    :precondition (forall (?h - hand) (idle ?h))
    :effect (forall (?x - crate) (when (free ?x) (clean ?x))))"""
TOLLS = """(define (domain tolls) (:types town port)
  (:predicates (at ?x - (either town port)))
  (:functions (total-cost) (toll ?x ?y) - number)
  (:action go :parameters (?x ?y - (either town port)) :precondition (at ?x)
    :effect (and (at ?y) (not (at ?x)) (increase (total-cost) (toll ?x ?y)))))"""


@pytest.fixture(params=["fast downward", "pyperplan"])
def either_search(request, monkeypatch):
    if request.param == "pyperplan":
        monkeypatch.setattr(planning, "package_folder", lambda name: None)


@pytest.fixture
def nothing_left(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    before = set(psutil.Process().children())
    yield
    assert set(psutil.Process().children()) <= before
    assert not list(tmp_path.iterdir())


def load(folder, domain=CRATES, problem=TOWER, encoding="utf-8"):
    (folder / "domain.pddl").write_bytes(domain.encode(encoding))
    (folder / "problem.pddl").write_bytes(problem.encode(encoding))
    return Problem.load(Domain.load(folder / "domain.pddl"), folder / "problem.pddl")


def spread(names, goal, domain=None):
    facts = [("idle", "left"), *((what, name) for name in names for what in ("down", "free"))]
    return Problem(domain or Domain(CRATES), dict.fromkeys(names, "crate"), facts, goal)


def endless():
    """Switches flip in pairs, so one alone is never on; only trying all states would show it."""
    flip = "(when (lit {0}) (not (lit {0}))) (when (not (lit {0})) (lit {0}))".format
    domain = Domain(
        f"""(define (domain switches) (:predicates (lit ?x) (next ?x ?y))
        (:action flip :parameters (?x ?y) :precondition (next ?x ?y)
          :effect (and {flip("?x")} {flip("?y")})))"""
    )
    names = [f"s{number}" for number in range(41)]
    goal = f"(and {' '.join(f'(lit {name})' for name in names)})"
    facts = [("next", *pair) for pair in pairwise(names)]
    return Problem(domain, dict.fromkeys(names, "object"), facts, goal)


def follow(problem, plan):
    for step in plan:
        assert problem.allows(step)
        problem = problem.after(step)
    return problem


@pytest.mark.filterwarnings("ignore:'parseString' deprecated")
@pytest.mark.parametrize(
    ("domain", "goal", "length"),
    [
        (CRATES, "(and (on a b) (on b c))", 6),
        (CRATES.rstrip()[:-1] + RAIN + ")", "(and (clean a) (not (clean b)))", 3),
        (CRATES, "(or (on a c) (exists (?x - crate) (on ?x b)))", 2),
    ],
    ids=["strips", "conditional", "disjunctive"],
)
def test_plans_are_valid_and_shortest(tmp_path, monkeypatch, either_search, domain, goal, length):
    reader = pytest.importorskip("unified_planning.io").PDDLReader()
    from unified_planning.engines import SequentialPlanValidator

    monkeypatch.setattr(planning, "SHORTENING_SECONDS", 60)
    text = TOWER.replace("(and (on a b) (on b c))", goal)
    problem = load(tmp_path, domain, text)
    plan = find_plan(problem, 60)
    theirs = reader.parse_problem_string(domain, text)
    their_plan = reader.parse_plan_string(theirs, "\n".join(map(str, plan)))
    assert SequentialPlanValidator().validate(theirs, their_plan).status.name == "VALID"
    assert len(plan) == length
    assert follow(problem, plan).is_solved and not problem.is_solved


def test_costs_either_types_and_any_letters(tmp_path, monkeypatch):
    if not processes.package_folder("up_fast_downward"):
        pytest.skip("pyperplan ignores costs")
    monkeypatch.setattr(planning, "SHORTENING_SECONDS", 60)
    trip = """(define (problem trip) (:domain tolls) (:objects Köln ulm - town kiel - port)
      (:init (at ulm) (= (toll ulm kiel) 9) (= (toll ulm köln) 2) (= (toll köln kiel) 3.0))
      (:goal (at kiel)) (:metric minimize (total-cost)))"""
    plan = find_plan(load(tmp_path, TOLLS, trip), 60)
    assert list(map(str, plan)) == ["(go ulm köln)", "(go köln kiel)"]


def test_derived_predicates(either_search):
    domain = Domain(CRATES).with_actions(
        """(:predicates (above ?x ?y - crate) (lowest ?x - crate))
        (:derived (lowest ?x - crate) (not (exists (?y - crate) (above ?x ?y))))
        (:derived (above ?x ?y - crate)
          (or (on ?x ?y) (exists (?z - crate) (and (on ?x ?z) (above ?z ?y)))))"""
    )
    problem = spread("abc", "(and (above a c) (not (on a c)) (not (lowest b)))", domain)
    assert {("on", "a", "b"), ("on", "b", "c")} <= follow(problem, find_plan(problem, 60)).facts
    assert not problem.is_solved and spread("a", "(lowest a)", domain).is_solved


def test_steps_change_a_copy():
    problem = spread("AB", "(ON a B)")
    lift = Step("Lift", ("left", "A"))
    assert str(lift) == "(lift left a)"
    assert problem.objects == {"left": "hand", "a": "crate", "b": "crate"}
    assert problem.after(lift).facts == {("has", "left", "a"), ("down", "b"), ("free", "b")}
    assert problem.allows(lift) and not problem.after(lift).allows(lift)
    for wrong in (Step("fly"), Step("lift", ("left",)), Step("lift", ("a", "left"))):
        assert not problem.allows(wrong)
        with pytest.raises(InputError):
            problem.after(wrong)


def test_added_actions_extend_or_replace():
    ours = Domain(CRATES)
    theirs = ours.with_actions(
        "(:predicates (waved)) (:action wave :effect (waved))",
        "(:action LIFT :parameters (?x - crate) :effect (clean ?x))",
    )
    assert theirs.actions == {**ours.actions, "wave": 0, "lift": 1}
    assert ours.actions["lift"] == 2 and "waved" not in ours.predicates
    plan = find_plan(spread("a", "(and (waved) (clean a))", theirs), 60)
    assert set(plan) == {Step("wave"), Step("lift", ("a",))}
    with pytest.raises(InputError, match="added action 2, line 2: unknown predicate 'waved'"):
        ours.with_actions(RAIN, "(:action wave\n:effect (waved))")


@pytest.mark.parametrize("goal", ["(down a)", "(and)", "(forall (?x - crate) (down ?x))"])
def test_a_true_goal_needs_no_steps(either_search, goal):
    assert find_plan(spread("ab", goal), 60) == []


@pytest.mark.parametrize("goal", ["(clean a)", "(and (on a b) (on b c) (on c a) (on d e))"])
def test_an_impossible_goal_is_called_so(either_search, nothing_left, goal):
    with pytest.raises(ImpossibleGoalError, match="impossible"):
        find_plan(spread("abcdefghijklmn", goal), 60)


def test_a_goal_that_takes_long_is_not_taken_for_impossible(monkeypatch):
    monkeypatch.setattr(planning, "DOUBT_SECONDS", 0)
    problem = spread("abcd", "(and (on a b) (on b c) (down c) (has left d))")
    assert follow(problem, find_plan(problem, 60)).is_solved


@pytest.mark.parametrize("seconds", [0.001, 0.5])
def test_the_time_limit_ends_a_search(nothing_left, seconds):
    with pytest.raises(TimedOutError, match="time limit") as caught:
        find_plan(endless(), seconds)
    assert "impossible" not in str(caught.value)


@pytest.mark.parametrize("ending", [CancelledError, KeyboardInterrupt])
def test_cancel_and_ctrl_c_end_a_search(nothing_left, tmp_path, ending):
    def check():
        if list(tmp_path.glob("*/output.sas")):
            raise ending

    with pytest.raises(ending):
        find_plan(endless(), 60, check)


def test_several_searches_at_once(nothing_left):
    with ThreadPoolExecutor() as pool:
        plans = pool.map(lambda name: find_plan(spread("abc", f"(has left {name})"), 60), "abc")
    assert list(plans) == [[Step("lift", ("left", name))] for name in "abc"]


def test_a_missing_planner_names_the_extra():
    with pytest.raises(UnavailableError, match=r"\[tasks\]"):
        processes.python_command("no_such_planner", "")


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (str.upper, "utf-8-sig"),
        (lambda text: text.replace("\n", " ; Größe :-)\r\n"), "latin-1"),
        (lambda text: text.replace("\n", ";\r").replace(" ", "\t"), "utf-16"),
        (lambda text: text.replace("(:requirements :adl)", "").replace("- ", "-"), "utf-8"),
    ],
)
def test_files_however_they_are_written(tmp_path, change, encoding):
    plain, other = load(tmp_path), load(tmp_path, change(CRATES), change(TOWER), encoding)
    assert (other.facts, other.objects, other.goal) == (plain.facts, plain.objects, plain.goal)
    assert other.domain.schemas == plain.domain.schemas


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("(free ?x) (down ?x))\n", "(free ?x) (down ?x)\n", "domain.pddl, line 10: a ( is not"),
        (":precondition (has ?h ?x)", ":precondition (has ?h ?x))", "line 14: a ) too many"),
        (":precondition (has", ":precondtion (has", "line 14: unknown keyword ':precondtion'"),
        (":precondition (has", ":precondition (hass", "line 14: unknown predicate 'hass'; try has"),
        (":precondition (has ?h", ":precondition (has ?g", "line 14: unknown variable '?g'"),
        (":precondition (has ?h", ":precondition (has", "line 14: has takes 2 arguments, not 1"),
        ("left - hand", "left - hnad", "domain.pddl, line 5: unknown type 'hnad'; try hand"),
        ("(:action take", "(:action lift", "line 16: there are two actions named lift"),
        ("(:action take", "(:durative-action take", "line 16: cannot use :durative-action"),
        ("(not (= ?x ?y))", "(> (load ?x) 2)", "line 22: cannot use >: the planner has no numeric"),
        ("(on c a)", "(on c d)", "problem.pddl, line 4: unknown object 'd'"),
        ("(on c a)", "(on c a", "problem.pddl, line 4: a ( is not closed"),
        ("(on b c))))", "(on b c)))))", "problem.pddl, line 5: a ) closes nothing"),
        ("(on b c))))", "(on b c)))", "problem.pddl, line 1: a ( is not closed"),
        ("(:domain crates)", "(:domain tolls)", "line 2: this problem is for the domain tolls"),
        ("(:goal (and (on a b) (on b c)))", "", "problem.pddl, line 1: expected one (:goal"),
        (TOWER, "; nothing", "problem.pddl, line 1: it is empty"),
        (TOWER, "PK\3\4\0\0", "problem.pddl, line 1: this is not text"),
        (TOWER, "(" * 5000, "problem.pddl, line 1: brackets are nested"),
        (CRATES, TOWER, "domain.pddl, line 1: this is a problem, not a domain"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_names_its_file_and_line(tmp_path, old, new, complaint):
    with pytest.raises(InputError) as caught:
        load(tmp_path, CRATES.replace(old, new), TOWER.replace(old, new))
    assert complaint in str(caught.value)


@pytest.mark.parametrize(
    ("goal", "complaint"),
    [
        ("(on red blue", "not closed"),
        ("(on red blue) (down blue)", "join several with (and ...)"),
        ("(onn red blue)", "unknown predicate 'onn'; try on"),
        ("(on red bleu)", "unknown object 'bleu'; try blue"),
        ("(on red)", "on takes 2 arguments, not 1: (on crate crate)"),
        ("(on red left)", "left is of type hand, but on needs crate there; try red, blue"),
    ],
)
def test_a_bad_goal_names_the_cause_and_the_cure(goal, complaint):
    with pytest.raises(InputError, match=r"^the goal") as caught:
        spread(["red", "blue"], goal)
    assert complaint in str(caught.value)
