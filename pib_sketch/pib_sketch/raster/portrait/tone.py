"""A little tone: the shadows that give a face its form, that under the chin, and dark clothes."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import shapely

from pib_sketch.draft import Shade
from pib_sketch.hatching import hatching
from pib_sketch.raster.ink import shape_of, without_pinholes
from pib_sketch.raster.pixels import Blobs, Mask, blurred, dilated, mask_along, mean_in, opened
from pib_sketch.raster.portrait.study import Study

if TYPE_CHECKING:
    from pib_vision import Face

NECK_SHADOW, MIN_SHADOW = 0.35, 0.1  # of log light, against the face
SHADED_SHARE = 34  # per cent of a face, at most
SPACING = 3.6  # widths of the pen
FACE_WEIGHT, NECK_WEIGHT = 1.4, 1.0
# Outlines in the mesh: the eye sockets and the sides of the nose; the gap between the lips.
HOLLOWS = (
    (46, 52, 55, 193, 122, 245, 133, 159, 33, 226),
    (276, 282, 285, 417, 351, 465, 362, 386, 263, 446),
    (193, 196, 51, 220, 49, 142, 233),
    (417, 419, 281, 440, 279, 371, 453),
)
MOUTH = (78, 81, 13, 311, 308, 402, 14, 178)
# Each layer hatches what is darker than its level: (log light, coverage, angle).
CLOTH_LAYERS = ((4.75, 0.17, -0.8), (3.9, 0.15, 0.8))


def draw_shadows(study: Study, face: "Face", hairy: Mask) -> None:
    """Shade skin with single, parallel strokes; the turns of a zigzag would look like a rash."""
    for shadows, size, weight in (
        (_on_face(study, face, hairy), 0.2, FACE_WEIGHT),
        (_on_neck(study, face, hairy), 0.3, NECK_WEIGHT),
    ):
        if not (area := _area_of(shadows, size * face.eye_distance)).is_empty:
            for zigzag in hatching(area, SPACING * study.pen, -1.0, study.pen):
                study.add(zigzag.reshape(-1, 2, 2), weight)


def shades_of_cloth(study: Study, hairy: Mask) -> Iterator[Shade]:
    """Yield the dark areas of the clothes."""
    light = blurred(study.light, 0.04 * study.unit)
    cloth = study.sitting.people & ~study.sitting.skin
    for level, coverage, angle in CLOTH_LAYERS:
        dark = without_pinholes(cloth & (light < level), (0.25 * study.unit) ** 2)
        area = _area_of(dark & ~(hairy | study.taken | study.sitting.ovals), 0.35 * study.unit)
        if not area.is_empty:
            yield Shade(area, coverage, angle=angle)


def _on_face(study: Study, face: "Face", hairy: Mask) -> Mask:
    """Return the darkest of the places where a face is hollow. Elsewhere it would be a stain."""
    unit, inside = face.eye_distance, study.sitting.area(face.oval)
    skin = inside & study.sitting.skin & ~hairy
    for opening in (*study.eyes(face), study.sitting.area(face.mesh[list(MOUTH), :2])):
        skin &= ~dilated(opening, 0.012 * unit)
    if not skin.any():
        return skin
    hollows = np.any([study.sitting.area(face.mesh[list(each), :2]) for each in HOLLOWS], axis=0)
    light = mean_in(study.light, skin, 0.03 * unit) - 0.6 * mean_in(study.light, skin, 0.5 * unit)
    level = min(np.percentile(light[skin], SHADED_SHARE), np.median(light[skin]) - MIN_SHADOW)
    dark, sides = skin & (light < level), [face.oval[4:14], face.oval[23:33]]
    # A cheek's shadow counts only if it runs along the outline.
    cheeks = Blobs(opened(dark & mask_along(sides, skin.shape, 0.7 * unit), 0.05 * unit))
    along = cheeks.sums(mask_along(sides, skin.shape, 0.2 * unit)) / (0.1 * unit)
    return np.asarray(cheeks.select(along > 0.6 * unit) | dark & dilated(hollows, 0.02 * unit))


def _on_neck(study: Study, face: "Face", hairy: Mask) -> Mask:
    neck = (
        dilated(study.sitting.area(face.oval[13:24]), 0.55 * face.eye_distance) & study.sitting.skin
    )
    neck &= ~(hairy | study.taken | study.sitting.ovals)
    if not neck.any():
        return neck
    light = mean_in(study.light, neck, 0.06 * face.eye_distance)
    return neck & (light < min(study.skin_level(face) - NECK_SHADOW, float(np.median(light[neck]))))


def _area_of(region: Mask, size: float) -> shapely.Geometry:
    """Return a region without what is smaller than a square of that side."""
    parts = Blobs(opened(region, size / 6))
    return shape_of(parts.select(parts.areas > size**2), size / 10)[0]
