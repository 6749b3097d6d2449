"""The sketch node, `pib sketch`, and the time budget against real plans."""

import numpy as np
import pytest
from PIL import Image, ImageOps
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs import msg as sensors

from pib_bringup.nodes import SystemSettings
from pib_client.session import Session
from pib_core.errors import InputError
from pib_core.ros.messages import sketch_from_msg
from pib_core.sketch import Sketch
from pib_ik import sketch_to_trajectory
from pib_interfaces.msg import SketchOptions
from pib_interfaces.srv import FileToSketch, ImageToSketch
from pib_sketch import file_to_sketch, image_to_sketch
from tests.support import EXAMPLES, complaint_of, run_pib, spawn_pib

CAT = EXAMPLES / "cat.png"


@pytest.fixture(scope="module")
def session():
    with Session.start(SystemSettings(), ["sketch"]) as started:
        yield started


@pytest.fixture(scope="module")
def cat():
    return file_to_sketch(CAT).to_dict()


def ask(session, service_type, **fields):
    name = service_type.__name__.removesuffix("ToSketch").lower() + "_to_sketch"
    return sketch_from_msg(session.service(name).call(**fields).sketch).to_dict()


def test_the_node_serves_the_next_request_after_a_bad_one(session, cat):
    with pytest.raises(InputError, match=r"half\.png: the picture is damaged"):
        ask(session, FileToSketch, path="half.png", data=CAT.read_bytes()[:3000])
    with pytest.raises(InputError, match="style must be one of"):
        ask(session, FileToSketch, path=str(CAT), options=SketchOptions(style="cubist"))
    with pytest.raises(InputError, match="exactly one"):
        ask(session, ImageToSketch)
    with pytest.raises(InputError, match="not a topic name"):
        ask(session, ImageToSketch, camera_topic="my camera!")
    assert ask(session, FileToSketch, path=str(CAT)) == cat


def test_raw_and_compressed_images(session, cat):
    grey = np.asarray(Image.open(CAT).convert("L"))
    height, width = grey.shape
    raw = sensors.Image(
        height=height, width=width, step=width, encoding="mono8", data=grey.tobytes()
    )
    assert ask(session, ImageToSketch, image=raw) == cat
    compressed = sensors.CompressedImage(format="png", data=CAT.read_bytes())
    assert ask(session, ImageToSketch, compressed=compressed) == cat


def test_warnings_travel_with_the_response(session):
    data = '<svg viewBox="0 0 50 20"><text y="15">Hi \U0010fffd</text></svg>'.encode()
    assert "U+10FFFD" in session.service("file_to_sketch").call(data=data).warnings[-1]


def test_the_command_sketches_what_a_camera_sees(session, cat, tmp_path, monkeypatch):
    camera = session.node.create_publisher(sensors.CompressedImage, "eye", qos_profile_sensor_data)
    frame = sensors.CompressedImage(format="png", data=CAT.read_bytes())
    timer = session.node.create_timer(0.1, lambda: camera.publish(frame))
    for name, value in session.variables.items():
        monkeypatch.setenv(name, value)
    run_pib("sketch", "--camera", "eye", "--attach", "-o", tmp_path / "seen.json")
    timer.cancel()
    assert Sketch.load(tmp_path / "seen.json").to_dict() == cat


def test_the_command_writes_svg_with_its_pens_and_png(tmp_path):
    run_pib("sketch", EXAMPLES / "balloon.svg", "-o", tmp_path / "OUT.SVG")
    written, original = (
        file_to_sketch(tmp_path / "OUT.SVG"),
        file_to_sketch(EXAMPLES / "balloon.svg"),
    )
    assert (set(written.pens), written.true_size) == (set(original.pens), pytest.approx(0.24))
    spawn_pib("sketch", "--text", "Hello", "--paper", "A5", "-o", tmp_path / "out.png")
    assert ImageOps.invert(Image.open(tmp_path / "out.png")).getbbox()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["missing.png", "-o", "out.json"], "missing.png does not exist"),
        ([CAT, "-o", "out.pdf"], ".json, .svg, .png"),
        ([CAT, "--text", "cat", "-o", "out.json"], "give one thing to draw"),
        (["--camera", "eye", "-o", "out.json"], "add --attach"),
    ],
)
def test_a_mistake_gets_one_line_and_no_file(tmp_path, monkeypatch, capsys, arguments, complaint):
    monkeypatch.chdir(tmp_path)
    assert complaint in complaint_of("sketch", *arguments)
    assert not capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("example", "style", "seconds", "pen_speed"),
    [
        ("cat.png", "auto", 60, 0.04),
        ("oak-leaf.png", "auto", 150, 0.04),
        ("cat.png", "photo", 90, 0.06),
    ],
)
def test_the_plan_keeps_to_the_time_budget(example, style, seconds, pen_speed):
    sketch = file_to_sketch(
        EXAMPLES / example, style=style, time_budget=seconds, pen_speed=pen_speed
    )
    assert 0.88 * seconds <= sketch_to_trajectory(sketch, pen_speed=pen_speed).duration <= seconds


def test_the_time_budget_allows_for_what_is_left_growing_to_fill_the_paper():
    pytest.importorskip("tflite")
    photo = pytest.importorskip("skimage.data").astronaut()
    features_alone = image_to_sketch(photo, time_budget=30)
    assert 24 <= sketch_to_trajectory(features_alone).duration <= 30
