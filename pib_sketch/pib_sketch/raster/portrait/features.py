"""Eyes, brows, nose and mouth. Numbers in tuples are points of the face's mesh, right side first.

Lengths are shares of the distance between the eyes.
"""

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pib_core.arrays import Array
from pib_sketch.hatching import hatching
from pib_sketch.raster.flow import Field
from pib_sketch.raster.ink import shape_of
from pib_sketch.raster.pixels import Blobs, opened, values_at
from pib_sketch.raster.portrait.curves import (
    arch,
    bold,
    eased,
    normals,
    profiles,
    pulled,
    spline,
    to_and_fro,
)
from pib_sketch.raster.portrait.study import ESSENTIAL, Study

if TYPE_CHECKING:
    from pib_vision import Face

# All run from left to right in the picture.
UPPER_LIP = (61, 185, 40, 39, 37, 0, 267, 269, 270, 409, 291)
UPPER_GAP = (61, 191, 80, 81, 82, 13, 312, 311, 310, 415, 291)
LOWER_GAP = (61, 95, 88, 178, 87, 14, 317, 402, 318, 324, 291)
LOWER_LIP = (61, 146, 91, 181, 84, 17, 314, 405, 321, 375, 291)
NOSE_BASE = (166, 79, 20, 2, 250, 309, 392)
# These run outward or downward.
BROW_TOPS = ((107, 66, 105, 63, 70), (336, 296, 334, 293, 300))
BROW_BOTTOMS = ((55, 65, 52, 53, 46), (285, 295, 282, 283, 276))
NOSE_WINGS = ((209, 49, 129, 98, 99), (429, 279, 358, 327, 328))
NOSTRILS = ((166, 79, 239, 20, 60, 75, 59), (392, 309, 459, 250, 290, 305, 289))
NOSE_SIDES = ((193, 122, 174, 236, 198), (417, 351, 399, 456, 420))
NOSE_RIDGES = ((193, 122, 196, 3, 51, 45, 44), (417, 351, 419, 248, 281, 275, 274))

SHUT_EYE, SHUT_MOUTH = 0.025, 0.05
TURNED, WING_HIDDEN = 0.2, 0.45  # sine of the angle by which the head looks aside
LIGHT_IRIS = -0.85  # of log light, against the white of the eye or lighter skin
DARK_MOUTH = -1.0  # against the skin
RED_LIPS = 0.22  # of log red over green, against the skin


def draw_features(study: Study, face: "Face") -> None:
    """Put down what a face is known by."""
    filled = 0.55 if _has_light_eyes(study, face) else 0.9
    for side in (0, 1):
        _eye(study, face, side, filled)
        _brow(study, face, side)
    _nose(study, face)
    _mouth(study, face)


def _curve(face: "Face", points: tuple[int, ...], count: int = 0) -> Array:
    return spline(face.mesh[list(points), :2], count)


def _eye(study: Study, face: "Face", side: int, filled: float) -> None:
    """The iris is `filled` with ink to that share of its radius."""
    unit = face.eye_distance
    upper, lower = (eased(spline(lid, 40), 1.5) for lid in face.lids(side))
    lashes = bold(upper, 3 if unit > 40 * study.pen else 2, study.pen)
    study.add([lashes, lower[5:-5]], ESSENTIAL, berth=0.05 * unit)
    study.taken |= study.sitting.area(to_and_fro([upper, lower]))
    if math.dist(upper[20], lower[20]) > SHUT_EYE * unit:
        study.add([_iris(study, face, side, filled, upper, lower)], ESSENTIAL)
    crease = upper + (0.035 + 0.035 * arch(40)) * unit * normals(eased(upper, 6))
    light = profiles(study.soft, crease, 0.025 * unit)
    folds = -np.gradient(np.gradient(-light, axis=1), axis=1)
    if folds[8:-8].max(axis=1).mean() > 0.015:
        study.add([eased(pulled(crease, folds, 6, 0.01), 2)[4:-4]], 20.0, berth=0.04 * unit)


def _iris(
    study: Study, face: "Face", side: int, filled: float, upper: Array, lower: Array
) -> Array:
    """Return one spiral from the pupil to the rim. It stays between the lids and spares a glint."""
    assert face.irises is not None
    centre, radius = complex(*face.irises[side, :2]), face.irises[side, 2]
    radius = float(np.clip(radius, 0.08 * face.eye_distance, 0.1 * face.eye_distance))
    pupil = np.arange(0, filled * radius, 0.95 * study.pen)
    turns = np.linspace(0, len(pupil) + 0.8, 48 * (len(pupil) + 1))
    radii = np.interp(turns, np.r_[: len(pupil), len(pupil) - 0.6], np.r_[pupil, radius])
    spiral = radii * np.exp(1j * (math.tau * (turns - len(pupil) + 0.6) - math.pi / 2))
    glint, clearing = radius * (0.33 - 0.2j), 0.2 * radius + study.pen / 2
    away = spiral - glint
    spiral = glint + away * np.maximum(1, clearing / np.abs(away).clip(1e-9))
    level_with = np.exp(-1j * np.angle(complex(*(upper[-1] - upper[0]))))
    top, bottom = (((lid @ [1, 1j]) - centre) * level_with for lid in (upper, lower))
    across = spiral.real.clip(top.real.min(), top.real.max())
    low, high = (np.interp(across, lid.real, lid.imag) for lid in (top, bottom))
    return _points(centre + (across + 1j * spiral.imag.clip(low, high)) / level_with)


