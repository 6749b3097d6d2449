import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from pib_core.errors import InputError
from pib_core.mesh_file import read_mesh, write_stl
from pib_core.object_looks import surfaces_of
from pib_core.objects import BOARD, SceneObject, object_named
from pib_core.paper import default_paper
from pib_core.resting import slot_of
from pib_core.scene_file import load_scene, save_scene

PAPER = default_paper("left", "fist")
HEAD = "format: pib-scene\nversion: 1\nobjects:\n"
BLOCK = "box: [0.04, 0.04, 0.04]"
RED = f"red: {{{BLOCK}, at: [0.3, 0.18, 0.64]}}"
BRICK = surfaces_of(SceneObject("brick", "box", (0.02, 0.04, 0.06)))[0][0]


@pytest.fixture
def load(tmp_path):
    """Load a file with these lines under `objects`, the first of which is line 4."""

    def load(*lines, content=None):
        text = HEAD + "".join(f"  {line}\n" for line in lines)
        (tmp_path / "scene.yaml").write_bytes(text.encode() if content is None else content)
        return load_scene(tmp_path / "scene.yaml", PAPER)

    return load


def test_the_example_stands_on_a_board_that_reaches_under_all():
    objects = load_scene(Path(__file__).parents[2] / "examples" / "table.yaml", PAPER)
    board, pen = objects.pop(BOARD), objects.pop("pen")
    assert slot_of(pen, objects["rack"]) is not None and objects["rack"].fixed
    for thing in objects.values():
        assert thing.bottom == pytest.approx(board.top) == 0.62 and thing.serial == 1
        assert (np.abs(thing.center - board.center)[:2] < board.size[:2] / 2).all()


def test_things_rest_on_what_is_below(load):
    objects = load(
        f"middle: {{{BLOCK}, at: [0.3, 0.18]}}",
        f"top: {{{BLOCK}, at: [0.3, 0.18, 0.9]}}",
        f"low: {{{BLOCK}, at: [0.3, 0.18, 0.63], hidden: yes}}",
        "can: {cylinder: {length: 0.1, radius: 2e-2}, at: [0.3, 0], rpy: [1.570796, 0, 0]}",
        "shelf: {box: [0.1, 0.1, 0.01], at: [0.3, 0, 0.7], fixed: true}",
        f"lost: {{{BLOCK}}}",
    )
    heights = [objects[name].center[2] for name in ("low", "middle", "top", "shelf", "can")]
    assert heights == pytest.approx([0.64, 0.68, 0.72, 0.7, 0.725])
    assert [(objects[n].hidden, objects[n].serial) for n in ("low", "lost")] == [(1, 1), (1, 0)]


def test_pens_take_the_free_slots(load):
    x, y, _ = load("rack: {rack: 3}")["rack"].slots[0]
    objects = load(
        "a: {pen: red, in: Rack}", f"b: {{pen: blue, at: [{x}, {y}]}}", "rack: {rack: 3}"
    )
    assert [slot_of(objects[name], objects["rack"]) for name in "ab"] == [1, 0]


def test_a_file_without_objects_has_no_board(load):
    assert load() == load("{}") == load("[]") == {}


@pytest.mark.parametrize(
    "content",
    [
        f"{HEAD}\t{RED}\t# a block\n".replace("\n", "\r\n").encode("utf-8-sig"),
        f"{HEAD}  {RED}".encode("utf-16"),
        f"---\n{HEAD}  {RED.replace('0.04', '4e-2')}\n---\n".encode(),
        json.dumps(yaml.safe_load(f"{HEAD}  {RED}"), indent="\t").encode(),
        f"{HEAD}  b: &b {{{BLOCK}}}\n  red: {{<<: *b, at: [0.3, 0.18], texture: wood}}".encode(),
    ],
)
def test_a_file_is_read_however_it_was_written(load, content):
    red = load(content=content)["red"]
    assert [*red.size, *red.center] == pytest.approx([0.04, 0.04, 0.04, 0.3, 0.18, 0.64])


