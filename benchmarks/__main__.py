"""Run the benchmarks and print their figures as Markdown tables."""

import argparse
import importlib
import os
import sys
from pathlib import Path

# Each is a module with `measure(picture: Path) -> Iterable[Figure]`.
AREAS = (
    "job",
    "sketch",
    "vision",
    "planner",
    "busy",
    "arms",
    "ik",
    "motion",
    "executor",
    "hardware",
    "soak",
    "audio",
    "view",
    "classroom",
    "fleet",
    "hall",
    "calibration",
    "tasks",
    "grasps",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="pib benchmark", description=__doc__)
    parser.add_argument("areas", nargs="*", metavar="AREA", help=f"any of {', '.join(AREAS)}")
    parser.add_argument(
        "--picture", type=Path, default=Path("examples/cat.png"), help="the line art to work on"
    )
    options = parser.parse_args()
    for area in set(options.areas).difference(AREAS):
        parser.error(f"there is no area {area!r}")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    all_hold = True
    for area in options.areas or AREAS:
        print(f"\n### {area}\n\n| Figure | Measured | Target |\n|---|---|---|", flush=True)
        for figure in importlib.import_module(f"benchmarks.{area}").measure(options.picture):
            print(figure.row(), flush=True)
            all_hold &= figure.holds
    return 0 if all_hold else 1


if __name__ == "__main__":
    sys.exit(main())
