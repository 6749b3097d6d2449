"""`pib draw`, `plan`, `run` and `joints`, each with a private simulated system."""

import json
import os
import pty
import signal
import subprocess
import sys
from unittest import mock

import numpy as np
import psutil
import pytest
from PIL import Image, ImageDraw

from pib_core import Profile, Sketch, Trajectory
from pib_core.joints import PARTS
from tests.support import EXAMPLES, read_until, run_pib, running_pib, usually, wait_until

pytestmark = pytest.mark.long


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ink_box(picture):
    """Return the picture's ink, cropped and shrunk to 3 x 2 cells."""
    dark = Image.open(picture).convert("L").point(lambda grey: 255 * (grey < 128))
    return np.asarray(dark.crop(dark.getbbox()).resize((2, 3), Image.Resampling.BOX)) > 0


@pytest.mark.parametrize("arm", usually("left", "right"))
def test_a_picture_becomes_upright_ink(arm, tmp_path):
    letter = Image.new("L", (300, 400), 255)
    ImageDraw.Draw(letter).line([(50, 50), (50, 350), (250, 350)], fill=0, width=3)
    letter.save("L.png")

    said = run_pib("draw", "L.png", "--arm", arm, "--paper", "A5", "--out", "out").stdout

    names = {"ink.png", "ink.svg", "sketch.json", "plan.json", "report.json"}
    assert {file.name for file in (tmp_path / "out").iterdir()} == names
    assert ink_box("out/ink.png").tolist() == [[True, False], [True, False], [True, True]]
    assert Image.open("out/ink.png").size == (1050, 740)
    assert Trajectory.load("out/plan.json").drawing.tool.link == f"palm_{arm}"
    assert len(Sketch.load("out/sketch.json").strokes) == 1
    report = json.loads((tmp_path / "out" / "report.json").read_text())
    assert report["error_max_mm"] < 0.1
    assert report["inked_percent"] == 100
    assert "mm RMS" in said


def test_without_nodes_it_needs_no_ros_and_leaves_the_same_files(tmp_path):
    program = "import sys, pib_client.__main__; print({'rclpy', 'std_msgs'} & set(sys.modules))"
    picture = EXAMPLES / "cat.png"
    command = [sys.executable, "-c", program, "draw", picture, "--out", "here"]
    assert subprocess.check_output(command, text=True).endswith("set()\n")
    (tmp_path / "none.yaml").touch()
    with mock.patch("pib_client.session.LocalSession", None):
        run_pib("draw", picture, "--out", "nodes", "--params-file", "none.yaml")
    for name in ("sketch.json", "plan.json", "report.json", "ink.svg"):
        assert (tmp_path / "here" / name).read_text() == (tmp_path / "nodes" / name).read_text()


