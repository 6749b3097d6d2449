"""Other arms than pib's draw the cat, judged by Pinocchio's kinematics and Coal's collisions."""

import math
import time
from collections.abc import Iterable
from pathlib import Path

from benchmarks.arm_judge import judged, original_urdf
from benchmarks.figures import CAT, Figure, median_seconds
from pib_core import Profile, Sketch
from pib_ik import PlanSettings, load_model, sketch_to_trajectory
from pib_ik.drawing import profile_for
from pib_sketch import image_to_sketch

ARMS = ("so101", "ur5", "panda", "rail_arm")


def measure(picture: Path) -> Iterable[Figure]:
    sketch = image_to_sketch(CAT)
    sketch_to_trajectory(sketch)  # which loads the compiled code
    for name in ARMS:
        yield from _drawn_by(name, sketch)


def _drawn_by(name: str, sketch: Sketch) -> Iterable[Figure]:
    model, start = load_model(name), time.perf_counter()
    profile_for(model, Profile())
    yield Figure(f"{name}: reading meshes, placing the paper", time.perf_counter() - start, "s")
    seconds = median_seconds(lambda: sketch_to_trajectory(sketch, model=model))
    yield Figure(f"{name}: planning", 1000 * seconds, "ms")
    verdict = judged(model, sketch_to_trajectory(sketch, model=model), original_urdf(name))
    yield Figure(f"{name}: off the line, at worst", 1000 * verdict.off_line, "mm", at_most=0.1)
    yield Figure(f"{name}: off the paper, at worst", 1000 * verdict.off_paper, "mm", at_most=0.1)
    yield Figure(f"{name}: the pen's tilt", math.degrees(verdict.tilt), "deg", at_most=30)
    yield Figure(f"{name}: pairs of shapes that meet", len(verdict.hits), "", at_most=0)
    yield Figure(f"{name}: least room to a joint limit", verdict.room, "rad or m", at_least=0)
    yield Figure(f"{name}: speed / its limit", verdict.speed, "", at_most=1)
    share = verdict.acceleration / PlanSettings.joint_acceleration
    yield Figure(f"{name}: acceleration / its limit", share, "", at_most=1)
