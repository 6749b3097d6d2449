"""Glasses: found by their bridge and rims, and drawn whole even where a rim is hardly seen."""

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pib_core.arrays import Array
from pib_sketch.raster.flow import sample
from pib_sketch.raster.pixels import values_at, within
from pib_sketch.raster.portrait.curves import best_path, normals, spline, steps_of, to_and_fro
from pib_sketch.raster.portrait.parts import (
    BRIDGE,
    CHEEKS,
    EARS,
    FOREHEAD,
    JAW,
    TEMPLES,
    UNDER_EYES,
)
from pib_sketch.raster.portrait.study import ESSENTIAL, Study

if TYPE_CHECKING:
    from pib_vision import Face

# In eye distances from the root of the nose: outward, and down.
LENS_CENTRE, LENS_RADII = (0.55, 0.15), (0.42, 0.31)
SIZES = np.linspace(0.6, 1.4, 49)  # of that lens, among which the rim is sought
ANGLES = np.linspace(0, math.tau, 72, endpoint=False)  # from outward, through down
FAINT_FRAME, CLEAR_FRAME = 0.045, 0.12  # of log light for each pixel
MIN_GLASSES = -0.125  # of evidence


def draw_glasses(study: Study, face: "Face") -> None:
    """Put down the glasses, if the face wears any."""
    cosines, sines = np.cos(ANGLES), np.sin(ANGLES)
    shape = (
        np.c_[cosines, sines]
        * LENS_RADII
        / (abs(cosines) ** 2.8 + abs(sines) ** 2.8)[:, None] ** (1 / 2.8)
    )
    rays = LENS_CENTRE + shape[:, None] * SIZES[:, None]
    places = [_on_picture(face, rays * (way, 1)) for way in (-1, 1)]
    scores = [_rim_scores(study, each) for each in places]
    rims, strengths = [], []
    for own, other, way in zip(scores, scores[::-1], (-1, 1), strict=True):
        both = own + 0.6 * other
        both = np.minimum(both / np.percentile(both, 92).clip(1e-3), 1.3)
        laps = best_path(np.tile(both - 1.5 * (SIZES - 1) ** 2, (2, 1)), 0.09)
        path = np.roll(laps[len(ANGLES) // 2 :][: len(ANGLES)], len(ANGLES) // 2) + len(SIZES) // 2
        strengths.append(np.percentile(own[np.arange(len(ANGLES)), path.astype(int)][4:32], 35))
        sizes = np.interp(gaussian_filter1d(path, 2.0, mode="wrap"), range(len(SIZES)), SIZES)
        rims.append(_on_picture(face, (LENS_CENTRE + shape * sizes[:, None]) * (way, 1)))
    height, contrast = _bridge(study, face)
    # Folds and glints pass for thin frames. But only glasses make the bridge look like the temples,
    # and what lies under the eyes unlike the cheeks.
    seen = min(math.sqrt(contrast * np.mean(strengths)), CLEAR_FRAME)
    alike = study.sitting.close_ups[face].likeness
    known = alike(BRIDGE, TEMPLES) - alike(TEMPLES, JAW)
    known += alike(CHEEKS, FOREHEAD) - alike(CHEEKS, UNDER_EYES)
    if seen > FAINT_FRAME and known + 3 * seen > MIN_GLASSES:
        _draw(study, face, rims, _on_picture(face, np.array([0, height])))


def _on_picture(face: "Face", places: Array) -> Array:
    """Return the pixels of places in the plane of the lenses, which turns with the head."""
    across = face.mesh[263] - face.mesh[33]
    down = face.mesh[200] - face.mesh[9]
    down -= across * (down @ across) / (across @ across)
    axes = np.array([axis / np.linalg.norm(axis) for axis in (across, down)])
    return np.asarray(face.mesh[168, :2] + places @ axes[:, :2] * face.eye_distance)


def _rim_scores(study: Study, places: Array) -> Array:
    """Return how much each place on each ray stands out from both of its sides."""
    colours = sample(study.soft_colours, places.astype(np.float32))
    ridges = [
        np.abs(gaussian_filter1d(colours, sigma, axis=1, order=2)).mean(axis=2) * sigma**2
        for sigma in (2.5, 6.0)
    ]
    is_feature = values_at(study.taken, places.reshape(-1, 2)).reshape(places.shape[:2])
    return np.asarray(np.maximum(*ridges) * np.where(is_feature, 0.45, 1))


def _bridge(study: Study, face: "Face") -> tuple[float, float]:
    """Return where a bar crosses the nose, and how strongly it shows."""
    heights = np.linspace(-0.15, 0.25, 41)
    grid = np.stack(np.meshgrid(np.linspace(-0.07, 0.07, 9), heights, indexing="ij"), axis=2)
    colours = sample(study.soft_colours, _on_picture(face, grid).astype(np.float32))
    steps = gaussian_filter1d(np.percentile(steps_of(colours), 30, axis=0), 2)
    return float(heights[steps.argmax()]), float(steps.max())


def _draw(study: Study, face: "Face", rims: list[Array], bridge: Array) -> None:
    unit = face.eye_distance
    depth = study.skin_level(face) - np.median(values_at(study.soft, np.vstack(rims)))
    passes = 1 + (depth > 0.45) + 2 * (depth > 1.1)
    shifts = (np.arange(passes) - (passes - 1) / 2) * 0.95 * study.pen
    ends = [rim[np.hypot(*(rim - bridge).T).argmin()] for rim in rims]
    loops = [spline(np.vstack([rim, rim[:1]])) for rim in rims]
    strokes = [np.vstack([loop + shift * normals(loop) for shift in shifts]) for loop in loops]
    bars = [spline(np.array([ends[0], bridge, ends[1]]))]
    for rim, ear in zip(rims, face.mesh[list(EARS), :2], strict=True):
        hinge = rim[-4]
        if (ear - hinge) @ (hinge - bridge) > 0:
            bars += within([spline(np.array([hinge, ear]))], study.sitting.skin, 0.06 * unit)
    strokes += [to_and_fro([bar + shift * normals(bar) for shift in shifts]) for bar in bars]
    study.add(strokes, ESSENTIAL / 2, berth=0.06 * unit)
    for rim in rims:
        study.taken |= study.sitting.area(rim)
