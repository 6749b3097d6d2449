"""Fifty seeded jobs on the stand-in pib, each hit by a kill or a dropped connection and resumed."""

import os
import sys
import tempfile
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import patch

from benchmarks.figures import Figure
from pib_core.errors import PibError
from tests.stand_ins.mishaps import MISHAPS, Aftermath, survive
from tests.stand_ins.rig import Rig

JOBS = 50
LANES = (
    ("rosbridge", "0.5"),
    ("rosbridge", "newest"),
    ("tinkerforge", "0.5"),
    ("tinkerforge", "newest"),
)
TOLERANCE = 1.0  # mm


def measure(picture: Path) -> Iterable[Figure]:
    with (
        tempfile.TemporaryDirectory() as state,
        patch.dict(os.environ, XDG_STATE_HOME=state),
        ThreadPoolExecutor(len(LANES)) as pool,
    ):
        ends = [end for lane in pool.map(_run_lane, range(len(LANES))) for end in lane]
    missing, stray = [1000 * end.missing for end in ends], [1000 * end.stray for end in ends]
    whole = sum(max(errors) <= TOLERANCE for errors in zip(missing, stray, strict=True))
    yield Figure("Jobs that end with no missing and no stray ink", whole, "", at_least=JOBS)
    yield Figure("Jobs hit with the pen on the paper", sum(end.pen_was_down for end in ends), "")
    yield Figure("Planned line farthest from any ink", max(missing), "mm", at_most=TOLERANCE)
    yield Figure("Ink farthest from the plan", max(stray), "mm", at_most=TOLERANCE)


def _run_lane(lane: int) -> list[Aftermath]:
    backend, shape = LANES[lane]
    ends = []
    with Rig(backend, shape=shape, seed=lane) as rig:
        for seed in range(lane, JOBS, len(LANES)):
            mishap = MISHAPS[seed % len(MISHAPS)]
            try:
                ends.append(survive(rig, mishap, seed))
                if 1000 * max(ends[-1].missing, ends[-1].stray) > TOLERANCE:
                    print(f"Job {seed}, {backend}, {mishap}: {ends[-1]}", file=sys.stderr)
            except PibError as error:
                print(f"Job {seed}, {backend}, {mishap}: {error}", file=sys.stderr)
    return ends
