"""The picture drawn through each stand-in pib, with its ramps and latency, in real time."""

import math
import os
import tempfile
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

from benchmarks.figures import Figure
from pib_client.drawings import file_fields
from pib_core.ros.messages import plan_from_msg
from pib_core.trajectory import Trajectory
from pib_interfaces.msg import JobStatus
from tests.stand_ins.rig import Rig
from tests.support import wait_until

STAND_INS = {
    "rosbridge, 0.5": ("rosbridge", "0.5"),
    "rosbridge, newest": ("rosbridge", "newest"),
    "tinkerforge": ("tinkerforge", "newest"),
}


def measure(picture: Path) -> Iterable[Figure]:
    with ExitStack() as stack:
        state = stack.enter_context(tempfile.TemporaryDirectory())
        stack.enter_context(patch.dict(os.environ, XDG_STATE_HOME=state))
        rigs = [  # They begin in pib's own start pose.
            stack.enter_context(Rig(backend, shape=shape, joints={}))
            for backend, shape in STAND_INS.values()
        ]
        with ThreadPoolExecutor(len(rigs)) as pool:
            jobs = list(pool.map(lambda rig: _draw(rig, picture), rigs))
        for name, rig, (plan, seconds) in zip(STAND_INS, rigs, jobs, strict=True):
            missing, stray = (1000 * error for error in rig.ink_errors(plan))
            yield Figure(f"{name}: planned line farthest from any ink", missing, "mm", at_most=1)
            yield Figure(f"{name}: ink farthest from the plan", stray, "mm", at_most=1)
            yield Figure(f"{name}: drawing time over the plan's", seconds / plan.duration, "x")
            yield Figure(f"{name}: a pulled cable ends the job", _abort_time(rig, plan), "s", 1)


def _draw(rig: Rig, picture: Path) -> tuple[Trajectory, float]:
    rig.session.require("sketch")
    job = rig.start_job(single_pen=True, **file_fields(picture))
    wait_until(lambda: rig.status.state == JobStatus.DRAWING or job.done)
    start = time.monotonic()
    wait_until(lambda: rig.status.state != JobStatus.DRAWING or job.done, math.inf)
    seconds = time.monotonic() - start
    return plan_from_msg(job.result().plan), seconds


def _abort_time(rig: Rig, plan: Trajectory) -> float:
    job = rig.draw(plan)
    wait_until(rig.ink)
    start = time.monotonic()
    rig.pib.network(rig.backend).cut(silently=True)
    job.wait()
    return time.monotonic() - start
