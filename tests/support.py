"""Running the pib command, and waiting, for the tests that span packages."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"
PIB = [sys.executable, "-m", "pib_client"]


def run_pib(*arguments, succeeds=True, **options):
    """Run the command. A failure must be told in one line."""
    command = [*PIB, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=170, **options)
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
