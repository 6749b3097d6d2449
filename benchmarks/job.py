"""`./pib draw` as a user runs it, with the simulator running free, beside our first release."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from benchmarks.figures import CAT, Figure, medians_in_turns
from portable.launcher import START_COMMAND
from portable.steps import ROOT

RELEASE = "1d49ef6"
RUNS = 5
MEGABYTE = 1e6


def _resident_bytes(command: psutil.Process) -> int:
    """Sum over the command and its nodes, so that shared libraries count once for each."""
    total = 0
    with suppress(psutil.Error):
        for process in (command, *command.children(recursive=True)):
            total += process.memory_info().rss
    return total


def _peak_bytes(words: list[Any]) -> int:
    command, peak = psutil.Popen(words, stdout=subprocess.DEVNULL), 0
    while command.poll() is None:
        peak = max(peak, _resident_bytes(command))
        time.sleep(0.03)
    return peak


def _release_variables(folder: Path) -> dict[str, str] | None:
    """Unpack the release, if git has it, and return the environment in which it is imported."""
    archive = folder / "release.tar"
    try:
        subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=ROOT, check=True)
        subprocess.run(["tar", "-xf", archive], cwd=folder, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    packages = os.pathsep.join(str(file.parent) for file in folder.glob("*/setup.py"))
    return {**os.environ, "PYTHONPATH": packages, "PYTHONDONTWRITEBYTECODE": ""}


def measure(picture: Path) -> Iterable[Figure]:
    """The release runs in our environment, so it is spared the time that `./pib` itself takes."""
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    with tempfile.TemporaryDirectory() as name:
        folder, draw = Path(name), ["draw", CAT, "--out"]
        ours: list[Any] = [sys.executable, ROOT / "pib", *draw, folder / "ours"]
        works = [partial(run, ours)]
        if variables := _release_variables(folder):
            theirs = [sys.executable, "-c", START_COMMAND, *draw, folder / "theirs"]
            works.append(partial(run, theirs, env=variables, cwd=folder))
        seconds, *before = medians_in_turns(works, RUNS)
        peak = _peak_bytes(ours)
        report = json.loads((folder / "ours" / "report.json").read_text())
    yield Figure("`./pib draw`, start to end", seconds, "s", at_most=10)
    for earlier in before:
        yield Figure(f"`pib draw` at {RELEASE}", earlier, "s")
        yield Figure(f"`./pib draw`: now / at {RELEASE}", seconds / earlier, "", at_most=0.5)
    yield Figure("Peak memory, all processes added up", peak / MEGABYTE, "MB", at_most=500)
    yield Figure("Ink off its line on the ideal arm, at worst", report["error_max_mm"], "mm")
    yield Figure("Time that the robot would take", report["drawing_time_s"], "s")
