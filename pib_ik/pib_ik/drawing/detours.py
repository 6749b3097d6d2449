"""Hops that go around a place where the lifted pen cannot be."""

import numpy as np

from pib_core.arrays import Array
from pib_core.strokes import densify
from pib_ik.drawing.workspace import AMPLE, REQUIRED, Workspace

SIDE_STEPS = np.array([0.01, 0.02, 0.04, 0.07, 0.11, 0.16, 0.22])  # m off the straight way
SHARES = (0.5, 0.0, 1.0)  # of the straight way, beside which a turning point is tried
SAMPLE_SPACING = 0.002  # m


def detour(start: Array, end: Array, workspace: Workspace) -> Array | None:
    """Return a point over which the lifted pen gets from `start` to `end`, if one is found."""
    way = end - start
    aside = np.array([-way[1], way[0]]) / max(np.linalg.norm(way), SAMPLE_SPACING)
    steps = np.outer(SIDE_STEPS, (1, -1)).ravel()
    turns = np.array(
        [start + way / 2]
        + [start + share * way + step * aside for step in steps for share in SHARES]
    )
    lift = workspace.settings.lift
    for turn in turns[workspace.probe(np.c_[turns, np.full(len(turns), lift)], AMPLE)[1] == 0]:
        samples = densify([np.array([start, turn, end])], SAMPLE_SPACING)
        if not workspace.probe(np.c_[samples, np.full(len(samples), lift)], REQUIRED)[1].any():
            return np.asarray(turn)
    return None
