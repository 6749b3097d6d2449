"""Seeded jobs that are hit by a kill or a dropped connection, and then resumed."""

import random
import time
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pib_core.errors import InputError, PibError
from pib_core.sketch import Sketch
from pib_interfaces.msg import JobStatus
from tests.stand_ins.rig import NODES
from tests.support import wait_until

KILLS = {"executor killed": ("executor",), "draw node killed": ("draw",), "all killed": NODES}
DROPS = {"connection reset": False, "cable pulled": True}  # whether it happens in silence
MISHAPS = (*KILLS, *DROPS)
PAPER = "55x45"  # mm
PEN_SPEED = 0.025  # m/s, at which most of the time is spent on the paper
APPROACH = 1.0  # s before the plan begins in which a mishap may fall too
STATUS_PERIOD = 0.2  # s
REFLEX_TIME = 3.5  # s at most until the nodes that are left are stopped


@dataclass(frozen=True)
class Aftermath:
    """In metres: how far the worst missing ink is from any ink, and stray ink from the plan."""

    missing: float
    stray: float
    pen_was_down: bool


def scribble(chance):
    """Return an arc, a zigzag and a dot."""
    turns = chance.uniform(0, 6) + np.linspace(0, chance.uniform(2, 2 * np.pi), 30)
    arc = (0.25, 0.35) + chance.uniform(0.1, 0.2) * np.column_stack([np.cos(turns), np.sin(turns)])
    zigzag = [(chance.uniform(0.55, 1.0), chance.uniform(0.0, 0.7)) for _ in range(3)]
    return Sketch((1.0, 0.7), [arc, np.array(zigzag), np.array([(0.5, chance.uniform(0, 0.7))])])


def survive(rig, mishap, seed):
    chance = random.Random(seed)
    plan = rig.plan(scribble(chance), paper=PAPER, pen_speed=PEN_SPEED)
    job = rig.draw(plan)
    # By the job's own progress, so that a slow machine is hit in the same places.
    moment = chance.uniform(-APPROACH, plan.duration)
    started = JobStatus.APPROACHING, JobStatus.DRAWING
    wait_until(lambda: job.done or (rig.status.state in started and rig.status.plan_time >= moment))
    if job.done:
        job.result()  # One that has failed before its mishap says why.
    time.sleep(chance.uniform(0, STATUS_PERIOD) if moment > 0 else -moment)
    pen_was_down = rig.pen_height() < 0.001
    if mishap in KILLS:
        for node in KILLS[mishap]:
            rig.process(node).kill()
        time.sleep(chance.uniform(0, REFLEX_TIME) if len(KILLS[mishap]) == 1 else 0)
        rig.stop_nodes()
        rig.start_nodes()
    else:
        network = rig.pib.network(rig.backend)
        network.cut(silently=DROPS[mishap])
        with suppress(PibError):
            job.result()
        network.mend()
        rig.wait_until_connected()
    with suppress(InputError):  # There is nothing to resume after the last stroke; the ink tells.
        rig.start_job(resume=True).result()
    return Aftermath(*rig.ink_errors(plan), pen_was_down)
