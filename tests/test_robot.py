"""The Python client. What takes `pib` runs over DDS, over a URL and without nodes."""

import os
import subprocess
import sys
import threading
from contextlib import ExitStack, nullcontext
from unittest import mock

import numpy as np
import psutil
import pytest
import rclpy

from pib_client import Joint, Robot, generate_trajectory
from pib_core import (
    CancelledError,
    InputError,
    Profile,
    RobotError,
    Sketch,
    TimedOutError,
    Trajectory,
    UnavailableError,
    UnreachableError,
)
from tests.support import EXAMPLES, bridged_pib, wait_until

LINES = [[[0, 0], [1, 0]], [[0, 0.5], [1, 0.5]]]
TWO_PENS = Sketch((1, 0.5), LINES, pens=("red", "blue"), stroke_pens=(0, 1))


@pytest.fixture(scope="module", params=["dds", "url", "no nodes"])
def pib(request, isolation):
    """A robot by each transport, inside a program that has a node of its own."""
    with ExitStack() as stack:
        rclpy.init()
        stack.callback(rclpy.shutdown)
        own_node, robot = rclpy.create_node("own"), Robot()
        if request.param == "url":
            robot = Robot(url=stack.enter_context(bridged_pib(namespace="room/anna")).url)
        with mock.patch("pib_client.session.HAS_ROS", request.param == "dds"):
            robot.connect()
        with robot:
            yield robot
        assert not robot.is_connected
        assert own_node.context.ok()


def test_joints_are_set_and_read_in_each_unit(pib):
    assert pib.is_connected
    pib.set_joint(Joint.ELBOW_LEFT, 50)
    assert pib.get_joint(Joint.ELBOW_LEFT, unit="deg") == pytest.approx(22.5)
    pib.set_joints({Joint.TURN_HEAD: 0.5, "wrist_right": -0.1}, unit="rad")
    assert pib.get_joints(["head"], "rad") == pytest.approx(
        {"turn_head_motor": 0.5, "tilt_forward_motor": 0}
    )
    pib.set_joints("right_closed")
    assert set(pib.get_joints(["right_hand"]).values()) == {0}
    pib.go_home()
    assert list(pib.get_joints(unit="rad").values()) == pytest.approx([0] * 26)


def test_the_pen_goes_to_a_place_or_the_call_fails(pib):
    assert pib.move_to((0.35, 0.2, 0.8)) < 1e-4
    angles = pib.get_joints(unit="rad")
    assert Profile().drawing_setup().tool.tip_in_base(angles) == pytest.approx(
        [0.35, 0.2, 0.8], abs=1e-4
    )
    with pytest.raises(UnreachableError):
        pib.move_to((2, 0, 1))
    assert pib.get_joints(unit="rad") == angles


def test_an_array_is_drawn_with_progress(pib):
    picture, shares = np.full((100, 200), 255, np.uint8), []
    picture[49:52, 20:180] = 0
    result = pib.draw(picture, paper="A5", progress=shares.append)
    assert result.report()["inked_percent"] == 100
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_pens_are_changed_through_the_callback(pib):
    asked = []
    assert len(pib.draw(TWO_PENS, change_pen=asked.append).ink) == 2
    assert asked == ["put in the pen blue, then resume"]


def test_a_background_call_can_be_waited_for_and_cancelled(pib):
    shares = []
    task = pib.start(pib.draw, TWO_PENS, change_pen=lambda _: pib.pause(), progress=shares.append)
    wait_until(lambda: shares)
    with pytest.raises(TimedOutError):
        task.wait(0)
    task.cancel()
    with pytest.raises(CancelledError):
        task.wait(60)
    assert len(pib.draw(text="I").ink) >= 1


def test_a_drawing_can_be_awaited_by_a_call_that_has_not_started_it(pib):
    waiting, go_on, shares = threading.Event(), threading.Event(), []
    drawing = pib.start(pib.draw, TWO_PENS, change_pen=lambda _: waiting.set() or go_on.wait(60))
    assert waiting.wait(60)
    result = pib.wait_for_drawing(progress=lambda share: (shares.append(share), go_on.set()))
    assert 0 < shares[0] < 1 == shares[-1]
    assert result.report() == drawing.wait(60).report()