@pytest.mark.parametrize(
    ("lines", "told"),
    [
        ([RED, RED], "line 5: red is in line 4 already"),
        ([RED, f"Red: {{{BLOCK}}}"], "line 5: Red and red differ only in letter case"),
        ([RED, f"b: {{{BLOCK}, at: [0.3, 0.21, 0.64]}}"], "line 5: b overlaps red by 10 mm"),
        ([RED, f"b: {{{BLOCK}, at: [0.3, 0.18, 0.64], fixed: on}}"], "line 5: b overlaps red"),
        (["a: {box: [40, 40, 40], at: [300, 180]}"], "line 4: .* in metres"),
        ([RED, "b: {box: [0.04, 0.2, 0.01], at: [0.3, 0.1, 0.665]}"], "line 5: b overlaps red"),
        (["a: {box: [4, 4, 4]}"], "line 4: .* in metres"),
        (["a: {box: [0,04, 0,04, 0,04]}"], r"line 4: box must be \[x, y, z\]"),
        (["a: {box: [1, .nan, nan]}"], "line 4: box must be"),
        (["a: {box: [0.1, 0.1, -0.1]}"], "line 4: .* above zero"),
        (["a:", f"  {BLOCK}", "  rpy: [0, 0, 90]"], "line 6: .* radians"),
        (["a:", f"  {BLOCK}", "  color: #ff0000"], "line 6: .* quotes"),
        ([f"a: {{{BLOCK}, fixd: true}}"], "line 4: .* did you mean fixed"),
        ([f"a: {{{BLOCK}, position: [0.3, 0]}}"], "line 4: .* with at"),
        (["a: {sphere: 0.02}"], "line 4: a needs just one of box"),
        (["a: {pen: red, in: rack}"], "line 4: there is no rack"),
        (["r: {rack: 1}", "a: {pen: red, in: r}", "b: {pen: red, in: r}"], "line 6: .* no slot"),
        ([f"a: {{{BLOCK}, held_by: left}}"], "line 4: held_by needs in_palm"),
        (["a: {mesh: gone.stl}"], "line 4: .*gone.stl does not exist"),
        ([f"my block: {{{BLOCK}}}"], "line 4: 'my block' cannot name"),
        ([f"- {RED}"], "line 3: objects must have keys"),
        ([RED[:-1], f"b: {{{BLOCK}}}"], "line 5: not valid YAML .* from line 4"),
        ([f"\n{RED}"], "line 5: red must be indented"),
        (["a: &a [*a]"], "contains itself"),
        (["a0: &a0 [1]", *(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]" for n in range(60))], "aliases"),
    ],
)
def test_a_mistake_is_told_with_its_file_and_line(load, lines, told):
    with pytest.raises(InputError, match=rf"scene\.yaml: .*{told}"):
        load(*lines)


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (HEAD.replace("1", "2").encode(), "line 2: .* version 2, .* update"),
        (HEAD.replace("scene", "fleet").encode(), "line 1: not a pib-scene file but a pib-fleet"),
        (b"objects: {}", "begins with"),
        (b"# nothing", "empty"),
        (b"a: \x01", "plain text"),
    ],
)
def test_other_files_are_refused(load, content, told):
    with pytest.raises(InputError, match=told):
        load(content=content)


def test_round_and_turned_things_may_be_nearer_than_their_boxes(load):
    assert load("a: {cup: [0.03, 0.1], at: [0.3, 0]}", "b: {cup: [0.03, 0.1], at: [0.343, 0.043]}")
    assert load(RED, f"b: {{{BLOCK}, at: [0.335, 0.215], rpy: [0, 0, {math.pi / 4}]}}")


