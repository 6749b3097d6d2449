"""From the lines of any input to a sketch that is quick to draw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.sketch import Sketch
from pib_sketch.geometry import simplified
from pib_sketch.ordering import ordered
from pib_sketch.settings import SketchSettings

TOLERANCE = 0.00003  # m on paper by which a stroke may be straightened


@dataclass(frozen=True)
class Draft:
    size: Sequence[float]
    strokes: Sequence[Array]
    warnings: Sequence[str] = ()


def finished(draft: Draft, settings: SketchSettings) -> Sketch:
    if not draft.strokes:
        raise InputError("Nothing to draw: it is blank; give an input with visible lines")
    side = max(draft.size)
    strokes = ordered(simplified(draft.strokes, TOLERANCE / settings.scale_for(draft.size)))
    strokes = [np.clip(stroke, 0, draft.size) / side for stroke in strokes]
    return Sketch([length / side for length in draft.size], strokes, warnings=draft.warnings)
