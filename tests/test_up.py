"""The nodes that `pib up` keeps running, driven over DDS from other processes."""

import subprocess
import sys

import numpy as np
import psutil
import pytest
from std_srvs.srv import Trigger

from pib_client import Joint, Robot
from pib_client.session import Session
from pib_core import InputError, RobotError
from pib_core.ros.messages import plan_from_msg
from pib_interfaces.action import Draw
from pib_interfaces.msg import JobStatus
from pib_interfaces.srv import FileToSketch
from tests.support import EXAMPLES, read_until, run_pib, running_pib, wait_until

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
    return session.topic(JobStatus, "job_status", latched=True).get()


def test_a_path_alone_is_enough_for_a_sketch_and_a_drawing(session):
    path = str(EXAMPLES / "cat.png")
    sketch = session.service(FileToSketch, "file_to_sketch").call(path=path).sketch
    before = session.joints()
    plan = plan_from_msg(session.action(Draw, "draw").start(path=path).result().plan)
    assert len(plan.drawing.strokes) == len(sketch.strokes.lengths) > 20
    after = session.joints()
    assert [after[name] for name in plan.joint_names] == pytest.approx(
        [before[name] for name in plan.joint_names]
    )
    wait_until(lambda: status(session).state == JobStatus.DONE)


@pytest.mark.parametrize("fields", [{}, {"text": "a", "path": "a.png"}])
def test_a_goal_needs_exactly_one_input(session, fields):
    with pytest.raises(InputError, match="exactly one"):
        session.action(Draw, "draw").start(**fields).result()


def test_a_job_waits_for_the_next_pen_and_keeps_other_jobs_out(session):
    draw = session.action(Draw, "draw")
    job = draw.start(data=TWO_COLOURS)
    wait_until(lambda: status(session).state == JobStatus.CHANGING_PEN)
    assert 0 < status(session).time_left < status(session).duration
    with pytest.raises(RobotError, match="is drawing"):
        draw.start(text="me too").result()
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
        session.service(Trigger, "pause").call()


def test_the_example_node_has_pib_write(session):
    command = [sys.executable, EXAMPLES / "greeter_node.py", "--ros-args", "-r", "__ns:=/room/pib1"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.stdout == "the drawing is finished\n", done.stderr
    wait_until(lambda: status(session).name == "Hi!")
