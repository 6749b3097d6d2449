"""The vision commands, and the vision node with the physics simulator's camera."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from pib_client import Robot
from pib_core.camera import HEAD_CAMERA, OPTICAL_FRAME, hand_marker
from pib_core.errors import InputError
from pib_core.joints import PARTS
from pib_core.rotations import pose_of
from pib_sim.photos import SITTER_PLACE
from pib_vision import objects_from, seen_by
from tests.support import complaint_of, run_pib, wait_until

pytest.importorskip("tflite")
pytest.importorskip("mujoco")

ASTRONAUT = Path(pytest.importorskip("skimage.data").__file__).with_name("astronaut.png")
CUP = (0.33, -0.05)


def scene_with_cup(folder, place):
    cup = {"cup": [0.04, 0.09], "at": list(place), "hidden": True}
    path = folder / "scene.yaml"
    path.write_text(json.dumps({"format": "pib-scene", "version": 1, "objects": {"cup": cup}}))
    return path


@pytest.fixture(scope="module")
def pib(tmp_path_factory):
    scene = scene_with_cup(tmp_path_factory.mktemp("scene"), CUP)
    with Robot(sim="physics", sitter=ASTRONAUT, scene=scene, vision=True) as robot:
        yield robot


def test_find_writes_the_detections_and_the_boxes(tmp_path):
    for name in ("found.json", "found.png"):
        done = run_pib("find", ASTRONAUT, "--detectors", "faces", "-o", tmp_path / name)
    assert done.stdout.startswith("face ")
    document = json.loads((tmp_path / "found.json").read_text())
    assert document["size"] == [512, 512]
    assert document["detections"][0]["box"] == pytest.approx([177, 75, 97, 97], abs=8)
    assert Image.open(tmp_path / "found.png").size == (512, 512)


def test_a_person_is_learned_listed_and_forgotten():
    assert "--person" in complaint_of("learn", "Eileen", ASTRONAUT)
    run_pib("learn", "Eileen", ASTRONAUT, "--person")
    assert run_pib("find", ASTRONAUT, "--detectors", "taught").stdout.startswith("Eileen ")
    assert run_pib("forget").stdout == "Eileen\n"
    run_pib("forget", "Eileen")
    assert run_pib("find", ASTRONAUT, "--detectors", "taught").stdout == "Nothing found.\n"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["find", "none.jpg"], "does not exist"),
        (["find", ASTRONAUT, "-o", ASTRONAUT], "would replace"),
        (["find", ASTRONAUT, "-o", "found.txt"], ".json or .png"),
        (["find", "--camera"], "there is no camera here"),
        (["portrait", "--sitter", ASTRONAUT], "only the physics simulator has a camera"),
    ],
)
def test_a_mistake_is_told_in_one_line(arguments, words):
    assert words in complaint_of(*arguments)


def test_the_head_turns_to_a_face_and_the_topics_tell_of_it(pib):
    from visualization_msgs.msg import MarkerArray

    from pib_core.ros.topics import Latest

    session = pib._connected()
    pib.set_joints({"turn_head_motor": 0, "tilt_forward_motor": 0}, "deg")
    (before,) = pib.find(detectors="faces")
    assert before.box[0] > 850
    pib.follow_face(0.1)
    (after,) = pib.find(detectors="faces")
    assert np.add(after.box[:2], np.divide(after.box[2:], 2)) == pytest.approx((640, 360), abs=40)
    assert math.atan2(*after.place[1::-1]) == pytest.approx(
        math.atan2(*SITTER_PLACE[1::-1]), abs=0.1
    )

    found, markers = (
        session.topic("detections"),
        Latest(session.node, MarkerArray, "detection_markers"),
    )
    message = found.get(30)
    assert (message.header.frame_id, message.detections[0].label) == (OPTICAL_FRAME, "face")
    assert [each.ns for each in markers.get(30).markers[1:]] == ["boxes", "labels", "places"]
    for topic in (found, markers):
        session.node.destroy_subscription(topic.subscription)
    wait_until(lambda: not session.node.count_subscribers("camera/image"))


def test_a_cup_s_place_and_size_are_right_to_10_mm(pib):
    pib.set_joints({"turn_head_motor": 0, "tilt_forward_motor": -45}, "deg")
    session = pib._connected()
    found, _ = seen_by(session, HEAD_CAMERA, detectors="objects")
    things = objects_from(found, 0.62, session.model().pose(OPTICAL_FRAME, session.joints()))
    (cup,) = (each for each in things if each.kind == "cup")
    assert math.dist(cup.center, (*CUP, 0.665)) < 0.01
    assert cup.size == pytest.approx((0.08, 0.08, 0.09), abs=0.01)


def test_a_marker_has_its_pose(pib):
    pib.set_joints(dict(zip(PARTS["left_arm"], (46, -42, -61, 69, 60, 21), strict=True)), "deg")
    marker, session = hand_marker("left"), pib._connected()
    true = session.model().pose(marker.link, session.joints()) @ marker.pose
    pib.set_joints({"turn_head_motor": -20, "tilt_forward_motor": -40}, "deg")
    (seen,) = pib.find(detectors="markers")
    assert seen.label == f"marker {marker.id}"
    assert pose_of(seen.place, seen.orientation)[:3, :3] == pytest.approx(true[:3, :3], abs=0.1)
    assert math.dist(seen.place, true[:3, 3]) < 0.005
    pib.go_home()


def test_the_service_takes_a_path_alone_and_refuses_two_inputs(pib):
    detect = pib._connected().service("detect")
    response = detect.call(120, path=str(ASTRONAUT))
    assert {"face", "person"} <= {each.label for each in response.detections.detections}
    with pytest.raises(InputError, match="only one"):
        detect.call(path=str(ASTRONAUT), camera_topic="camera/image")


@pytest.mark.alone
def test_pib_find_looks_down_at_the_table(tmp_path):
    scene = scene_with_cup(tmp_path, (0.3, 0.2))
    run_pib("find", "--table", "--sim", "physics", "--scene", scene, "-o", tmp_path / "a.json")
    cup = json.loads((tmp_path / "a.json").read_text())["detections"][0]
    assert cup["label"] == "cup" and math.dist(cup["place"], (0.3, 0.2, 0.62)) < 0.01


@pytest.mark.alone
def test_pib_portrait_does_the_whole_act_and_keeps_no_photo(tmp_path):
    flags = ["--sim", "physics", "--quiet", "--minutes", "1", "--out", tmp_path]
    assert "pib sees no face" in complaint_of("portrait", *flags)
    told = run_pib("portrait", "--sitter", ASTRONAUT, *flags).stdout
    assert "Three\nTwo\nOne\nPreview" in told
    assert 50 < json.loads((tmp_path / "report.json").read_text())["drawing_time_s"] <= 60
    assert {path.name for path in tmp_path.glob("*.png")} == {"preview.png", "ink.png"}
