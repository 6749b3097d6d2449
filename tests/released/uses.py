"""Uses of the stored files, whose outcome a release records and later versions must repeat."""

import numpy as np

from pib_client import DrawResult
from pib_core import Sketch
from pib_ik import sketch_to_trajectory

ROBOT = "rosbridge Ab1 Ab2 Ab3"
SETTINGS = {"velocity": 16000, "acceleration": 10000, "rotation_range_max": 9000, "period": 19500}
IMPOSED = {"velocity": 30000, "acceleration": 65535}


def smudged(sketch, plan):
    """Return a job's result in which the first line is a little off and the others are missing."""
    return DrawResult(sketch, plan, [plan.drawing.strokes[0] + 0.0003], ["the pen ran dry"])


def commanded_dots(profile):
    """Return the places (m, paper's frame) where an ideal arm would put five corrected dots."""
    dots = [[[0, 0]], [[1, 0]], [[0.5, 0.35]], [[1, 0.7]], [[0, 0.7]]]
    plan = sketch_to_trajectory(Sketch((1, 0.7), dots), profile, margin=0.03)
    drawing = plan.drawing
    lands = np.diff(drawing.pen_down.astype(int), prepend=0) == 1
    return drawing.paper.from_base(drawing.tool.tip_in_base(plan.named(plan.positions[lands])))
