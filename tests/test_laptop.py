"""What works without ROS. `.ci/laptop` runs this on a real install that has none.

Elsewhere, ROS is hidden from the commands.
"""

import json
import os
import re
import subprocess
import sys
from functools import partial
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.support import EXAMPLES, bridged_pib, read_until, running_pib

pytestmark = pytest.mark.long

HIDING = (
    "import sys; sys.modules.update(dict.fromkeys(['rclpy', 'pib_interfaces', 'tinkerforge']))\n"
)
HIDING += "sys.modules.update(dict.fromkeys(f'{n}_msgs' for n in ('std', 'sensor', 'control')))\n"
INSTALL = os.environ.get("PIB_LAPTOP")  # a virtual environment's folder
if INSTALL:
    PYTHON, PIB = [f"{INSTALL}/bin/python", "-c"], [f"{INSTALL}/bin/pib"]
else:
    PYTHON = [sys.executable, "-c", HIDING + "exec(sys.argv.pop(1))"]
    PIB = [*PYTHON, "import pib_client.__main__"]


def variables():
    if not INSTALL:
        return None
    kept = {key: value for key, value in os.environ.items() if re.match("XDG_|HF_|HOME|SSL_", key)}
    return {**kept, "PATH": f"{INSTALL}/bin"}


@pytest.fixture
def run(tmp_path):
    def run(*command, succeeds=True):
        options = {"capture_output": True, "text": True, "env": variables(), "cwd": tmp_path}
        done = subprocess.run(list(map(str, command)), **options)
        assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done.stdout if succeeds else done.stderr

    return run


@pytest.fixture
def pib(run):
    return partial(run, *PIB)


def test_there_is_no_ros_and_every_command_loads(run):
    program = """if True:
        from pib_client.cli.main import COMMANDS, parser_for
        from pib_core.ros.interfaces import HAS_ROS
        print(HAS_ROS, len([parser_for(name) for name in COMMANDS]) > 20)"""
    assert run(*PYTHON, program) == "False True\n"


def test_it_sketches_plans_and_draws(pib, tmp_path):
    pib("sketch", EXAMPLES / "balloon.svg", "--fill", "none", "-o", "sketch.json")
    pib("plan", "sketch.json", "-o", "plan.json")
    assert "100 % of the lines" in pib("draw", "sketch.json")
    planned, drawn = (
        json.loads((tmp_path / each / "plan.json").read_text()) for each in (".", "pib-out")
    )
    assert drawn["times"] == pytest.approx(planned["times"])
    assert (tmp_path / "pib-out" / "ink.png").stat().st_size


@pytest.mark.exhaustive
def test_it_speaks_checks_itself_and_runs_the_example(pib, run, tmp_path):
    assert "Wrote" in pib("say", "Hello", "-o", "hello.wav")
    assert (tmp_path / "hello.wav").stat().st_size > 10_000
    assert "no ROS 2 here" in pib("doctor")
    pib("examples")
    assert "22.5 degrees" in run(
        *PYTHON, "import runpy; runpy.run_path('examples/first_script.py')"
    )
    assert "100 % of the lines" in pib("draw", "examples/sailboat.jpg")


@pytest.mark.exhaustive
def test_it_runs_a_fleet_but_exposes_none(pib):
    assert "45 done. Collisions: 0" in pib("fleet", EXAMPLES / "warehouse.yaml")
    assert "needs ROS 2" in pib("fleet", EXAMPLES / "classroom.yaml", succeeds=False)


@pytest.mark.parametrize(
    "words", ["up", "stop --robot 127.0.0.1", "joints --robot 127.0.0.1", "pause --attach"]
)
def test_what_needs_ros_points_to_the_url(pib, words):
    assert re.fullmatch(r"pib: .* needs ROS 2, .* --url.*\n", pib(*words.split(), succeeds=False))


@pytest.mark.exhaustive
def test_it_reaches_nodes_by_their_url(pib, run):
    program = """if True:
        import sys, pib_client
        with pib_client.Robot(url=sys.argv[1]) as pib:
            pib.move_to((0.35, 0.2, 0.8))
            pib.set_joint("elbow_right", 40)
            pib.play_audio([0.0] * 160, output="file")
            print(round(pib.get_joint("elbow_right")), pib.draw(text="I").report()["strokes"])"""
    with bridged_pib() as nodes:
        assert "100 % of the lines" in pib(
            "draw", EXAMPLES / "oak-leaf.png", "--fill", "none", "--url", nodes.url
        )
        assert run(*PYTHON, program, nodes.url) == "40 1\n"
        assert nodes.url in pib("links", "--url", nodes.url)
        for flags, words in (((), "Open"), (("--classroom",), "pupils")):
            command = (
                "view",
                *flags,
                "--view-host",
                "127.0.0.1",
                "--view-port",
                0,
                "--url",
                nodes.url,
            )
            with running_pib(*command, program=PIB, env=variables()) as page:
                link = re.search(r"http\S+", read_until(page, words))[0]
                assert b"<title>pib" in build_opener(ProxyHandler({})).open(link).read()
            assert page.returncode == 0
