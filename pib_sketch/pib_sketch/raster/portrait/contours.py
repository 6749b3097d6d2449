"""The long lines of a portrait: jaw, outline, hairline, and the folds of skin and clothes."""

from typing import TYPE_CHECKING

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d

from pib_sketch.raster.centre_lines import centre_lines
from pib_sketch.raster.flow import Flow
from pib_sketch.raster.ink import ink_marks, shape_of, without_pinholes
from pib_sketch.raster.pixels import (
    Mask,
    blurred,
    dilated,
    distance_map,
    frame_of,
    values_at,
    within,
)
from pib_sketch.raster.portrait.curves import eased, profiles, pulled, spline, steps_of
from pib_sketch.raster.portrait.features import smile_of
from pib_sketch.raster.portrait.study import ESSENTIAL, Study

if TYPE_CHECKING:
    from pib_vision import Face

JAW = slice(7, 30)  # of the oval, from ear to ear
SMILE_LINES = ((142, 203, 206, 216, 212), (371, 423, 426, 436, 432))  # points of the mesh
DEEP_FOLD = 0.04  # of log light
MAX_FOLDS = 18


def draw_jaw(study: Study, face: "Face", beard: Mask) -> None:
    """Put down the line from ear to ear, where no beard hides it."""
    unit = face.eye_distance
    jaw = eased(spline(face.oval[JAW]), 0.05 * unit)
    jaw = pulled(jaw, steps_of(profiles(study.soft_colours, jaw, 0.1 * unit)), 0.12 * unit, 0.04)
    shown = (
        ~dilated(beard, 0.06 * unit) & ~frame_of(beard) & dilated(study.sitting.skin, 0.12 * unit)
    )
    study.add(
        within([eased(jaw, 0.05 * unit)], shown, 0.2 * unit), ESSENTIAL / 5, berth=0.07 * unit
    )


def draw_outlines(study: Study, hair: Mask) -> None:
    """Put down the border of the people against the background, then those of hair and neck."""
    sitting, unit = study.sitting, study.unit
    inside = ~dilated(frame_of(sitting.hair), 2)
    for region, weight in ((sitting.people, 100.0), (sitting.skin, 20.0), (hair, 6.0)):
        even = blurred(region.astype(np.float32), 0.03 * unit) > 0.5
        even = ~without_pinholes(~without_pinholes(even, (0.4 * unit) ** 2), (0.4 * unit) ** 2)
        rings = shape_of(even, 0.02 * unit)[1]
        pieces = within(rings, inside & ~study.taken, 0.25 * unit)
        study.add([eased(piece, 0.02 * unit) for piece in pieces], weight, berth=0.05 * unit)


def draw_folds(study: Study, hairy: Mask) -> None:
    """Put down the long, clear lines that the photo shows in ears, necks and clothes."""
    sitting, unit = study.sitting, study.unit
    # A glint on dark skin would be ringed by folds.
    shine = max(study.skin_level(face) for face in sitting.faces) + 0.1
    light = np.where(sitting.skin, np.minimum(study.light, shine), study.light)
    flow = Flow(light := cv2.bilateralFilter(light, 7, 0.15, 3), 4.0)
    depth = flow.smooth_along(flow.valleys(light, 1.8), 6.0, 3.0).clip(0)
    clutter = 1 + (blurred(depth, 12) / 0.008) ** 2
    strength = cv2.convertScaleAbs(depth / clutter, alpha=6000)
    hidden = study.taken | dilated(hairy | sitting.ovals, 0.04 * unit)
    for face in sitting.faces:
        temples = face.mesh[[162, 389], :2]
        scalp = np.vstack([temples, temples[::-1] + 1.2 * (face.mesh[10] - face.mesh[152])[:2]])
        hidden |= sitting.skin & dilated(sitting.area(scalp), 0.15 * unit)
    ink = ink_marks(strength * (sitting.people & ~hidden), 10, 26, edge_share=0.3).mask
    nearness = np.exp(-distance_map(~sitting.ovals) / (1.2 * unit))
    folds = []
    for points in centre_lines(without_pinholes(ink, 12), detail=3.0, min_spur=8.0):
        length = len(points) / unit
        is_ear = values_at(sitting.skin & (nearness > 0.75), points).mean() > 0.5
        worth = values_at(strength * nearness, points).mean() / 30 * min(length + 0.3 * is_ear, 1)
        if length > (0.18 if is_ear else 0.35):
            folds.append((worth, points))
    folds.sort(key=lambda fold: -fold[0])
    share = len(sitting.faces) + 2 * (sitting.hair & ~hairy).any()  # A scarf is all folds.
    for rank, (_, points) in enumerate(folds[: MAX_FOLDS * share]):
        study.add([eased(points, 4)], 10 * 0.78 ** (rank / share))


def draw_smile_lines(study: Study, face: "Face", beard: Mask) -> None:
    """Put down the folds from nose to mouth where they are deep. Other wrinkles would only age."""
    unit = face.eye_distance
    for points in SMILE_LINES:
        fold = eased(spline(face.mesh[list(points), :2]), 0.06 * unit)
        light = profiles(study.soft, fold, 0.11 * unit)
        valleys = gaussian_filter1d(light, 0.025 * unit, axis=1, order=2) * (0.025 * unit) ** 2
        fold = eased(pulled(fold, valleys, 0.1 * unit, 0.03), 0.06 * unit)
        if np.median(valleys.max(axis=1)) * (0.5 + smile_of(face)) > DEEP_FOLD:
            study.add(
                within([fold[len(fold) // 5 :]], ~study.taken & ~beard, 0.2 * unit),
                25.0,
                berth=0.03 * unit,
            )
