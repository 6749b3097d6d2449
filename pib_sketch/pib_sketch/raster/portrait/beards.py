"""Beards and moustaches."""

import math
from typing import TYPE_CHECKING

import numpy as np

from pib_sketch.raster.flow import Field
from pib_sketch.raster.pixels import (
    Blobs,
    Mask,
    blurred,
    mean_in,
    opened,
    values_at,
)
from pib_sketch.raster.portrait.parts import (
    CHEEKBONES,
    CHIN,
    FOREHEAD,
    JAW,
    OVER_LIP,
    UNDER_EYES,
    UNDER_LIP,
)
from pib_sketch.raster.portrait.strands import Manner, fill, ways_from
from pib_sketch.raster.portrait.study import Study

if TYPE_CHECKING:
    from pib_vision import Face

BEARD = Manner(((0.11, 0, 20), (0.055, 0.5, 6), (0.03, 0.8, 1)), 0.45)
BARE_SKIN, MIN_BEARD, MIN_MOUSTACHE = 1.7, 0.32, 3.5  # of evidence
# Points of the mesh.
BEARD_ZONE = (234, 205, 203, 2, 423, 425, 454)  # along its upper edge
MOUSTACHE_ZONE = (57, 216, 203, 2, 423, 436, 287, 13)


def draw_beard(study: Study, face: "Face") -> Mask:
    """Fill in what is rough and unlike the cheeks in the lower face, and return where that is."""
    unit, close_up = face.eye_distance, study.sitting.close_ups[face]
    down = (face.point("chin") - face.mesh[168, :2]) * 0.22
    jaw = face.oval[10:27] + np.sin(np.linspace(0, math.pi, 17))[:, None] ** 3 * down
    zone = study.sitting.area(np.vstack([face.mesh[list(BEARD_ZONE), :2], jaw]))
    zone &= study.sitting.people & ~study.taken
    grain = np.abs(study.light - blurred(study.light, 1.5)).clip(0, 0.08)
    roughness = mean_in(grain, ~study.taken, 0.06 * unit)

    def median(field: Field, points: tuple[int, ...]) -> float:
        return float(np.median(values_at(field, face.mesh[list(points), :2])))

    roughness = (roughness / (median(roughness, CHEEKBONES + FOREHEAD) + 0.003)).clip(0, 3)
    depth = study.skin_level(face) - mean_in(study.light, ~study.taken, 0.025 * unit)
    seen, alike = roughness + 1.5 * depth.clip(0, 1), close_up.likeness
    # A beard makes lip, jaw and chin look like each other, and unlike the rest of the face.
    known = alike(OVER_LIP, JAW) + alike(CHIN, JAW) - alike(CHIN, FOREHEAD)
    known -= alike(JAW, UNDER_EYES) + alike(CHIN, UNDER_EYES)
    # It also takes the warmth out of the chin, which a shadow does not.
    warmth = study.soft_colours[..., 0] - study.soft_colours[..., 2]
    known += 0.6 * np.clip(median(warmth, CHEEKBONES) - median(warmth, CHIN), -0.1, 0.4)
    is_bare = median(seen, UNDER_LIP) < BARE_SKIN  # whatever a collar or a scarf suggests
    if is_bare or known + 0.1 * median(seen, CHIN + OVER_LIP) < MIN_BEARD:
        zone &= study.sitting.area(face.mesh[list(MOUSTACHE_ZONE), :2]) & (
            median(seen, OVER_LIP) > MIN_MOUSTACHE
        )
    least = min(3.0, 0.8 * median(seen, CHIN + OVER_LIP) + 0.4)
    parts = Blobs(
        opened(zone & (seen + close_up.leaning(CHIN + OVER_LIP, CHEEKBONES) > least), 0.03 * unit)
    )
    beard = parts.select(parts.areas > (0.2 * unit) ** 2)
    darkness = np.interp(depth, (0.0, 0.5, 1.3), (0.35, 0.6, 0.95))
    fill(study, beard, np.angle(ways_from(face.mesh[168], beard)), darkness, BEARD)
    return beard
