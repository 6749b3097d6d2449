"""The hair on a head, and telling it from a scarf or a hat."""

from typing import TYPE_CHECKING

import cv2
import numpy as np

from pib_sketch.raster.flow import Field
from pib_sketch.raster.pixels import Blobs, Mask, blurred, distance_map, mask_along, mean_in, opened
from pib_sketch.raster.portrait.strands import Manner, fill, ways_from
from pib_sketch.raster.portrait.study import Study

if TYPE_CHECKING:
    from pib_vision import Face

FLOWING = Manner(
    ((0.3, 0.1, 9), (0.15, 0.35, 5), (0.075, 0.58, 3), (0.038, 0.75, 0.5), (0.025, 0.9, 0.2)), 3.3
)
CURLS = Manner(((0.36, 0, 9), (0.18, 0.45, 2.5), (0.09, 0.75, 0.5)), 1.5, curl=0.09)
CROPPED = Manner(((0.055, 0, 9), (0.03, 0.6, 2)), 0.4)
CURLY = 0.28  # agreement among the strands, under which they are curls
SHORT = 2.8  # square eye distances of hair
PALE = 4.9  # log light; hair is judged against skin at least as bright
DYED = 0.25  # of log green or blue over red


def draw_hair(study: Study, face: "Face") -> Mask:
    """Fill in the hair that is nearest to this face, and return where it is."""
    unit, noses = face.eye_distance, [each.point("nose") for each in study.sitting.faces]
    distances = [np.abs(ways_from(nose, study.taken)) for nose in noses]
    cover = study.sitting.hair & (np.argmin(distances, axis=0) == study.sitting.faces.index(face))
    hair = cover & ~_cloth_in(study, face, cover)
    inner = distance_map(hair) > 0.09 * unit
    if not inner.any():
        return hair
    angles, order = _flow(study, face, hair, inner)
    light, around = (mean_in(study.light, hair, each * unit) for each in (0.04, 0.25))
    level = (around + np.median(study.light[hair])) / 2 - max(PALE, study.skin_level(face))
    darkness = np.interp(level, (-1.6, -0.7, 0.0, 0.4), (0.95, 0.66, 0.36, 0.2))
    darkness += 0.15 * (around - light) / max(0.08, float((around - light)[hair].std()))
    is_short = hair.sum() < SHORT * unit**2
    manner = CURLS if order < CURLY and not is_short else FLOWING
    if is_short and order < CURLY and np.median(darkness[hair]) > 0.45:
        manner, angles = CROPPED, np.angle(ways_from(face.mesh[168], hair)) + 0.6
    fill(study, hair & ~study.taken, angles, darkness, manner)
    return hair


def _cloth_in(study: Study, face: "Face", cover: Mask) -> Mask:
    """Return what covers a head if it is cloth.

    Cloth runs on under the chin, or is blue or green, or is light around a dark fringe.
    """
    red, green, blue = cv2.split(study.soft_colours)
    is_dyed = (np.maximum(green, blue) - red > DYED) & (green > 3.9)
    chin, down = face.point("chin"), face.point("chin") - face.point("nose")
    throat = mask_along([chin + np.outer((0.2, 0.9), down)], cover.shape, 0.3 * face.eye_distance)
    parts = Blobs(cover)
    is_wrapped = (parts.sums(throat) > 0.3 * throat.sum()) & (
        parts.areas > SHORT * face.eye_distance**2
    )
    is_veil = (parts.sums(study.soft > PALE) > 0.55 * parts.areas) & (
        parts.sums(study.soft < PALE - 1.3) > 0.1 * parts.areas
    )
    cloth = parts.select(is_wrapped | is_veil | (parts.sums(is_dyed) > parts.areas / 2))
    if not cloth.any():
        return cloth
    fringe = blurred(study.light, 0.04 * study.unit) < np.median(study.light[cloth]) - 1.2
    return np.asarray(cloth & ~opened(fringe, 0.1 * study.unit))


def _flow(study: Study, face: "Face", hair: Mask, inner: Mask) -> tuple[Field, float]:
    """Return the angles of the strands, and how well they agree, from 0 to 1."""
    unit = face.eye_distance
    strands = blurred(study.light, 0.8) - mean_in(study.light, hair, 0.05 * unit)
    across, down = (cv2.Scharr(strands, cv2.CV_32F, *order) for order in ((1, 0), (0, 1)))
    size = np.hypot(across, down) + np.float32(0.15)
    # Angles are doubled, so that a strand's two edges add up.
    cosine, sine, size = (
        mean_in(each, inner, 0.11 * unit)
        for each in ((down**2 - across**2) / size, -2 * across * down / size, size)
    )
    order = float(np.hypot(cosine, sine)[inner].sum() / (size[inner] - 0.13).sum())
    # Where the photo shows no strands, they arc from the forehead to a point far below the chin.
    forehead, chin = (ways_from(face.mesh[point], hair) for point in (151, 152))
    fall = 2 * np.angle(forehead * (2 * chin - forehead) * np.conj(chin - forehead))
    lean = 0.04 + 0.1 * size
    return np.arctan2(sine + lean * np.sin(fall), cosine + lean * np.cos(fall)) / 2, order
