"""The shared cases, one for each kind of input that has been misread."""

import subprocess
import sys


def test_all_cases_hold(shared):
    command = [sys.executable, shared / "tools" / "cases.py", shared / "cases"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