def test_a_stop_holds_until_it_is_released(pib):
    pib.stop()
    with pytest.raises(RobotError, match="stopped"):
        pib.set_joint(Joint.TURN_HEAD, 20)
    pib.release()
    pib.set_joint(Joint.TURN_HEAD, 30)
    assert pib.get_joint(Joint.TURN_HEAD) == pytest.approx(30)


def test_a_file_goes_by_its_content_and_a_bad_one_is_named(pib, tmp_path):
    assert pib.draw(EXAMPLES / "oak-leaf.png", fill="none", paper="A6").report()["strokes"]
    (tmp_path / "b\u00e4r.png").write_text("no picture")
    with pytest.raises(InputError, match="b\u00e4r"):
        pib.draw(tmp_path / "b\u00e4r.png")


def test_trajectories_run_from_memory_and_from_a_file(pib, tmp_path):
    pib.run_trajectory(generate_trajectory(Sketch((1, 0.5), LINES), paper="100x80"))
    Trajectory(["elbow_right"], [0, 2], [[0.2], [0.6]], [[0], [0]]).save(tmp_path / "bend.json")
    pib.run_trajectory(tmp_path / "bend.json")
    assert pib.get_joint("elbow_right", "rad") == pytest.approx(0.6)


def test_sound_goes_through_the_audio_node(pib):
    shares = []
    pib.play_audio(np.zeros((800, 2)), output="file", progress=shares.append)
    assert shares[-1] == 1
    with pytest.raises(InputError, match="volume"):
        pib.speak("Hello", volume=-3, output="file")


def test_a_simulated_pib_without_a_speaker_warns_and_goes_on(tmp_path, monkeypatch):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with Robot() as silent:
        with pytest.warns(UserWarning, match="silent.*libportaudio2"):
            silent.play_audio([0.0] * 1600)
        with pytest.raises(UnavailableError, match="libportaudio2"):
            silent.play_audio([0.0] * 1600, output="local")


def test_mistakes_are_named(pib):
    with pytest.raises(InputError, match="no setting 'colour'"):
        pib.draw(text="a", colour="red")
    with pytest.raises(InputError, match="try elbow_left"):
        pib.get_joint("elbow_lft")
    with pytest.raises(InputError, match="fraction"):
        pib.go_home(speed=150)
    with pytest.raises(UnavailableError, match="not connected"):
        Robot().go_home()


@pytest.mark.filterwarnings("ignore:the simulated pib is silent")
def test_the_example_script_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    script = EXAMPLES / "first_script.py"
    monkeypatch.setattr(sys, "argv", [str(script)])  # An argument would name a real robot.
    exec(script.read_text(), {"__file__": str(script)})
    assert "The elbow is at 22.5 degrees." in capsys.readouterr().out
    assert (tmp_path / "pib-out" / "ink.png").is_file()


@pytest.mark.parametrize("seen", [False, True])
def test_a_programs_own_error_in_the_background_leaves_no_node_running(seen):
    def mistake():
        raise ValueError("a mistake")

    before = set(psutil.Process().children(recursive=True))
    with nullcontext() if seen else pytest.raises(ValueError, match="a mistake"), Robot() as robot:
        started = set(psutil.Process().children(recursive=True)) - before
        nodes = [process for process in started if process.net_connections("udp")]
        task = robot.start(mistake)
        with pytest.raises(ValueError) if seen else nullcontext():
            task.wait() if seen else wait_until(lambda: task.done)
    assert len(nodes) == 2
    assert not any(node.is_running() for node in nodes)


def test_planning_needs_no_ros():
    program = "import sys, pib_client; pib_client.generate_trajectory(sys.argv[1])\n"
    program += "print('rclpy' in sys.modules)"
    command = [sys.executable, "-c", program, EXAMPLES / "cat.png"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "False\n"
