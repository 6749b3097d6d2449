"""pib under the real `ros2 launch`, on an installed ROS after `colcon build`."""

import os
import signal
import subprocess
from contextlib import contextmanager

import psutil
import pytest
from visualization_msgs.msg import MarkerArray

from pib_client import Robot
from pib_client.session import Session
from pib_core.ros.topics import LATCHED, Latest
from tests.support import ROOT, wait_until

pytest.importorskip("launch_ros")

NODES = ("executor", "sketch", "ik", "draw", "audio")


@contextmanager
def launched(*arguments, namespace=""):
    """Yield the launch, its nodes' processes by name and a session. No node may outlive it."""
    command = ["ros2", "launch", "pib_bringup", "pib.launch.py", "real_time:=false", *arguments]
    command += [f"namespace:={namespace}"] if namespace else []
    with (
        subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True) as launch,
        Session.attach(namespace) as session,
    ):
        try:
            wait_until(lambda: launch.poll() is not None or not session.missing_nodes(NODES))
            nodes = {child.name(): child for child in psutil.Process(launch.pid).children()}
            yield launch, nodes, session
        finally:
            if launch.poll() is None:
                os.killpg(launch.pid, signal.SIGINT)  # as Ctrl-C does
            launch.wait(30)
    wait_until(lambda: not any(map(is_alive, (nodes[name] for name in NODES))))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(("namespace", "frame"), [("", "base_link"), ("anna", "anna/base_link")])
def test_the_simulator_draws_and_ctrl_c_leaves_no_process(namespace, frame):
    with launched(namespace=namespace) as (launch, _, session), Robot(attach=namespace) as pib:
        assert pib.draw(text="Hi").report()["inked_percent"] == 100
        markers = Latest(session.node, MarkerArray, "markers", LATCHED)
        assert markers.get().markers[0].header.frame_id == frame
    assert launch.returncode == 0


def test_parameters_arrive_and_a_killed_launch_takes_its_nodes_along():
    example = ROOT / "launch" / "config" / "example.yaml"
    with launched(f"params_file:={example}", "frame_prefix:=n") as (launch, _, session):
        parameters = session.service("ik/get_parameters")
        speed, prefix = parameters.call(names=["pen_speed", "frame_prefix"]).values
        assert (speed.double_value, prefix.string_value) == (0.02, "n")
        launch.kill()


def test_pib_draws_on_without_audio_but_stops_without_its_ik_node():
    with launched() as (launch, nodes, _):
        nodes["audio"].kill()
        with Robot(attach="") as pib:
            assert pib.draw(text="I", speak=True).report()["inked_percent"] == 100
        nodes["ik"].kill()
        assert launch.wait(30) == 1