def test_an_object_may_be_called_board_or_table(load):
    objects = load(f"board: {{{BLOCK}, at: [0.3, 0.1]}}")
    assert not objects["board-object"].fixed and object_named(objects, "table").fixed
    assert not object_named(load(f"table: {{{BLOCK}, at: [0.3, 0.1]}}"), "table").fixed


def test_a_stated_board_carries_the_objects(load):
    text = f"board: {{box: [0.6, 0.8, 0.04], at: [0.4, 0, 0.58]}}\n{HEAD}  {RED}"
    objects = load(content=text.encode())
    assert [objects[BOARD].top, objects["red"].bottom] == pytest.approx([0.6, 0.6])
    assert objects[BOARD].size[:2] == pytest.approx([0.6, 0.8])


def test_a_saved_scene_opens_again_elsewhere(load, tmp_path):
    write_stl(tmp_path / "brick.stl", 1000 * BRICK + 50)
    with pytest.raises(InputError, match=r"line 4: brick.stl is 60 m .* scale: 0\.001"):
        load("brick: {mesh: brick.stl}")
    objects = load(
        RED,
        "on: {cup: [0.03, 0.08], at: [0.3, 0], colour: Navy, mass: 0.05}",
        f"board: {{{BLOCK}, at: [0.3, 0.3], rpy: [0.3, 1.5707963, 1], hidden: true}}",
        "no: {mesh: brick.stl, scale: 0.001, at: [0.3, -0.1], rpy: [0, 0, 2]}",
        "rack: {rack: 2}",
        "pen: {pen: '#ff0000', in: rack}",
        f"lost: {{{BLOCK}}}",
    )
    in_palm = np.eye(4)
    in_palm[:3, :3] = Rotation.from_euler("xyz", [0.1, -0.2, 3]).as_matrix()
    objects["red"] = replace(objects["red"], held_by="left", pose=in_palm).at((0, -0.1, 0))
    save_scene(tmp_path / "out" / "scene.yaml", objects, {"red": np.array([0.3, 0.2, 0.8])})
    (tmp_path / "brick.stl").unlink()
    saved = (tmp_path / "out").rename(tmp_path / "moved") / "scene.yaml"
    entries = yaml.safe_load(saved.read_text())["objects"]
    assert list(entries) == ["red", "on", "board", "no", "rack", "pen", "lost"]
    assert entries["red"]["at"] == [0.3, 0.2, 0.8] and entries["on"]["cup"] == [0.03, 0.08]
    assert entries["red"]["in_palm"]["rpy"] == [0.1, -0.2, 3]
    again = load_scene(saved, PAPER)
    assert list(again) == list(objects)
    for name, thing in objects.items():
        for field, value in vars(replace(thing, mesh=again[name].mesh)).items():
            assert getattr(again[name], field) == pytest.approx(value, abs=1e-5), (name, field)


def test_meshes_are_read_from_text(tmp_path):
    loops = "".join(
        "facet normal 0 0 0\r\nouter loop\r\n"
        + "".join(f" vertex {x:e} {y:e} {z:e}\r\n" for x, y, z in corners)
        + "endloop\r\nendfacet\r\n"
        for corners in BRICK
    )
    (tmp_path / "a.STL").write_text(f"solid vertex test\r\n{loops}endsolid")
    assert read_mesh(tmp_path / "a.STL") == pytest.approx(BRICK)
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0 # x\nv 1 1 0 1 0 0\nv 0 1 0\nf 1/1 2//1 3 -1")
    assert read_mesh(tmp_path / "a.obj")[1].tolist() == [[0, 0, 0], [1, 1, 0], [0, 1, 0]]


@pytest.mark.parametrize("content", [b"", b"v 0 0 0\nf 1 2 3", b"v 1\nf 1 1 1", bytes(range(200))])
@pytest.mark.parametrize("name", ["a.stl", "a.obj"])
def test_a_damaged_mesh_is_refused(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match="export it again"):
        read_mesh(tmp_path / name)
