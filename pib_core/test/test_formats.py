"""The literal documents here are released formats: they must keep opening, so never edit them."""

import json

import numpy as np
import pytest

from pib_core import InputError, Profile, Sketch, Trajectory
from pib_core.profile import MotorSetup

PAPER = {"center": [0.3, 0.1, 0.6], "right": [0, -1, 0], "up": [1, 0, 0], "size": [0.21, 0.148]}
TOOL = {"link": "palm_left", "tip": [0.03, -0.08, 0.06], "axis": [0, 0, 1]}
SKETCH_1 = {
    "format": "pib-sketch",
    "version": 1,
    "size": [1.0, 0.5],
    "pens": ["red", "grün"],
    "stroke_pens": [0, 1],
    "true_size": 0.085,
    "strokes": [[[0, 0], [1, 0.5]], [[0.25, 0.25]]],
}
TRAJECTORY_1 = {
    "format": "pib-trajectory",
    "version": 1,
    "joint_names": ["elbow_left"],
    "times": [0, 2],
    "positions": [[0], [1]],
    "velocities": [[0], [0]],
    "metadata": {"pens": [{"name": "red", "time": 0}]},
    "pen_down": [True, True],
    "strokes": [[[0, 0], [0.01, 0]]],
    "tool": TOOL,
    "paper": PAPER,
}
PROFILE_1 = {
    "format": "pib-profile",
    "version": 1,
    "arm": "left",
    "grip": "fist",
    "motors": {"elbow_left": {"sign": -1, "zero": 0.02}},
    "papers": {"left_fist": PAPER},
    "tools": {"left_fist": TOOL},
    "poses": {"wave": {"elbow_left": 1.0}},
    "calibrations": {"right_fist": {"version": 1}},
    "owner": "class 7b",
}
FILES = [(Sketch, SKETCH_1), (Trajectory, TRAJECTORY_1), (Profile, PROFILE_1)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize(("kind", "document"), FILES)
def test_a_file_opens_whole_however_it_was_saved(kind, document, encoding, tmp_path):
    text = json.dumps(document, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / "in.JSON").write_bytes(text.encode(encoding))
    kind.load(tmp_path / "in.JSON").save(tmp_path / "out.json")
    assert json.loads((tmp_path / "out.json").read_text()) == document


@pytest.mark.parametrize(("kind", "document"), FILES)
def test_no_damage_to_a_key_escapes_as_another_error(kind, document, tmp_path):
    file, refused = tmp_path / "damaged.json", 0
    for key in document:
        for value in (None, "text", -1, [], [[]], [None], {}, {"a": 1}, [[float("nan")]]):
            file.write_text(json.dumps({**document, key: value}))
            try:
                kind.load(file)
            except InputError as error:
                assert str(error).startswith(str(file))
                refused += 1
    assert refused > 5 * len(document)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (json.dumps(SKETCH_1)[:-9], "cut short"),
        (json.dumps({**SKETCH_1, "version": 2}), "update pib-ros"),
        (json.dumps(PROFILE_1), "but a pib-profile file"),
        (json.dumps({**SKETCH_1, "strokes": [[[0, 0], [640, 480]], [[0, 0]]]}), "divide pixels"),
        ("[" * 100_000, "not valid JSON"),
    ],
    ids=range(5),
)
def test_a_bad_sketch_file_names_the_cause(content, complaint, tmp_path):
    (tmp_path / "bad.json").write_text(content)
    with pytest.raises(InputError, match=complaint):
        Sketch.load(tmp_path / "bad.json")


def test_the_default_setups_mirror_each_other():
    left, right = (Profile().drawing_setup(arm, paper_size="200x150") for arm in ("left", "right"))
    assert (left.tool.tip, left.tool.axis) == ((0.03, -0.08, 0.07), (0, 0, 1))
    assert (right.tool.tip, right.tool.axis) == ((0.03, -0.08, -0.1204), (0, 0, -1))
    assert np.multiply(left.paper.center, [1, -1, 1]).tolist() == list(right.paper.center)
    assert left.paper.size == (0.2, 0.15)


@pytest.mark.parametrize("size", ["A9", "0x100", "-5x5", "1e9x5", "200"])
def test_a_bad_paper_size_is_refused(size):
    with pytest.raises(InputError, match="not a paper size"):
        Profile().drawing_setup(paper_size=size)


def test_a_profile_is_of_version_2_only_if_it_has_a_scale():
    scaled = Profile(motors={"elbow_left": MotorSetup(-1, 0.1, 0.9), "wrist_left": MotorSetup()})
    assert json.loads(scaled.to_json())["version"] == 2
    assert Profile.from_json(scaled.to_json()) == scaled
    assert scaled.motors["elbow_left"].to_motor(0.9) == pytest.approx(-0.9)
    assert {motor.scale for motor in Profile.from_json(json.dumps(PROFILE_1)).motors.values()} == {
        1
    }


@pytest.mark.parametrize("scale", [0, -0.9, 90, float("nan"), "wide"])
def test_a_bad_scale_is_refused(scale):
    document = {**PROFILE_1, "motors": {"elbow_left": {"sign": 1, "scale": scale}}}
    with pytest.raises(InputError, match="scale"):
        Profile.from_json(json.dumps(document))
