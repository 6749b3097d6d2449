"""The scenario and the stopwatch that both sides of the fleet benchmark share.

It needs only Python's own library, as the two have no environment in common.
"""

import gc
import json
import math
import random
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

STEP, HANDLING = 0.1, 1.0  # s; the second is for picking, and for placing
SPACING, LEG = 2.0, 5.0  # m
DECK, BOX, ASIDE = 0.2, 0.3, 0.7  # m: a trolley's height, a box's side, and how far left it lies
# At 1 m/s and 1 m/s2 two legs take 12 s. The peer loses a step or two between actions.
STEPS = {"driving": 125, "crossing": 125, "carrying": 150}


class Errand:
    """Robots on a square grid drive two legs: along x and y, or if crossing, each its own way."""

    def __init__(self, kind: str, count: int) -> None:
        columns, dice = math.isqrt(count - 1) + 1, random.Random(0)
        self.carries, self.steps = kind == "carrying", STEPS[kind]
        self.starts = [(i % columns * SPACING, i // columns * SPACING) for i in range(count)]
        # One more stands in the way of one robot, to show that collisions are looked for.
        self.parked = (columns - 1) * SPACING + LEG - 1, 0.0
        self.ways: list[list[tuple[float, float]]] = []
        for x, y in self.starts:
            self.ways.append([])
            for bearing in (0, math.pi / 2):
                bearing = dice.uniform(0, math.tau) if kind == "crossing" else bearing
                x, y = x + LEG * math.cos(bearing), y + LEG * math.sin(bearing)
                self.ways[-1].append((x, y))


def serve(side: Callable[..., Any]) -> None:
    """Run the errand that the arguments name, and write what came of it to the file they name."""
    file, kind, count, *model = sys.argv[1:]
    errand = Errand(kind, int(count))
    simulator, states, cpu, wall = side(errand, *model), [], 0.0, 0.0
    steps = [simulator.give_orders, *[simulator.step] * errand.steps]
    gc.collect()  # What the set-up has left to collect is no cost of the run.
    for half in (steps[: len(steps) // 2], steps[len(steps) // 2 :]):
        began = time.process_time(), time.perf_counter()
        for step in half:
            step()
        cpu, wall = cpu + time.process_time() - began[0], wall + time.perf_counter() - began[1]
        states.append(simulator.state())
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    outcome = {"cpu": cpu / errand.steps, "wall": wall / errand.steps, "memory": int(peak) / 1024}
    Path(file).write_text(json.dumps({**outcome, "states": states}))
