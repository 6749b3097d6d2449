"""The picture drawn through each stand-in pib, with its ramps and latency, in real time."""

import math
import os
import random
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks.figures import Figure
from pib_client.drawings import file_fields
from pib_core.joints import MOTORS
from pib_core.ros.messages import plan_from_msg
from pib_core.trajectory import Trajectory
from pib_interfaces.msg import JobStatus
from tests.stand_ins.rig import Rig
from tests.support import wait_until

# The backend, the shape and the latency of each. Those of a group draw at the same time.
GROUPS = (
    {
        "newest": ("rosbridge", "newest", "measured"),
        "pib5": ("rosbridge", "serial", "measured"),
        "tinkerforge": ("tinkerforge", "newest", True),
    },
    {
        "newest, slow network": ("rosbridge", "newest", True),
        "radians, slow network": ("rosbridge", "radians", True),
        "0.5, slow network": ("rosbridge", "0.5", True),
    },
)
STOPS = 8


def measure(picture: Path) -> Iterable[Figure]:
    for group in GROUPS:
        yield from _measure(group, picture)


def _measure(group: Mapping[str, tuple[str, str, Any]], picture: Path) -> Iterator[Figure]:
    with ExitStack() as stack:
        state = stack.enter_context(tempfile.TemporaryDirectory())
        stack.enter_context(patch.dict(os.environ, XDG_STATE_HOME=state))
        rigs = [  # They begin in pib's own start pose.
            stack.enter_context(Rig(backend, shape=shape, latency=latency, joints={}))
            for backend, shape, latency in group.values()
        ]
        with ThreadPoolExecutor(len(rigs)) as pool:
            jobs = list(pool.map(lambda rig: _draw(rig, picture), rigs))
        for name, rig, (plan, seconds) in zip(group, rigs, jobs, strict=True):
            missing, stray = (1000 * error for error in rig.ink_errors(plan))
            # A serial servo's own ramp decides its ink, and the stand-in's is only an assumption.
            allowed = math.inf if rig.pib.shape.serial else 1.0
            yield Figure(f"{name}: planned line farthest from any ink", missing, "mm", allowed)
            yield Figure(f"{name}: ink farthest from the plan", stray, "mm", allowed)
            yield Figure(
                f"{name}: drawing time over the plan's", seconds / plan.duration, "x", 1.15
            )
            halt = _stop_time(rig, plan)
            yield Figure(f"{name}: a stop halts the targets, worst of {STOPS}", halt, "s", 0.2)
            yield Figure(f"{name}: a pulled cable ends the job", _abort_time(rig, plan), "s", 1)


def _draw(rig: Rig, picture: Path) -> tuple[Trajectory, float]:
    rig.session.require("sketch")
    job = rig.start_job(single_pen=True, **file_fields(picture))
    wait_until(lambda: rig.status.state == JobStatus.DRAWING or job.done)
    start = time.monotonic()
    wait_until(lambda: rig.status.state != JobStatus.DRAWING or job.done, math.inf)
    seconds = time.monotonic() - start
    return plan_from_msg(job.result().plan), seconds


def _stop_time(rig: Rig, plan: Trajectory) -> float:
    """Return the longest time from calling `stop` to the last change of any servo's target."""
    job, chance, times = rig.draw(plan), random.Random(0), []
    for count in range(STOPS):
        if count:
            job = rig.start_job(resume=True)
        rig.wait_for(JobStatus.DRAWING)
        time.sleep(chance.uniform(2.5, 3.5))
        start = time.monotonic()
        rig.session.stop()
        job.wait()
        time.sleep(1.0)
        times.append(max(rig.pib.channel(name).aimed_at for name in MOTORS) - start)
        rig.session.release()
    return float(max(times))


def _abort_time(rig: Rig, plan: Trajectory) -> float:
    job = rig.draw(plan)
    rig.wait_for(JobStatus.DRAWING)
    rig.pib.servos.forget()
    wait_until(rig.ink)
    start = time.monotonic()
    rig.pib.network(rig.backend).cut(silently=True)
    job.wait()
    return time.monotonic() - start
