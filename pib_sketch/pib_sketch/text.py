"""Text in a single-stroke font."""

import numpy as np
from HersheyFonts import HersheyFonts

from pib_sketch.finishing import Draft
from pib_sketch.settings import SketchSettings


def set_text(text: str, settings: SketchSettings) -> Draft:
    font = HersheyFonts()
    font.load_default_font("futural")
    strokes = [np.array(stroke, float) + [2, 18] for stroke in font.strokes_for_text(text)]
    return Draft((max([1, *(stroke[:, 0].max() for stroke in strokes)]) + 2, 36), strokes)
