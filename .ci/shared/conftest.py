"""Checks on the samples and with the judge in ../shared, which CI runs where that folder exists."""

import subprocess
import sys
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"


@pytest.fixture(scope="session")
def shared():
    return SHARED


@pytest.fixture(scope="session")
def judge():
    """Run the judge, assert that all its figures hold, and return them by name."""

    def run(*arguments):
        command = [sys.executable, SHARED / "tools" / "judge.py", *arguments]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return {row[:34].strip(): float(row[34:44]) for row in done.stdout.splitlines()[:-1]}

    return run
