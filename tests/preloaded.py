"""What the fork server of `tests.forking` does once for all nodes."""

import gc
import importlib

import numpy as np

from pib_client import generate_trajectory
from pib_core.limits import Limits
from pib_core.model import pib_model
from pib_ik.drawing import posture
from pib_sketch import text_to_sketch

own_lattice = posture._lattice


def shared_lattice(model, *arguments):
    """A node parses its own model. With the usual limits, the posture solved below serves it."""
    own, usual = ([x.lower, x.upper, x.speed] for x in map(Limits.of_model, (model, pib_model())))
    is_usual = model.is_pib and np.allclose(own, usual)
    return own_lattice(pib_model() if is_usual else model, *arguments)


for name in ("executor.node", "sketch.node", "ik.node", "draw.node", "draw.calibration.procedure"):
    importlib.import_module(f"pib_{name}")
posture._lattice = shared_lattice
generate_trajectory(text_to_sketch("I"))
gc.freeze()