def _has_light_eyes(study: Study, face: "Face") -> bool:
    """Both must be light, since a glint or a lid makes a dark one seem so."""
    assert face.irises is not None
    lightest = [study.skin_level(face)]
    lightest += [float(np.percentile(study.soft[eye], 90)) for eye in study.eyes(face) if eye.any()]
    around = 0.65 * np.exp(1j * np.array([0.0, 0.5, 2.6, 3.14]))
    rings = (_points(complex(x, y) + radius * around) for x, y, radius in face.irises)
    return all(
        np.median(values_at(study.soft, ring)) - max(lightest) > LIGHT_IRIS for ring in rings
    )


def _points(places: np.ndarray) -> Array:
    return np.column_stack([places.real, places.imag])


def _brow(study: Study, face: "Face", side: int) -> None:
    """Zigzag along the brow like its hairs, the closer the darker it is."""
    unit, count = face.eye_distance, 60
    top, bottom = (_curve(face, edge[side], count) for edge in (BROW_TOPS, BROW_BOTTOMS))
    middle = eased(0.45 * top + 0.55 * bottom, 4)
    light = profiles(study.soft, middle, 0.06 * unit)
    middle = pulled(middle, light.mean(axis=1, keepdims=True) - light, 10, 0.15)
    across = gaussian_filter1d(profiles(study.soft, middle, 0.12 * unit), 6, axis=0)
    depth = np.maximum(across[:, 0], across[:, -1])[:, None] - across
    darkness = float(depth[10:45, depth.shape[1] // 2].mean())
    width = float((depth[10:45] > 0.6 * darkness).sum(axis=1).mean())
    half = np.clip(0.45 * width, 0.025 * unit, 0.055 * unit) * np.interp(
        darkness, (0.2, 0.6), (0.6, 1)
    )
    taper = np.interp(np.arange(count), (0, 8, 35, count), (0.6, 1, 0.85, 0.1))[:, None]
    upward = half * taper * normals(middle) * (2 * side - 1)
    step = np.interp(darkness, (0.15, 0.9), (7.5, 3.6)) * study.pen / 1.4 * 100 / unit
    roots = np.arange(0, count - 12, min(max(step, 2.5), 12)).astype(int)
    tips = (roots + np.interp(roots, (0, 15), (7, 16)).astype(int)).clip(0, count - 1)
    hairs = np.stack([(middle - upward)[roots], (middle + upward)[tips]], axis=1).reshape(-1, 2)
    if values_at(study.sitting.hair, middle).mean() < 0.6:
        study.add([np.vstack([hairs, middle[-1]])], ESSENTIAL / 4, berth=0.05 * unit)


def _nose(study: Study, face: "Face") -> None:
    unit = face.eye_distance
    turn = (face.mesh[33, 2] - face.mesh[263, 2]) / np.linalg.norm(face.mesh[33] - face.mesh[263])
    far = int(turn < 0)
    strokes = [eased(_curve(face, NOSE_BASE), 0.035 * unit)]
    for side in (0, 1):
        if side != far or abs(turn) < WING_HIDDEN:
            wing = eased(_curve(face, NOSE_WINGS[side]), 0.04 * unit)
            wing += 0.025 * unit * (2 * side - 1) * arch(len(wing)) * normals(wing)
            strokes.append(wing[len(wing) // 5 : -len(wing) // 6])
            strokes.append(_nostril(study, face, side))
    study.add(strokes, ESSENTIAL, berth=0.05 * unit)
    if abs(turn) > TURNED:
        bridge = _curve(face, NOSE_RIDGES[far])
    else:
        sides = [_curve(face, each) for each in NOSE_SIDES]
        bridge = min(sides, key=lambda curve: values_at(study.soft, curve).mean())
    study.add([eased(bridge, 0.06 * unit)], ESSENTIAL / 10, berth=0.06 * unit)


def _nostril(study: Study, face: "Face", side: int) -> Array:
    """Return a small loop, as wide open as the nostril is dark."""
    ring = face.mesh[[*NOSTRILS[side], NOSTRILS[side][0]], :2]
    ring, centre = spline(ring, 20), ring.mean(axis=0)
    depth = study.skin_level(face) - values_at(study.soft, (ring + centre) / 2).min()
    size = np.interp(depth, (0.3, 1.2), (0.5, 0.95))
    return np.vstack([centre + (ring - centre) * size * share for share in (1, 0.45)])


def _mouth(study: Study, face: "Face") -> None:
    unit, count = face.eye_distance, 70
    top, upper, lower, bottom = (
        eased(_curve(face, edge, count), 1.5)
        for edge in (UPPER_LIP, UPPER_GAP, LOWER_GAP, LOWER_LIP)
    )
    redness = study.soft_colours[..., 0] - study.soft_colours[..., 1]

    def on_edge(curve: Array, way: int, reach: float) -> Array:
        """The lip lies to the curve's left if `way` is 1."""
        scores = way * np.gradient(profiles(redness, curve, reach * unit), axis=1)
        return _pulled_between_corners(curve, scores, 0.015)

    top, bottom = _lip_edge(study, top, unit), _lip_edge(study, bottom[::-1], unit)[::-1]
    if math.dist(upper[count // 2], lower[count // 2]) < SHUT_MOUTH * unit:
        light = profiles(study.soft, upper := (upper + lower) / 2, 0.05 * unit)
        upper = lower = pulled(upper, light.mean(axis=1, keepdims=True) - light, 4, 0.1)
        strokes = [bold(upper, 3, 0.7 * study.pen)]
    else:
        upper, lower = on_edge(upper, 1, 0.06), on_edge(lower, -1, 0.09)
        strokes = [np.vstack([lower, bold(upper, 2, study.pen)[::-1]])]
        _between_lips(study, face, to_and_fro([upper, lower]))
    # Thin lips that hardly differ from the skin would look painted with a full outline.
    tint = np.median(values_at(redness, (lower + bottom) / 2))
    tint -= np.median(values_at(redness, 2 * bottom - lower))
    fullness = np.hypot(*(top - upper + lower - bottom)[count // 2]) / unit
    boldness = max(np.interp(tint, (0.1, 0.3), (0, 1)), np.interp(fullness, (0.24, 0.34), (0, 1)))
    left_out = round(13 - 10 * boldness)
    strokes += [top[left_out:-left_out], bottom[left_out + 3 : -left_out - 3]]
    study.add([_flattered(face, stroke) for stroke in strokes], ESSENTIAL, berth=0.04 * unit)
    study.taken |= study.sitting.area(to_and_fro([top, bottom]))
    for outer, inner, weight in ((top, upper, 5.0), (bottom, lower, 1.0)):
        if tint > RED_LIPS and math.dist(outer[30], inner[30]) > 4.5 * study.pen:
            passes = to_and_fro([inner + (outer - inner) * share for share in (0.33, 0.66)])
            study.add([_flattered(face, passes[8:-8])], weight)


def _lip_edge(study: Study, edge: Array, unit: float) -> Array:
    """Move an edge to where the lip on its right, be it red or dark, gives way to the skin."""
    colours = profiles(study.soft_colours, edge, 0.06 * unit)
    colours = np.dstack([colours[..., 1], 3 * np.diff(colours, axis=2)])
    lip, skin = (np.median(half, axis=(0, 1)) for half in np.array_split(colours[10:-10], 2, 1))
    scores = np.gradient(colours @ (skin - lip), axis=1) / max(1e-6, math.dist(skin, lip))
    scores[:, : round(0.03 * unit)] = 0  # The gap between the lips is a stronger edge.
    return _pulled_between_corners(edge, scores, 0.03)


def _pulled_between_corners(edge: Array, scores: Field, floor: float) -> Array:
    """The corners of the mouth stay, so that all its edges meet there."""
    return np.asarray(edge + (pulled(edge, scores, 6, floor) - edge) * arch(len(edge)) ** 0.6)


def smile_of(face: "Face") -> float:
    """Return how broadly a face smiles, from 0 to 1."""
    width = np.linalg.norm(face.mesh[61] - face.mesh[291]) / face.eye_distance
    return float(np.interp(width, (0.82, 1.0), (0, 1)))


def _flattered(face: "Face", stroke: Array) -> Array:
    """Lift the mouth's corners a little: without the shading of the cheeks, it would look glum."""
    right, left = face.mesh[[61, 291], :2]
    across = (left - right) / np.linalg.norm(left - right)
    outward = ((stroke - (right + left) / 2) @ across) / (np.linalg.norm(left - right) / 2)
    lift = (0.015 + 0.025 * smile_of(face)) * face.eye_distance * (np.abs(outward) ** 2.5 - 0.3)
    return np.asarray(stroke + lift[:, None] * across[::-1] * (1, -1))


def _between_lips(study: Study, face: "Face", opening: Array) -> None:
    """Darken what is not teeth."""
    inside = study.sitting.area(opening)
    dark = opened(inside & (study.soft < study.skin_level(face) + DARK_MOUTH), study.pen)
    spots = Blobs(dark)
    area = shape_of(spots.select(spots.areas > (0.06 * face.eye_distance) ** 2), 1.0)[0]
    if not area.is_empty:
        zigzags = hatching(area, 1.4 * study.pen, 0.0, study.pen)
        study.add([_flattered(face, zigzag) for zigzag in zigzags], 30.0)
