"""The people in a portrait: their heads and shoulders, and which of that is skin and hair."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.camera import Pixels
from pib_core.errors import InputError
from pib_vision.close_ups import CloseUp
from pib_vision.faces import Face, find_faces, studied
from pib_vision.models import dinov2, mediapipe
from pib_vision.models.graph import Tensor
from pib_vision.pictures import TOO_DARK, at_most, is_dark
from pib_vision.regions import Mask, distance_to, joined_to, on_grid, snapped, spread
from pib_vision.windows import brightened

LIKELY_FACE = 0.7
SURELY_HUMAN = 7.5  # presence; a dog's face reaches 6
DOMINANT = 0.14  # of the picture's shorter side, that the largest face is wide
BYSTANDER = 0.55  # of the largest face's width, under which a face is left out
MAX_SITTERS = 4
NO_FACE = "no face is seen; give a photo that shows one from the front, or choose --style photo"
WORKING_SIDE = 2400  # px
EYE_DISTANCE = 100  # px in the cut-out, unless that would outgrow MAX_SIDE
MAX_SIDE = 1100  # px
SIDEWAYS, ABOVE, BELOW_CHIN = 2.8, 3.1, 1.0  # eye distances that the cut-out reaches
PATCHES = 800
PERSON_SIZE = 256  # px of the segmentation's input
SCALP = 2.8  # square eye distances that a bald head may show above the forehead
BALD = 0.45  # difference in log colour between crown and forehead
SAME_STUFF = 0.55  # cosine between two patches' features
FOREHEAD = (9, 105, 103, 10, 332, 334)  # points of the mesh
BACKGROUND, SKIN, HAIR, CLOTHES = range(4)


@dataclass(frozen=True, eq=False)
class Sitting:
    """A cut-out at `corner` of a picture, enlarged by `scale`. All else is in its pixels.

    `hair` is whatever covers the head, be it a scarf or a hat. A beard belongs to the `skin`.
    """

    rgb: Pixels
    corner: Array
    scale: Array
    faces: Sequence[Face]
    close_ups: Mapping[Face, CloseUp]
    people: Mask
    skin: Mask
    hair: Mask


def main_faces(rgb: Pixels, must_dominate: bool) -> list[Face]:
    """Return the faces of those whom a picture is of, and none of the people behind them."""
    found = find_faces(rgb, LIKELY_FACE)
    faces = [face for face in found if face.presence >= SURELY_HUMAN]
    faces = faces if faces or must_dominate else found[:1]
    faces = [face for face in faces if face.box[2] >= BYSTANDER * faces[0].box[2]]
    if must_dominate and faces:
        is_near = faces[0].box[2] >= DOMINANT * min(rgb.shape[:2])
        return faces if is_near and len(faces) <= MAX_SITTERS else []
    return faces[:MAX_SITTERS]


def sitting_in(rgb: Pixels, is_wanted: bool) -> Sitting | None:
    """Return the heads and shoulders of the one to four people who dominate a picture, if any.

    If a portrait `is_wanted`, any face will do, and none is an InputError.
    """
    rgb, factor = at_most(rgb, WORKING_SIDE)
    if not (faces := [] if is_dark(rgb) else main_faces(rgb, must_dominate=not is_wanted)):
        if is_wanted:
            raise InputError(TOO_DARK if is_dark(rgb) else NO_FACE)
        return None
    sitting = _sitting_of(rgb, faces)
    return replace(sitting, corner=sitting.corner * factor, scale=sitting.scale / factor)


def _sitting_of(rgb: Pixels, faces: Sequence[Face]) -> Sitting:
    faces = [studied(rgb, face) for face in faces]
    start, end = _frame(faces, rgb.shape[1::-1])
    zoom = min(EYE_DISTANCE / faces[0].eye_distance, MAX_SIDE / (end - start).max())
    size = np.rint((end - start) * zoom).astype(int)
    method, scale = cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC, size / (end - start)
    cut = cv2.resize(rgb[start[1] : end[1], start[0] : end[0]], size.tolist(), interpolation=method)
    cut = _exposed_for(cut, faces := [_moved(face, start, scale) for face in faces])
    features = dinov2.describe(cut, PATCHES).patches
    likely = _likely_people(cut)
    shares = spread(
        features, _without_long_hair(on_grid(_seeds(cut, likely, faces), features), features)
    )
    person = (on_grid(likely, features) + 2 * (1 - shares[..., BACKGROUND]).clip(0, 1)) / 3
    parts = np.exp(6 * shares[..., SKIN:])
    shares = np.dstack([1 - person, parts / parts.sum(axis=2, keepdims=True) * person[..., None]])
    shares = cv2.GaussianBlur(snapped(shares, cut, 9.0), (0, 0), 1.5)
    inside = np.any([_filled(face.oval, cut) for face in faces], axis=0)
    people = joined_to((shares[..., BACKGROUND] < 0.5) | inside, inside)
    part = shares[..., SKIN:].argmax(axis=2) + SKIN
    skin, hair = people & (part == SKIN), people & (part == HAIR)
    for face in faces:
        bare = _bare_scalp(cut, face, skin, hair)
        skin, hair = skin | bare, hair & ~bare
    close_ups = {face: CloseUp(cut, face) for face in faces}
    return Sitting(cut, start, scale, faces, close_ups, people, skin, hair)


def _frame(faces: Sequence[Face], size: Sequence[int]) -> NDArray[np.int_]:
    corners = []
    for face in faces:
        unit, centre = face.eye_distance, face.mesh[[234, 454], :2].mean(axis=0)
        corners += [centre - unit * np.array([SIDEWAYS, ABOVE])]
        corners += [(centre[0] + unit * SIDEWAYS, face.oval[:, 1].max() + unit * BELOW_CHIN)]
    return np.rint(np.clip([np.min(corners, 0), np.max(corners, 0)], 0, size)).astype(int)


def _moved(face: Face, corner: Array, scale: Array) -> Face:
    def moved(rows: Array) -> Array:
        return np.c_[(rows[:, :2] + 0.5 - corner) * scale - 0.5, rows[:, 2] * scale[0]]

    assert face.irises is not None
    box = np.r_[(face.box[:2] - corner) * scale, face.box[2:] * scale]
    return replace(face, box=box, mesh=moved(face.mesh), irises=moved(face.irises))


def _exposed_for(rgb: Pixels, faces: Sequence[Face]) -> Pixels:
    return brightened(rgb, rgb[np.any([_filled(face.oval, rgb) for face in faces], axis=0)])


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
        oval = _filled(face.oval, rgb)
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
    unit, brow = face.eye_distance, _filled(face.mesh[list(FOREHEAD), :2], rgb)
    away = distance_to(brow) / unit
    forehead, head = skin & (away < 0.2), hair & (away < 2)
    if min(forehead.sum(), head.sum()) < 0.1 * unit**2:
        return np.zeros_like(hair)
    logs = cv2.GaussianBlur(np.log(rgb + np.float32(12)), (0, 0), 2.0)
    colours = np.dstack([logs[..., 1], 3 * np.diff(logs, axis=2)])
    crown = head & (away >= np.median(away[head]))
    contrast = np.median(colours[forehead], axis=0) - np.median(colours[crown], axis=0)
    if head.sum() < SCALP * unit**2 and np.linalg.norm(contrast * (1, 0.4, 0.4)) < BALD:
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


def _filled(outline: Array, picture: Pixels) -> Mask:
    blank = np.zeros(picture.shape[:2], np.uint8)
    return np.asarray(cv2.fillPoly(blank, [np.rint(outline).astype(np.int32)], 1)).view(bool)
