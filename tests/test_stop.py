"""A stop, a pause and a job belong to the robot, however its address is spelled."""

import re
import shlex
import subprocess
from unittest import mock

import numpy as np
import pytest

from pib_core import Sketch
from pib_core.claims import robot_executors
from pib_core.files import user_folder
from tests.stand_ins.pib import StandInPib
from tests.stand_ins.rig import READY
from tests.support import read_until, run_pib, running_pib

HEAD = "turn_head_motor"


@pytest.fixture(scope="module")
def pib(isolation, tmp_path_factory):
    """A stand-in that is set up under its number, with `by_name` for its other spelling."""
    with StandInPib(joints=READY, latency=False) as pib, pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("work"))
        pib.profile().save(user_folder("config") / "127.0.0.1.json")
        pib.by_number = "--robot", pib.address("rosbridge")
        pib.by_name = "--robot", pib.by_number[1].replace("127.0.0.1", "localhost")
        yield pib


@pytest.fixture(scope="module")
def draw(pib):
    """`pib draw --robot`, paused over the start of a line."""
    Sketch((1.0, 0.3), [np.array([(0, 0.0), (1, 0.0)])]).save("line.json")
    command = "draw", "line.json", "--paper", "80x40", *pib.by_number
    with running_pib(*command, stderr=subprocess.PIPE) as process:
        read_until(process, "Approaching")
        run_pib("pause", *pib.by_number)
        read_until(process, "Paused")
        yield process


def advice(said):
    return shlex.split(re.search("`pib (.*)`", said)[1])


def test_a_robot_that_nothing_drives_can_be_stopped_and_released():
    stopped = run_pib("stop", "--robot", "localhost:1")
    assert "nothing on this machine is driving" in stopped.stderr
    assert "localhost:1 may move" in run_pib("release").stdout
    run_pib("stop", "--robot", "127.0.0.1:2")
    run_pib("stop", "--robot", "127.0.0.1:1")
    assert "name one with --robot" in run_pib("release", succeeds=False).stderr
    run_pib(*advice(stopped.stdout))
    assert "127.0.0.1:2 may move" in run_pib("release").stdout


def test_two_spellings_are_one_robot(pib, draw):
    assert "being driven" in run_pib("joints", *pib.by_name, succeeds=False).stderr
    run_pib("pause", *pib.by_name)


def test_the_advice_after_a_pause_works(pib, draw):
    def own_executor(address=""):  # Other tests drive robots on this machine too.
        return robot_executors(pib.by_number[1])

    named = run_pib("pause", *pib.by_number).stdout
    assert "goes on" in run_pib(*advice(named)).stdout
    with mock.patch("pib_client.cli.connection.robot_executors", own_executor):
        assert run_pib("pause").stdout == named
    read_until(draw, "Paused")


def test_a_paused_drawing_stays_paused_while_the_robot_is_stopped(pib, draw):
    run_pib("stop", *pib.by_number)
    assert "pib release" in run_pib("resume", *pib.by_number, succeeds=False).stderr
    run_pib("release", *pib.by_number)
    assert draw.poll() is None


def test_a_stop_outlives_the_command_and_holds_until_released(pib, draw):
    run_pib("speed", 5, *pib.by_number)
    run_pib("resume", *pib.by_number)
    read_until(draw, "Drawing")
    run_pib("stop", *pib.by_number)
    assert draw.wait(60) == 1
    pib.wait_until_still()
    pib.servos.forget()
    for words in (("joints", f"{HEAD}=70"), ("draw", "--text", "I")):
        assert "pib release" in run_pib(*words, *pib.by_name, succeeds=False).stderr
    assert pib.largest_move() == 0
    assert pib.by_number[1] in run_pib("release").stdout
    assert "Drew 1 strokes" in run_pib("resume", *pib.by_name).stdout
