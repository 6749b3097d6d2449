"""Running the pib command, and waiting, for the tests that span packages."""

import io
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pytest

from pib_bringup import SystemSettings
from pib_client.cli.main import main
from pib_client.session import Session

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"
PIB = [sys.executable, "-m", "pib_client"]


def run_pib(*arguments, succeeds=True, input="", env=(), cwd=None):
    """Run the command in this process, which saves a second. A failure must be told in one line."""
    command, status = ["pib", *map(str, arguments)], 0
    streams = {"stdout": io.StringIO(), "stderr": io.StringIO()}
    with (
        mock.patch.multiple(sys, argv=command, stdin=_typed(input), **streams),
        mock.patch.dict(os.environ, env),
        mock.patch("signal.signal"),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.chdir(cwd or os.getcwd())
        try:
            main()
        except SystemExit as exit:
            status = exit.code
    stdout, stderr = (stream.getvalue() for stream in streams.values())
    if isinstance(status, str):  # Python prints it, and exits with 1.
        status, stderr = 1, f"{stderr}{status}\n"
    return _checked(subprocess.CompletedProcess(command, status, stdout, stderr), succeeds)


def spawn_pib(*arguments, succeeds=True, **options):
    """Run the command in a process of its own, as `run_pib` cannot from a second thread."""
    command = [*PIB, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=170, **options)
    return _checked(done, succeeds)


def complaint_of(*arguments, **options):
    """Return the one line with which the command fails."""
    return run_pib(*arguments, succeeds=False, **options).stderr


def _typed(text):
    return io.TextIOWrapper(io.BytesIO(text.encode()))


def _checked(done, succeeds):
    assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
    if not succeeds:
        assert done.stderr.startswith("pib: "), done.stderr
        assert done.stderr.count("\n") == 1, done.stderr
    return done


@contextmanager
def running_pib(*arguments, program=PIB, **options):
    """Start the command; at the end, give it Ctrl-C if it still runs."""
    options = {"stdout": subprocess.PIPE, "text": True, **options}
    with subprocess.Popen([*program, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            process.wait(30)


@contextmanager
def bridged_pib(nodes=("executor", "sketch", "ik", "draw", "audio"), **launch):
    """Yield a private system's session, with the `url` of its bridge."""
    settings = SystemSettings(**{"real_time": False, "bridge_port": 0, **launch})
    with Session.start(settings, (*nodes, "bridge")) as session:
        session.url = session.topic("bridge/url").get(60).data
        yield session


def read_until(process, words):
    for line in process.stdout:
        if words in line:
            return line
    raise AssertionError(f"the command ended without saying {words!r}")


def wait_until(condition, timeout=60):
    """Return the condition's value as soon as it is true."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.01)
    return value


def usually(default, *others):
    """Return test parameters of which all but the first are for the exhaustive run."""
    return [default, *(pytest.param(other, marks=pytest.mark.exhaustive) for other in others)]
