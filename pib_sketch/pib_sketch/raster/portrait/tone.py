"""A little tone: the shadow under the chin, and dark clothes. On a face it would be a stain."""

from collections.abc import Iterator

import numpy as np

from pib_sketch.draft import Shade
from pib_sketch.raster.ink import shape_of, without_pinholes
from pib_sketch.raster.pixels import Blobs, Mask, blurred, dilated, opened
from pib_sketch.raster.portrait.study import Study

NECK_SHADOW = 0.35  # of log light, against the face
# Each layer hatches what is darker than its level: (log light, coverage, angle).
CLOTH_LAYERS = ((4.75, 0.17, -0.8), (3.9, 0.15, 0.8))


def shades_for(study: Study, hairy: Mask) -> Iterator[Shade]:
    """Yield the areas to hatch, which lie clear of the faces and of all hair."""
    sitting, unit = study.sitting, study.unit
    light, free = blurred(study.light, 0.04 * unit), ~(hairy | study.taken | study.faces)
    for face in sitting.faces:
        neck = dilated(study.area(face.oval[13:24]), 0.6 * unit) & sitting.skin & free
        if neck.any():
            level = min(study.skin_level(face) - NECK_SHADOW, float(np.median(light[neck])))
            yield from _shade(neck & (light < level), unit, 0.22, -1.0, priority=3.0)
    cloth = sitting.people & ~sitting.skin
    for level, coverage, angle in CLOTH_LAYERS:
        dark = without_pinholes(cloth & (light < level), (0.25 * unit) ** 2)
        yield from _shade(dark & free, unit, coverage, angle)


def _shade(
    region: Mask, unit: float, coverage: float, angle: float, priority: float = 1.0
) -> Iterator[Shade]:
    parts = Blobs(opened(region, 0.055 * unit))
    area, _ = shape_of(parts.select(parts.areas > (0.35 * unit) ** 2), 3.0)
    if not area.is_empty:
        yield Shade(area, coverage, angle=angle, priority=priority)
