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
from pib_core.model import pib_model, rotation_by
from pib_core.objects import SceneObject
from pib_core.paper import default_paper
from pib_sim import PhysicsSimulator
from pib_sketch import image_to_sketch
from pib_vision import find, objects_from
from pib_vision.places import HeadView, placed

CUPS, CUP_SIZE = 20, np.array([0.08, 0.08, 0.09])
LOOKING_AT_PAPER = np.radians([-22, -45])


def _cup_errors(seed: int, has_flaws: bool) -> list[float]:
    """Return the metres by which a cup on the sheet is misplaced, too wide and too high.

    The neck cannot show the whole of a cup at the near edge, which then gets no place.
    """
    random, paper = np.random.default_rng(seed), default_paper("left", "fist")
    x, y, z = paper.to_base(random.uniform(-0.45, 0.45, 2) * paper.size)
    simulator = PhysicsSimulator(seed if has_flaws else None)
    cup = SceneObject("cup", "cup", CUP_SIZE).at(np.array([x, y, z + CUP_SIZE[2] / 2]))
    cup.pose[:3, :3] = rotation_by(np.array([0, 0, random.uniform(0, math.tau)]))
    angles = {**HOME, **dict(zip(PARTS["head"], LOOKING_AT_PAPER, strict=True))}
    simulator.step(np.array([angles[name] for name in MOTORS]), 2.0)
    simulator.set_objects({cup.name: cup})
    view = HeadView(pib_model().pose(OPTICAL_FRAME, angles), paper, simulator.camera())
    found = placed(find(view.rgb, "objects"), view, marker_size=0.04)
    for seen in objects_from(found, z, view.pose):
        if seen.kind == "cup":
            return [math.dist(seen.center[:2], (x, y)), *np.abs(seen.size - CUP_SIZE)[1:]]
    return []


def measure(picture: Path) -> Iterable[Figure]:
    frame = cv2.resize(data.astronaut()[:288], IMAGE_SIZE, interpolation=cv2.INTER_CUBIC)
    rate = 1 / median_seconds(lambda: find(frame, "faces"), 30)
    yield Figure("Faces in a 1280 x 720 frame", rate, "a second", at_least=10)
    yield Figure("Objects in that frame", median_seconds(lambda: find(frame, "objects")), "s")
    for name, photo in (("that frame", frame), ("12 megapixels", cv2.resize(frame, (4608, 2592)))):
        seconds = median_seconds(lambda: image_to_sketch(photo, time_budget=180))  # noqa: B023
        yield Figure(f"Portrait sketch of {name}", seconds, "s", at_most=2)
    for has_flaws in (False, True):
        errors = [_cup_errors(seed, has_flaws) for seed in range(CUPS)]
        places, widths, heights = 1000 * np.transpose(list(filter(None, errors)))
        servos = "flawed" if has_flaws else "exact"
        yield Figure(f"Of {CUPS} cups, with {servos} servos: placed", len(places), "")
        yield Figure("... median error", float(np.median(places)), "mm")
        yield Figure("... worst error", max(places), "mm", at_most=math.inf if has_flaws else 10)
        for side, sizes in (("width", widths), ("height", heights)):
            yield Figure(f"... median error of the {side}", float(np.median(sizes)), "mm")
            yield Figure(f"... worst error of the {side}", max(sizes), "mm")