def test_ctrl_c_ends_a_drawing_without_nodes(tmp_path):
    slow = "--text", "Hello", "--pen-speed", "1"
    with running_pib("draw", *slow, stderr=subprocess.PIPE) as process:
        read_until(process, "Drawing")
        assert not psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
        assert (process.wait(30), process.stderr.read()) == (130, "pib: interrupted\n")
    assert "strokes" in run_pib("resume").stdout


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["draw", "absent.png"], "does not exist"),
        (["draw", "notes.png"], "notes.png"),
        (["draw", "blank.png"], "Nothing to draw"),
        (["draw", "--text", "a", "--paper", "800x600"], "fit"),
        (["draw", "--text", "a", "--pen-speed", "-1"], "mm/s"),
        (["draw", "--text", "a", "--out", "notes.png"], "cannot write"),
        (["draw", "--text", "a", "--profile", "absent.json"], "does not exist"),
        (["draw", "--text", "a", "--backend", "tinkerforge"], "address"),
        (["draw", "--text", "a", "--attach", "--robot", "127.0.0.1"], "leave out --attach"),
        (["draw"], "give one thing"),
        (["paint"], "invalid choice"),
        (["plan", "--text", "a", "-o", "plan.txt"], ".json"),
        (["joints", "elbow_left=120"], "from 0 to 100 percent"),
        (["joints", "--save", "wave"], "--profile"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_a_mistake_gets_one_line_and_leaves_nothing(arguments, complaint, tmp_path):
    (tmp_path / "notes.png").write_text("Buy milk.")
    Image.new("RGB", (64, 64), "white").save("blank.png")
    assert complaint in run_pib(*arguments, succeeds=False).stderr
    assert sorted(file.name for file in tmp_path.iterdir()) == ["blank.png", "notes.png"]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_the_command(ending):
    with running_pib("draw", "--text", "I", "--real-time") as process:
        read_until(process, "Approaching")
        nodes = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(ending)
        process.wait(30)
    assert len(nodes) == 3
    wait_until(lambda: all(not n.is_running() or n.status() == psutil.STATUS_ZOMBIE for n in nodes))


def test_the_space_key_stops_and_resume_finishes_the_job():
    terminal, keyboard = pty.openpty()
    own_terminal = {"stdin": keyboard, "start_new_session": True, "stderr": subprocess.PIPE}
    own_terminal["preexec_fn"] = lambda: os.close(os.open(os.ttyname(keyboard), os.O_RDWR))
    with running_pib("draw", "--text", "I", "--real-time", **own_terminal) as process:
        read_until(process, "Drawing")
        os.write(terminal, b" ")
        assert process.wait(30) == 1
        assert "stop" in process.stderr.read()
    os.close(terminal)
    os.close(keyboard)
    assert "strokes" in run_pib("resume").stdout
    assert "no paused or interrupted" in run_pib("resume", succeeds=False).stderr


def test_a_page_and_a_font_reach_the_drawing(tmp_path):
    pages = [Image.new("L", (300, 200), 255) for _ in range(2)]
    ImageDraw.Draw(pages[1]).line((40, 100, 260, 100), 0, 3)
    pages[0].save(tmp_path / "book.pdf", save_all=True, append_images=pages[1:])
    done = run_pib("draw", "book.pdf", "--page", "2", "--paper", "80x60")
    assert "Drew 1 strokes" in done.stdout
    assert "(preview: pib-out/ink.png)" in done.stderr
    flags = "--font", "Noto Sans", "--fill", "none", "--paper", "80x60"
    assert "Drew 2 strokes" in run_pib("draw", "--text", "o", *flags).stdout


def test_a_saved_plan_is_drawn():
    run_pib("plan", "--text", "Hi.", "--paper", "120x80", "-o", "hi.json")
    assert "100 % of the lines" in run_pib("run", "hi.json").stdout


def test_a_pib3_file_plays_unless_it_hits_something(tmp_path):
    def write(*rows):
        document = {"joint_names": PARTS["left_arm"], "waypoints": np.radians(rows).tolist()}
        (tmp_path / "old.json").write_text(json.dumps(document))

    write([0, 0, 0, 0, 0, 0], [0, 30, 0, 40, 0, 10])
    assert "Played 2 points" in run_pib("run", "old.json").stdout
    write(
        [0, 0, 0, 0, 0, 0], [0, 90, 90, 90, 0, 0], [0, 90, -90, 90, 0, 0], [-90, 90, -90, 90, 0, 0]
    )
    assert " hits " in run_pib("run", "old.json", succeeds=False).stderr


def test_a_pose_is_saved_and_recalled():
    run_pib(
        "joints",
        "elbow_left=30",
        "left_hand=0",
        "--unit",
        "deg",
        "--save",
        "a",
        "--profile",
        "p.json",
    )
    assert len(Profile.load("p.json").poses["a"]) == 7
    said = run_pib("joints", "--pose", "a", "--profile", "p.json").stdout
    assert said.split()[:3] == ["elbow_left", "55.556", "percent"]
