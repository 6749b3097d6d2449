"""The ink that a stand-in's true motion leaves, and how far it is from a plan's."""

import numpy as np
from scipy.spatial import KDTree

from pib_core.strokes import densify, runs_of

CONTACT_HEIGHT = 0.0005  # m; a felt tip gives about this much
SPACING = 0.00005  # m between the points that are compared


def tip_places(joints, tool, paper):
    """Return the pen's tip as right of, up from and above the paper's centre, in metres."""
    return paper.from_base(tool.tip_in_base(joints))


def ink_of(joints, tool, paper):
    tips = tip_places(joints, tool, paper)
    on_sheet = (np.abs(tips[:, :2]) <= np.divide(paper.size, 2)).all(axis=1)
    return [tips[run, :2] for run in runs_of(on_sheet & (tips[:, 2] <= CONTACT_HEIGHT))]


def farthest(strokes, others):
    """Return how far (m) the worst point of `strokes` is from `others`."""
    points, targets = densify(strokes, SPACING), densify(others, SPACING)
    if not len(points):
        return 0.0
    return float(KDTree(targets).query(points)[0].max()) if len(targets) else np.inf


def ink_errors(ink, planned):
    """Return how far (m) the worst missing ink is from any ink, and stray ink from the plan."""
    return farthest(planned, ink), farthest(ink, planned)
