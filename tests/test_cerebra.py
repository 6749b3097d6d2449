"""The example for Cerebra, run as pib's program runner does: unbuffered, and ended by SIGTERM."""

import os
import subprocess
import sys

import pytest

from pib_bringup import SystemSettings
from pib_client.session import Session
from pib_interfaces.msg import JobStatus
from tests.support import EXAMPLES, read_until, wait_until

EXAMPLE = (EXAMPLES / "cerebra_program.py").read_text()
EXAMPLE_URL = "ws://localhost:9091/?secret=SECRET"
# The comment makes it need the longest kind of WebSocket frame.
TWO_COLOURS = f"""<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><!--{" " * 2**16}-->
<path d="M1 1H8" stroke="red"/><path d="M1 8H8" stroke="blue"/></svg>"""


@pytest.fixture(scope="module")
def session(isolation):
    settings = SystemSettings(real_time=False, bridge=True, bridge_port=0)
    with Session.start(settings, ("executor", "sketch", "ik", "draw", "bridge")) as started:
        yield started


@pytest.fixture
def start(session, tmp_path):
    def start(*arguments, program=EXAMPLE):
        url = session.topic("bridge/url").get(30).data
        assert EXAMPLE_URL in program
        (file := tmp_path / "program.py").write_text(program.replace(EXAMPLE_URL, url))
        return subprocess.Popen(
            [sys.executable, "-I", "-S", "-u", file, *arguments],  # without any library
            env={"LD_LIBRARY_PATH": os.environ.get("LD_LIBRARY_PATH", "")},
            cwd=tmp_path,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    return start


def test_it_writes_its_arguments(session, start):
    output, errors = start("Hi", "pib").communicate(timeout=60)
    assert output.endswith("the drawing is finished\n"), errors
    assert session.topic("job_status").get().name == "Hi pib"
    assert len(session.ink()[0]) > 5


def test_the_stop_button_ends_the_job_too(session, start, tmp_path):
    (tmp_path / "two.svg").write_text(TWO_COLOURS)
    process = start(program=EXAMPLE.replace('or "Hello"', ', "two.svg"'))
    assert "put in the pen" in read_until(process, JobStatus.CHANGING_PEN)
    process.terminate()
    assert process.communicate(timeout=60)[1] == "the job is cancelled\n"
    wait_until(lambda: session.topic("job_status").get().state == JobStatus.CANCELLED)


def test_so_does_a_reader_that_has_gone(session, start, tmp_path):
    (tmp_path / "two.svg").write_text(TWO_COLOURS)
    with start(program=EXAMPLE.replace('or "Hello"', ', "two.svg"')) as process:
        process.stdout.close()
        assert "Broken pipe" in process.stderr.read()
    wait_until(lambda: session.topic("job_status").get().state == JobStatus.CANCELLED)


def test_a_refusal_is_one_line_and_a_failure(session, start):
    session.stop()
    try:
        process = start()
        errors = process.communicate(timeout=60)[1]
    finally:
        session.release()
    assert (process.returncode, errors.count("\n"), "stop" in errors) == (1, 1, True), errors
