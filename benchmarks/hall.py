"""A hall of thirty pibs in one process, which thirty attached programs each have draw a picture."""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.figures import Figure
from pib_core.errors import CancelledError

PIBS = 30
SCENARIO = f"""\
format: pib-fleet
version: 1
step: 0.1
target_speed: 1
robots:
  - {{model: pib, name: pib, count: {PIBS}, spacing: 2.0, expose: true}}
"""
GIVE_UP = 600.0  # s


def measure(picture: Path) -> Iterable[Figure]:
    from pib_bringup import private_domain

    with tempfile.TemporaryDirectory() as folder, private_domain() as domain:
        variables = {"ROS_DOMAIN_ID": str(domain), "XDG_STATE_HOME": folder, "ROS_HOME": folder}
        with patch.dict(os.environ, variables):
            yield from _lesson(Path(folder), picture)


def _lesson(folder: Path, picture: Path) -> Iterable[Figure]:
    from pib_fleet import Fleet
    from pib_fleet.ros import serving

    (scenario := folder / "hall.yaml").write_text(SCENARIO)
    pictures = [_picture(number, folder, picture) for number in range(PIBS)]
    began, lags = time.monotonic(), []
    with serving(fleet := Fleet.load(scenario)), ExitStack() as stack:
        start_up, pupils = time.monotonic() - began, []
        for name, file in zip(fleet.robots, pictures, strict=True):
            command = [sys.executable, "-m", __name__, name, str(file)]
            pupil = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            pupils.append(stack.enter_context(pupil))
            stack.callback(pupil.kill)
        # All thirty start, attach and send at the same moment, while the fleet keeps time.
        hearing = stack.enter_context(ThreadPoolExecutor(1)).submit(
            lambda: [pupil.stdout.readline() for pupil in pupils if pupil.stdout]
        )
        began, cpu = time.monotonic(), time.process_time()

        def watch(fleet: Fleet) -> None:
            lags.append(time.monotonic() - began - fleet.time)
            if hearing.done():
                raise CancelledError("all have drawn")

        fleet.every(0.0, watch)
        with suppress(CancelledError):
            fleet.run(GIVE_UP)
        wall, cpu = time.monotonic() - began, time.process_time() - cpu
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        if not hearing.done():
            for pupil in pupils:
                pupil.kill()
        hearing.result()
        done = [json.loads(told) for pupil in pupils if (told := pupil.communicate()[0])]
    yield Figure("Drawings finished", len(done), "", at_least=PIBS)
    if not done:
        return
    of = {key: np.array([each[key] for each in done]) for key in done[0]}
    yield Figure("Different plans", len(set(of["line_length_mm"])), "", at_least=PIBS)
    at_once = ((of["began"] <= of["began"][:, None]) & (of["began"][:, None] < of["ended"])).sum(1)
    yield Figure("Most pibs drawing at once", at_once.max(), "", at_least=PIBS)
    yield Figure("Ink from its plan, worst", of["error_max_mm"].max(), "mm", at_most=0.5)
    yield Figure("Plan inked, least", of["inked_percent"].min(), "%", at_least=100)
    yield Figure("Simulated / wall time", fleet.time / wall, "", at_least=0.99)
    yield Figure("Lag behind the wall clock, median", statistics.median(lags), "s", at_most=0.1)
    yield Figure("Lag behind the wall clock, worst", max(lags), "s")
    yield Figure("Planned time, median", np.median(of["drawing_time_s"]), "s")
    slowness = (of["ended"] - of["began"]) / of["drawing_time_s"]
    yield Figure("Drawing / planned time, least", slowness.min(), "", at_least=0.95)
    yield Figure("Drawing / planned time, worst", slowness.max(), "", at_most=1.05)
    yield Figure("Attaching, worst", of["attaching"].max(), "s")
    yield Figure("From the call to the first line, worst", (of["began"] - of["called"]).max(), "s")
    yield Figure("Start of the fleet", start_up, "s")
    yield Figure("CPU of the fleet", cpu / wall, "cores")
    yield Figure("CPU of all clients", of["cpu"].sum() / wall, "cores")
    yield Figure("Memory of the fleet", memory, "MB")


def _picture(number: int, folder: Path, picture: Path) -> Path:
    """Return the picture, turned and squeezed differently for each number."""
    from PIL import Image

    image = Image.open(picture).convert("RGBA")
    image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
    image = image.resize((image.width, round(image.height * (1 - number / PIBS / 3))))
    image = image.rotate(360 * number / PIBS, Image.Resampling.BICUBIC, True, fillcolor="white")
    image.save(file := folder / f"{number}.png")
    return file


def _pupil(namespace: str, picture: str) -> dict[str, Any]:
    from pib_client import Robot

    shares: list[tuple[float, float]] = []
    started = time.monotonic()
    with Robot(attach=namespace) as pib:
        called = time.monotonic()
        result = pib.draw(picture, progress=lambda share: shares.append((time.monotonic(), share)))
    times = {
        "attaching": called - started,
        "called": called,
        "began": max(at for at, share in shares if share == 0),
        "ended": min(at for at, share in shares if share > 0.9999),
        "cpu": time.process_time(),
    }
    print(flush=True)
    sys.stdin.read()  # Judging the ink must not slow those that still draw.
    return times | result.report()


if __name__ == "__main__":
    print(json.dumps(_pupil(*sys.argv[1:])))
