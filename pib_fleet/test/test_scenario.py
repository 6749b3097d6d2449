"""Scenario files, good and bad."""

import shutil

import numpy as np
import pytest

import pib_description
from pib_core.errors import InputError
from pib_fleet import Fleet

HEAD = "format: pib-fleet\nversion: 1\n"
SMALLEST = """\
step: 0.1
duration: 20
robots:
  - {model: trolley, drive: omni, count: 100, spacing: 2.0, speed: 1.0, acceleration: 1.0,
     actions: [{go_by: [40, 0]}]}
"""


@pytest.fixture
def load(tmp_path):
    def loaded(text, head=HEAD, encoding="utf-8"):
        (tmp_path / "hall.yaml").write_bytes((head + text).encode(encoding))
        return Fleet.load(tmp_path / "hall.yaml")

    return loaded


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_the_smallest_scenario(load, encoding, newline):
    fleet = load(SMALLEST.replace("\n", newline), encoding=encoding)
    fleet.run()
    report = fleet.report()
    grid = [(19.5 + 2 * column, 2 * row, 0) for row in range(10) for column in range(10)]
    assert np.array(report["poses"]) == pytest.approx(np.array(grid))
    assert (report["collisions"], report["steps"]) == (0, 200) and report["stepping_s"] > 0


def test_groups_without_a_place_stand_clear_of_each_other(load):
    fleet = load("robots:\n- {model: trolley, count: 4}\n- {model: {pib: 1, trolley: 1}}")
    assert sorted(fleet.robots) == ["pib_1", *(f"trolley_{number}" for number in range(1, 6))]
    assert fleet.poses[:, 1].tolist() == [0, 0, 2, 2, 4, 4]


def test_every_action_runs_with_files_beside_the_scenario(load, tmp_path):
    ours = pib_description.package_file(pib_description.__file__, "models/trolley.urdf.xacro")
    shutil.copy(ours, tmp_path / "my cart.urdf.xacro")
    (tmp_path / "dash.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg"><path d="M0 0H9" stroke="black"/></svg>'
    )
    fleet = load("""
objects:
  crate: {box: [0.2, 0.2, 0.2], at: [1, 0], colour: red}
robots:
  - model: my cart.urdf.xacro
    repeat: 2
    actions: [{pick: crate}, {go_to: [1, 1, 1]}, {follow: [[0, 1], [0, 0]]}, {place: [1, 0]}]
  - model: pib
    actions:
      - joints: {elbow_left: 0.5}
      - tip: {at: [0.35, -0.2, 0.8], arm: right}
      - joints: home
      - wait: 1
      - draw: dash.svg
      - draw: {text: 1}
""")
    fleet.run()
    assert list(fleet.robots) == ["my_cart_1", "pib_1"]
    assert [action.reason or action.status for action in fleet.actions] == ["done"] * 14


