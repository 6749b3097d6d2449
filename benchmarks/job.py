"""`./pib draw` as a user runs it, with the simulator running free."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.figures import Figure

SCRIPT = Path(__file__).resolve().parent.parent / "pib"
MEGABYTE = 1e6


def _resident_bytes(command: psutil.Process) -> int:
    """Sum over the command and its nodes, so that shared libraries count once for each."""
    total = 0
    with suppress(psutil.Error):
        for process in (command, *command.children(recursive=True)):
            total += process.memory_info().rss
    return total


def measure(picture: Path) -> Iterable[Figure]:
    with tempfile.TemporaryDirectory() as out:
        start, peak = time.perf_counter(), 0
        command = psutil.Popen(
            [sys.executable, SCRIPT, "draw", picture, "--out", out], stdout=subprocess.DEVNULL
        )
        while command.poll() is None:
            peak = max(peak, _resident_bytes(command))
            time.sleep(0.03)
        seconds = time.perf_counter() - start
        report = json.loads(Path(out, "report.json").read_text())
    yield Figure("`./pib draw`, start to end", seconds, "s", at_most=10)
    yield Figure("Peak memory, all processes added up", peak / MEGABYTE, "MB", at_most=500)
    yield Figure("Ink off its line on the ideal arm, at worst", report["error_max_mm"], "mm")
    yield Figure("Time that the robot would take", report["drawing_time_s"], "s")
