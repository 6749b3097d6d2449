"""The nodes that `pib up` keeps running, driven over DDS from other processes."""

import subprocess
import sys

import numpy as np
import psutil
import pytest
from PIL import Image, ImageDraw

from pib_client import Joint, Robot
from pib_client.session import Session
from pib_core import InputError, RobotError
from pib_core.ros.messages import plan_from_msg
from pib_interfaces.msg import JobStatus
from tests.support import EXAMPLES, read_until, run_pib, running_pib, wait_until

DONE = "the drawing is finished"
TWO_COLOURS = b"""<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9">
<path d="M1 1H8" stroke="red"/><path d="M1 8H8" stroke="blue"/></svg>"""


@pytest.fixture(scope="module")
def session(isolation):
    with running_pib("up", "--no-real-time", "--namespace", "room/pib1") as process:
        read_until(process, "pib is up")
        nodes = psutil.Process(process.pid).children()
        with Session.attach("room/pib1") as attached:
            yield attached
    assert process.returncode == 0
    assert not any(node.is_running() for node in nodes)


def status(session):
    return session.topic("job_status").get()


def test_a_path_alone_is_enough_for_a_sketch_and_a_drawing(session, tmp_path):
    picture, path = Image.new("L", (300, 200), "white"), str(tmp_path / "rungs.png")
    for y in (40, 100, 160):
        ImageDraw.Draw(picture).line([(120, y), (180, y)], fill="black", width=3)
    picture.save(path)
    sketch = session.service("file_to_sketch").call(path=path).sketch
    before = session.joints()
    plan = plan_from_msg(session.action("draw").start(path=path).result().plan)
    assert len(plan.drawing.strokes) == len(sketch.strokes.lengths) == 3
    after = session.joints()
    assert [after[name] for name in plan.joint_names] == pytest.approx(
        [before[name] for name in plan.joint_names]
    )
    wait_until(lambda: status(session).state == JobStatus.DONE)


@pytest.mark.parametrize("fields", [{}, {"text": "a", "path": "a.png"}])
def test_a_goal_needs_exactly_one_input(session, fields):
    with pytest.raises(InputError, match="exactly one"):
        session.action("draw").start(**fields).result()


def test_a_job_waits_for_the_next_pen_and_keeps_other_jobs_out(session):
    draw = session.action("draw")
    job = draw.start(data=TWO_COLOURS)
    wait_until(lambda: status(session).state == JobStatus.CHANGING_PEN)
    assert 0 < status(session).time_left < status(session).duration
    with pytest.raises(RobotError, match="is drawing"):
        draw.start(text="me too").result()
    assert "`pib resume --attach room/pib1`" in run_pib("pause", "--attach", "room/pib1").stdout
    assert "goes on" in run_pib("resume", "--attach", "room/pib1").stdout
    assert job.result().success


def test_a_stop_from_the_command_line_holds_until_released(session):
    run_pib("stop", "--attach", "room/pib1")
    try:
        with Robot(attach="room/pib1") as pib, pytest.raises(RobotError, match="stop"):
            pib.set_joint(Joint.ELBOW_RIGHT, 90)
    finally:
        run_pib("release", "--attach", "room/pib1")
    run_pib("joints", "elbow_right=0.5", "--unit", "rad", "--attach", "room/pib1")
    assert np.isclose(session.joints()["elbow_right"], 0.5)
    with pytest.raises(RobotError, match="nothing to pause"):
        session.pause()


def test_the_example_node_has_pib_write(session):
    command = [sys.executable, EXAMPLES / "greeter_node.py", "--ros-args", "-r", "__ns:=/room/pib1"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.stdout == "the drawing is finished\n", done.stderr
    wait_until(lambda: status(session).name == "Hi!")


def test_the_brief_interfaces_answer_in_a_few_lines(session, tmp_path):
    told = []
    result = session.run("draw_brief", lambda feedback: told.append(feedback.status), text="Hi")
    assert (result.message, result.strokes > 2, result.duration > 10) == (DONE, True, True)
    assert len(told) == len(set(told)) < 20 and "planning" in told
    sketch, file = session.service("sketch_brief").call, tmp_path / "cat.svg"
    response = sketch(path=str(EXAMPLES / "cat.png"), output=str(file))
    assert response.strokes == file.read_text().count("<polyline") > 20
    assert len(str(result)) + len(str(response)) < 600
    for fields, cause in [
        ({"text": "a", "output": str(file)}, "exists already"),
        ({"text": "a", "output": str(tmp_path / "a.txt")}, "end it in"),
        ({}, "exactly one"),
    ]:
        with pytest.raises(InputError, match=cause):
            sketch(**fields)