ROBOT = "robots:\n- model: trolley\n  "
MISTAKES = [
    ("stpe: 0.1", "line 3: the file has the unknown key stpe; did you mean step"),
    ("step: 0\n" + ROBOT, "line 3: step must be at least 0.001 s"),
    ("step: 0,1\n" + ROBOT, "line 3: step must be a number, not 0,1"),
    ("robots:", "line 3: robots needs at least one"),
    ("robots: {model: trolley}", "line 3: robots must be a list"),
    ("robots:\n- count: 3", "line 4: each of the robots needs the key model"),
    (
        "robots:\n- count: 3\n  model: trolly",
        "line 5: model: there is no model 'trolly'; try trolley",
    ),
    ("robots:\n- model:\n    pib: 1\n    trolley: 0", "line 4: model: count must be at least 1"),
    (ROBOT + "base: cart", "line 5: base: there is no model 'cart'"),
    (ROBOT + "drive: tank", "line 5: drive must be one of omni, differential, fixed"),
    (ROBOT + "speed: -1", "line 5: speed must be at least"),
    (ROBOT + "speed: .nan", "line 5: speed must be a number"),
    (ROBOT + "count: 2.5", "line 5: count must be a whole number"),
    (ROBOT + "spacing: 0", "line 5: spacing: the spacing must be above zero"),
    (ROBOT + "at: [1]", r"line 5: at must be \[x, y\]"),
    (ROBOT + "name: a b", "line 5: name: 'a b' cannot be a name"),
    (ROBOT + "name: a\n- model: trolley\n  name: a", "line 7: name: the name a is taken"),
    (ROBOT + "give_way: maybe", "line 5: give_way must be true or false"),
    (ROBOT + "actions:\n  - wait: 1\n  - goto: [1, 2]", "line 7: .* goto; did you mean go_to"),
    (ROBOT + "actions:\n  - wait: 1\n  - dance", "line 7: .* dance; try go_to"),
    (ROBOT + "actions:\n  - wait: 1\n    go_to: [1, 2]", "line 6: .* not wait and go_to"),
    (ROBOT + "actions:\n  - go_by: [1e9, 0]", "line 6: go_by is over the limit"),
    (ROBOT + "actions:\n  - follow:\n    - [1, 2]\n    - [3]", "line 8: follow must be"),
    (ROBOT + "actions:\n  - pick: crate", "line 6: pick: there is no object 'crate'"),
    (ROBOT + "actions:\n  - draw: cat.png", "line 6: draw needs an arm"),
    (
        "robots:\n- model: pib\n  actions:\n  - go_by: [1, 0]",
        "line 6: go_by needs .* base: trolley",
    ),
    (
        "robots:\n- model: pib\n  actions:\n  - draw: cat.png",
        "line 6: draw: .*cat.png does not exist",
    ),
    ("robots:\n- model: pib\n  actions:\n  - joints: {knee: 1}", "line 6: joints: .*knee"),
    ("objects:\n  a: {at: [0, 0]}\n" + ROBOT, "line 4: a needs the key box"),
    ("objects:\n  a b: {box: [1, 1, 1], at: [0, 0]}\n" + ROBOT, "line 4: a b: .* cannot be a name"),
    (
        "objects:\n  a:\n    at: [0, 0]\n    box: [300, 1, 1]\n" + ROBOT,
        "line 6: box: .* give metres",
    ),
    ("objects:\n  a:\n    color: ornge\n" + ROBOT, "line 5: color must be such as orange"),
    (ROBOT + "count: 100001", "line 5: count must be .* at most 100000"),
    (ROBOT + "count: 1e300", "line 5: count must be .* at most 100000"),
    (
        ROBOT + "count: 60000\n- model: nothing\n  count: 60000",
        "line 7: count: .* limit is 100,000",
    ),
    (ROBOT + "count: 65\n  expose: true", "line 5: count: .* exposed robots; the limit is 64"),
    ("physics: true\n" + ROBOT + "count: 501", "line 6: count: .* the limit is 500"),
    (ROBOT + "actions: [wait: 1]\n  repeat: 1e9", "line 6: repeat makes .* the limit is 500,000"),
    ("step: 0.001\nduration: 1e5\n" + ROBOT, "line 4: duration makes .* the limit is 10,000,000"),
]


@pytest.mark.parametrize(("text", "message"), MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_names_its_line_and_key(load, text, message):
    with pytest.raises(InputError, match=f"hall.yaml: {message}"):
        load(text)


@pytest.mark.parametrize(
    ("head", "message"),
    [
        ("format: pib-fleet\n", "line 1: the key version is missing"),
        ("format: pib-fleet\nversion: 2\nlifts: 3\n", "line 2: version: .* update pib-ros"),
        ("format: pib-scene\nversion: 1\n", "line 1: format: not a pib-fleet file"),
    ],
)
def test_another_format_or_version_is_refused(load, head, message):
    with pytest.raises(InputError, match=message):
        load(SMALLEST, head)
