"""Picture to plan beside pib-sdk on a busy machine, with the thread pools that a program gets."""

import json
import os
import subprocess
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from benchmarks.figures import Figure, medians_in_turns

CORES = os.cpu_count() or 1
LOADS = {"quiet": 0, "all cores but one busy": CORES - 1, "twice overloaded": 2 * CORES}
SPIN = "import os; parent = os.getppid()\nwhile os.getppid() == parent: pass"
RUNS = 9


def measure(picture: Path) -> Iterable[Figure]:
    variables = {key: value for key, value in os.environ.items() if "_NUM_THREADS" not in key}
    output = subprocess.check_output([sys.executable, "-m", __name__, picture], env=variables)
    for load, (ours, theirs) in json.loads(output).items():
        yield Figure(f"Picture to plan, {load}: ours", ours, "s")
        yield Figure(f"Picture to plan, {load}: pib-sdk", theirs, "s")
        yield Figure(f"Picture to plan, {load}: ours / pib-sdk", ours / theirs, "", at_most=0.2)


def _timed(picture: Path, load: int) -> list[float]:
    from benchmarks.planner import picture_to_plan_works

    works = picture_to_plan_works(picture)
    with ExitStack() as stack:
        for _ in range(load):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", SPIN])).kill)
        return medians_in_turns(works, RUNS)


if __name__ == "__main__":
    print(json.dumps({name: _timed(Path(sys.argv[1]), load) for name, load in LOADS.items()}))
