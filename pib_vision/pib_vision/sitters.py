"""The people in a portrait: who they are, and their heads and shoulders."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.camera import Pixels
from pib_core.errors import InputError
from pib_vision.close_ups import CloseUp
from pib_vision.faces import Face, find_faces, studied
from pib_vision.parsing import parts_of, within_faces
from pib_vision.pictures import TOO_DARK, at_most, is_dark
from pib_vision.regions import Mask, filled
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

    def area(self, outline: Array) -> Mask:
        """Return the pixels within an outline."""
        return filled(outline, self.rgb)

    @cached_property
    def ovals(self) -> Mask:
        """The pixels within the faces' outlines."""
        return within_faces(self.rgb, self.faces)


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
    dark = is_dark(rgb)
    if not (faces := [] if dark else main_faces(rgb, must_dominate=not is_wanted)):
        if is_wanted:
            raise InputError(TOO_DARK if dark else NO_FACE)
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
    faces = [_moved(face, start, scale) for face in faces]
    cut = brightened(cut, cut[within_faces(cut, faces)])
    close_ups = {face: CloseUp(cut, face) for face in faces}
    return Sitting(cut, start, scale, faces, close_ups, *parts_of(cut, faces))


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
