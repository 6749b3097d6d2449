"""Which pixels of a portrait are people, skin and hair, learned anew from each photo."""

from collections.abc import Sequence

import cv2
import numpy as np

from pib_core.camera import Pixels
from pib_vision.faces import Face
from pib_vision.models import dinov2, mediapipe
from pib_vision.models.graph import Tensor
from pib_vision.regions import Mask, distance_to, filled, joined_to, on_grid, snapped, spread

PATCHES = 800
PERSON_SIZE = 256  # px of the segmentation's input
SCALP = 2.8  # square eye distances that a bald head may show above the forehead
SKULL = 1.2  # eye distances from the forehead that it may reach
BALD = 0.45  # difference in log colour between crown and forehead
SAME_STUFF = 0.55  # cosine between two patches' features
FOREHEAD = (9, 105, 103, 10, 332, 334)  # points of the mesh
BACKGROUND, SKIN, HAIR, CLOTHES = range(4)


def within_faces(rgb: Pixels, faces: Sequence[Face]) -> Mask:
    """Return the pixels inside the faces' ovals."""
    return np.asarray(np.any([filled(face.oval, rgb) for face in faces], axis=0))


def parts_of(rgb: Pixels, faces: Sequence[Face]) -> tuple[Mask, Mask, Mask]:
    """Return the people who have these faces, their skin, and what covers their heads."""
    features = dinov2.describe(rgb, PATCHES).patches
    likely = _likely_people(rgb)
    seeds = on_grid(_seeds(rgb, likely, faces), features)
    shares = spread(features, _without_long_hair(seeds, features))
    person = (on_grid(likely, features) + 2 * (1 - shares[..., BACKGROUND]).clip(0, 1)) / 3
    parts = np.exp(6 * shares[..., SKIN:])
    shares = np.dstack([1 - person, parts / parts.sum(axis=2, keepdims=True) * person[..., None]])
    shares = cv2.GaussianBlur(snapped(shares, rgb, 9.0), (0, 0), 1.5)
    inside = within_faces(rgb, faces)
    people = joined_to((shares[..., BACKGROUND] < 0.5) | inside, inside)
    part = shares[..., SKIN:].argmax(axis=2) + SKIN
    skin, hair = people & (part == SKIN), people & (part == HAIR)
    for face in faces:
        bare = _bare_scalp(rgb, face, skin, hair)
        skin, hair = skin | bare, hair & ~bare
    return people, skin, hair


def _likely_people(rgb: Pixels) -> Tensor:
    """Return how likely each pixel is to show a person, by a look at it and at its mirror image."""
    shown = cv2.resize(rgb, (PERSON_SIZE,) * 2, interpolation=cv2.INTER_AREA)[None] / 255
    plain, mirrored = (
        mediapipe.network(mediapipe.PERSON)(shown[:, :, ::way])[0][0, 0, :, ::way]
        for way in (1, -1)
    )
    return np.asarray(cv2.resize((plain + mirrored) / 2, rgb.shape[1::-1]))


def _seeds(rgb: Pixels, likely: Tensor, faces: Sequence[Face]) -> Tensor:
    """Return for each class where it is as good as certain."""
    seeds = np.zeros((*likely.shape, 4), np.float32)
    unit = faces[0].eye_distance
    outside = distance_to(likely >= 0.2)
    seeds[..., BACKGROUND] = (outside / (0.5 * unit)).clip(0, 1) ** 2
    places = np.indices(likely.shape, np.float32)
    sure = cv2.erode(np.uint8(likely > 0.8), np.ones((9, 9), np.uint8)).view(bool)
    for face in faces:
        unit, window = face.eye_distance, face.window(1.0)
        centre = face.mesh[[234, 454], :2].mean(axis=0)
        upright = (places[1] - centre[0] + 1j * (places[0] - centre[1])) / unit
        upright = upright * np.exp(-1j * window.angle)
        across, down = np.abs(upright.real), upright.imag
        oval = filled(face.oval, rgb)
        beyond = distance_to(oval) / unit
        within = distance_to(~oval) / unit
        chin = ((face.point("chin") - centre) @ [1, 1j] * np.exp(-1j * window.angle)).imag / unit
        seeds[..., SKIN] += (within > 0.25) & (down > -0.55) | (within > 0.08) & (down > 0.1)
        crown = sure & (down < -0.6) & (across < 1.8) & (beyond > np.where(across < 0.8, 0.4, 0.15))
        seeds[..., HAIR] += crown
        seeds[..., CLOTHES] += 0.3 * (sure & (down > chin + 0.6) & (across > 0.9) & (across < 2.5))
    return seeds


def _bare_scalp(rgb: Pixels, face: Face, skin: Mask, hair: Mask) -> Mask:
    """Return what was taken for hair but has the forehead's colour: its top, or a bald head."""
    unit, brow = face.eye_distance, filled(face.mesh[list(FOREHEAD), :2], rgb)
    away = distance_to(brow) / unit
    forehead, head = skin & (away < 0.2), hair & (away < 2)
    if min(forehead.sum(), head.sum()) < 0.1 * unit**2:
        return np.zeros_like(hair)
    logs = cv2.GaussianBlur(np.log(rgb + np.float32(12)), (0, 0), 2.0)
    colours = np.dstack([logs[..., 1], 3 * np.diff(logs, axis=2)])
    crown = head & (away >= np.median(away[head]))
    contrast = np.median(colours[forehead], axis=0) - np.median(colours[crown], axis=0)
    fits_skull = head.sum() < SCALP * unit**2 and away[head].max() < SKULL
    if fits_skull and np.linalg.norm(contrast * (1, 0.4, 0.4)) < BALD:
        return head
    odds = np.zeros(hair.shape, np.float32)
    odds[head] = _fit(colours[head], colours[forehead]) - _fit(colours[head], colours[crown])
    odds = cv2.GaussianBlur(np.where(skin, 2, odds.clip(-2, 2)), (0, 0), 0.03 * unit)
    return joined_to((odds > 0.3) & (away < 0.8) | forehead, forehead) & head


def _fit(colours: Tensor, examples: Tensor) -> Tensor:
    """Return the log density of each colour in a Gaussian of the examples."""
    covariance, offsets = np.cov(examples.T) + 0.003 * np.eye(3), colours - examples.mean(axis=0)
    distances = (offsets @ np.linalg.inv(covariance) * offsets).sum(axis=1)
    return np.asarray(-(distances + np.linalg.slogdet(covariance)[1]) / 2)


def _without_long_hair(seeds: Tensor, features: Tensor) -> Tensor:
    """Take from the seeds of clothes what looks like the head's cover, lying on the shoulders."""
    if (crown := seeds[..., HAIR] > 0.5).any():
        seeds[..., CLOTHES] *= (features @ features[crown].T).max(axis=2) < SAME_STUFF
    return seeds
