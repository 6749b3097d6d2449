"""Laying a sketch on the paper."""

from collections.abc import Sequence

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.paper import Paper
from pib_core.plan_settings import PlanSettings
from pib_core.sketch import Sketch

SPECK = 1e-6  # of the picture's longer side; ink no larger than this is not blown up
ROUNDING = 1e-6  # m by which ink at true size may pass the paper's edge


def placed(sketch: Sketch, paper: Paper, settings: PlanSettings) -> list[Array]:
    """Return the strokes in metres right of and up from the paper's centre, upright."""
    if not sketch.strokes:
        raise InputError("nothing to draw: the sketch has no strokes")
    # With each coordinate in one piece of memory, all that follows is several times as fast.
    points, half = np.asfortranarray(np.concatenate(sketch.strokes)), np.divide(paper.size, 2)
    if settings.true_size:
        points = _at_true_size(points, sketch, half)
    else:
        room = 2 * (half - settings.margin)
        if room.min() <= 0:
            raise InputError(
                f"a margin of {settings.margin * 1000:g} mm leaves no room on a sheet of "
                f"{in_mm(paper.size)}; give a smaller margin or a larger paper"
            )
        extent = np.ptp(points, axis=0)
        points = (points - middle(points)) / ((extent / room).max() if extent.max() > SPECK else 1)
    return regrouped((points * (1, -1)).clip(-half, half).copy("C"), sketch.strokes)


def middle(points: Array) -> Array:
    """Return the centre of the points' bounding box."""
    return np.asarray(points.min(axis=0) + points.max(axis=0)) / 2


def regrouped(points: Array, like: Sequence[Array]) -> list[Array]:
    """Cut (N, 2) points into strokes as long as those of `like`."""
    ends = np.cumsum([len(stroke) for stroke in like]).tolist()
    return [points[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def in_mm(size: Sequence[float] | Array) -> str:
    """Write a size in metres as --paper takes it."""
    return f"{size[0] * 1000:.0f}x{size[1] * 1000:.0f} mm"


def _at_true_size(points: Array, sketch: Sketch, half: Array) -> Array:
    """Centre the source's page on the sheet or, if ink would then fall off it, the ink."""
    if sketch.true_size is None:
        raise InputError(
            "this drawing states no size of its own, as an SVG in mm does; "
            "leave out true size to fit it to the paper"
        )
    for centre in (np.divide(sketch.size, 2), middle(points)):
        centred: Array = (points - centre) * sketch.true_size
        if (np.abs(centred) <= half + ROUNDING).all():
            return centred
    raise InputError(
        f"at true size the drawing is {in_mm(np.ptp(centred, axis=0))}, but the sheet is only "
        f"{in_mm(2 * half)}; give a larger paper, or leave out true size"
    )
