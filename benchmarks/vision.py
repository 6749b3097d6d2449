"""How fast pib sees and sketches a portrait, and how well it places a cup."""

import math
from collections.abc import Iterable
from pathlib import Path

import cv2
import numpy as np
from skimage import data

from benchmarks.figures import Figure, median_seconds
from pib_core.camera import IMAGE_SIZE, OPTICAL_FRAME
from pib_core.joints import HOME, MOTORS, PARTS
from pib_core.model import pib_model
from pib_core.paper import default_paper
from pib_sim import PhysicsSimulator
from pib_sketch import image_to_sketch
from pib_vision import find
from pib_vision.places import HeadView, placed

CUPS = 20
LOOKING_AT_PAPER = np.radians([-22, -45])


def _cup_error(seed: int, has_flaws: bool) -> float:
    """Return the metres by which a cup at a random place on the sheet is misplaced.

    The neck cannot show the whole of a cup at the near edge, which then gets no place.
    """
    random, paper = np.random.default_rng(seed), default_paper("left", "fist")
    x, y, z = paper.to_base(random.uniform(-0.45, 0.45, 2) * paper.size)
    simulator = PhysicsSimulator(seed if has_flaws else None)
    simulator.put_cup(x, y, random.uniform(0, math.tau))
    angles = {**HOME, **dict(zip(PARTS["head"], LOOKING_AT_PAPER, strict=True))}
    simulator.step(np.array([angles[name] for name in MOTORS]), 2.0)
    view = HeadView(pib_model().pose(OPTICAL_FRAME, angles), paper, simulator.camera())
    found = placed(find(view.rgb, "objects"), view, marker_size=0.04)
    places = [each.place for each in found if each.label == "cup" and each.place]
    return math.dist(places[0], (x, y, z)) if places else math.inf


def measure(picture: Path) -> Iterable[Figure]:
    frame = cv2.resize(data.astronaut()[:288], IMAGE_SIZE, interpolation=cv2.INTER_CUBIC)
    rate = 1 / median_seconds(lambda: find(frame, "faces"), 30)
    yield Figure("Faces in a 1280 x 720 frame", rate, "a second", at_least=10)
    yield Figure("Objects in that frame", median_seconds(lambda: find(frame, "objects")), "s")
    for name, photo in (("that frame", frame), ("12 megapixels", cv2.resize(frame, (4608, 2592)))):
        seconds = median_seconds(lambda: image_to_sketch(photo, time_budget=180))  # noqa: B023
        yield Figure(f"Portrait sketch of {name}", seconds, "s", at_most=2)
    for has_flaws in (False, True):
        errors = [1000 * _cup_error(seed, has_flaws) for seed in range(CUPS)]
        errors, servos = list(filter(math.isfinite, errors)), "flawed" if has_flaws else "exact"
        yield Figure(f"Of {CUPS} cups, with {servos} servos: placed", len(errors), "")
        yield Figure("... median error", float(np.median(errors)), "mm")
        yield Figure("... worst error", max(errors), "mm", at_most=math.inf if has_flaws else 10)
