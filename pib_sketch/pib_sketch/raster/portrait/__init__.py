"""Portraits: the lines that make a likeness, each weighted by how much it matters."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pib_sketch.draft import Draft
from pib_sketch.raster.portrait.beards import draw_beard
from pib_sketch.raster.portrait.contours import (
    draw_folds,
    draw_jaw,
    draw_outlines,
    draw_smile_lines,
)
from pib_sketch.raster.portrait.features import draw_features
from pib_sketch.raster.portrait.glasses import draw_glasses
from pib_sketch.raster.portrait.hair import draw_hair
from pib_sketch.raster.portrait.study import Study
from pib_sketch.raster.portrait.tone import draw_shadows, shades_of_cloth
from pib_sketch.settings import SketchSettings

if TYPE_CHECKING:
    from pib_vision import Sitting

TIME_FOR_SHADOWS = 240.0  # s for each face; half a shadow is worse than none


def trace_portrait(sitting: "Sitting", size: Sequence[int], settings: SketchSettings) -> Draft:
    """Return a draft in the pixels of the picture, of that `size`, that the sitting is from."""
    study = Study(sitting, settings.pen_width / settings.scale_for(sitting.rgb.shape[1::-1]))
    beards = np.zeros_like(sitting.hair)
    for face in sitting.faces:
        draw_features(study, face)
        draw_glasses(study, face)
        beards |= draw_beard(study, face)
        draw_jaw(study, face, beards)
        draw_smile_lines(study, face, beards)
    hair = np.any([draw_hair(study, face) for face in sitting.faces], axis=0)
    draw_outlines(study, hair)
    draw_folds(study, hair | beards)
    has_time = not 0 < settings.time_budget < TIME_FOR_SHADOWS * len(sitting.faces)
    for face in sitting.faces if has_time and settings.fill != "none" else ():
        draw_shadows(study, face, hair | beards)
    shades = list(shades_of_cloth(study, hair | beards))
    draft = Draft(size, study.lines, shades, shade_share=0.0)  # Clothes get what lines leave.
    return draft.mapped(lambda points: sitting.corner + (points + 0.5) / sitting.scale)
