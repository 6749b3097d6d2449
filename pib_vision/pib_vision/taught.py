"""Things and people that the user teaches from a few photos, of which none is kept."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from pib_core.arrays import finite_array
from pib_core.camera import Pixels
from pib_core.errors import InputError
from pib_core.files import (
    check_format,
    parse_json,
    read_bytes,
    reading,
    safe_name,
    user_folder,
    write_json,
)
from pib_vision.detections import Detection, overlaps
from pib_vision.faces import Face, detection_of, find_faces
from pib_vision.models import dinov2
from pib_vision.models.graph import Tensor
from pib_vision.pictures import TOO_DARK, at_most, is_dark, rgb_of
from pib_vision.regions import on_grid
from pib_vision.sitters import main_faces
from pib_vision.subjects import subject_of
from pib_vision.windows import Window, brightened

FORMAT, VERSION = "pib-taught", 1
MAX_NAME_BYTES = 60
WORKING_SIDE = 900  # px
SCENE_PATCHES, VIEW_PATCHES, VIEW_SIZE = 1000, 256, 224
PARTS_PER_VIEW = 24
ALIKE_PART = 0.5  # cosine from which a patch may be part of a thing
MAX_CANDIDATES = 3  # for each thing
# The cosines between two views that give a confidence of 0, 0.7 and 1.
SAME_THING, SAME_PERSON = (0.3, 0.62, 0.9), (0.6, 0.84, 0.95)


@dataclass(frozen=True, eq=False)
class _Lesson:
    """`views` describe the whole in each photo, and `parts` some of its patches."""

    name: str
    is_person: bool
    views: Tensor
    parts: Tensor

    def confidence(self, view: Tensor) -> float:
        scale = SAME_PERSON if self.is_person else SAME_THING
        return float(np.interp((self.views @ view).max(), scale, (0, 0.7, 1)))


def learn(name: str, pictures: Sequence[Any], *, person: bool = False) -> Path:
    """Learn the subject of these pictures, in addition to what that name stands for already.

    A face is learned only with `person`. Returns the file. Raises InputError, and stores nothing.
    """
    path = _path_of(name)
    if not len(pictures):
        raise InputError("give at least one picture; three or more from other sides are best")
    lessons = [_read(path)] if path.exists() else []
    if lessons and lessons[0].is_person != person:
        kind = "a person" if lessons[0].is_person else "a thing"
        raise InputError(f"{name} is {kind} already; choose another name, or `pib forget` it")
    for number, picture in enumerate(pictures, 1):
        rgb = at_most(rgb_of(picture), WORKING_SIDE)[0]
        with reading(picture if isinstance(picture, str | Path) else f"picture {number}"):
            lessons.append(_Lesson(name, person, *_looked_at(rgb, person)))
    document = {"format": FORMAT, "version": VERSION, "name": name.strip(), "person": person}
    for key in ("views", "parts"):
        rows = np.vstack([getattr(lesson, key) for lesson in lessons])
        document[key] = rows.astype(float).round(4).tolist()
    _folder().mkdir(mode=0o700, parents=True, exist_ok=True)
    write_json(path, document)
    return path


def forget(name: str) -> None:
    """Delete all that was learned under a name. Raises InputError if there is nothing."""
    try:
        _path_of(name).unlink()
    except FileNotFoundError:
        known = ", ".join(taught_names()) or "nothing"
        raise InputError(f"pib has not learned {name!r}; it knows {known}") from None
    except OSError as error:
        raise InputError(f"cannot delete {error.filename}: {error.strerror}") from None


def taught_names() -> list[str]:
    """Return the names of all that has been learned on this machine."""
    return [lesson.name for lesson in _lessons()]


def detect_taught(rgb: Pixels, min_confidence: float) -> list[Detection]:
    """The detector of all that has been learned."""
    lessons, found = _lessons(), []
    if people := [lesson for lesson in lessons if lesson.is_person]:
        for face in find_faces(rgb, 0.7):
            view = _view_of_face(rgb, face)
            best = max(people, key=lambda lesson: float((lesson.views @ view).max()))
            found.append(detection_of(face, best.name, best.confidence(view)))
    if things := [lesson for lesson in lessons if not lesson.is_person]:
        found += _things_in(rgb, things)
    return [each for each in found if each.confidence >= min_confidence]


def _things_in(rgb: Pixels, things: Sequence[_Lesson]) -> list[Detection]:
    """Patches that resemble a thing's say where to look; a closer look says what it is."""
    patches, found = dinov2.describe(rgb, SCENE_PATCHES).patches, []
    for lesson in things:
        for box in _candidates((patches @ lesson.parts.T).max(axis=2), rgb):
            view = _view_of_box(rgb, box).whole
            found.append(Detection(lesson.name, lesson.confidence(view), tuple(box)))
    kept: list[Detection] = []
    for each in sorted(found, key=lambda each: -each.confidence):
        if not kept or overlaps(np.array(each.box), np.array([k.box for k in kept])).max() < 0.5:
            kept.append(each)
    return kept


def _candidates(likeness: Tensor, rgb: Pixels) -> Iterator[np.ndarray]:
    alike = likeness > max(ALIKE_PART, likeness.max() - 0.3)
    count, labels, stats, _ = cv2.connectedComponentsWithStats(np.uint8(alike))
    weights = np.bincount(labels.ravel(), (likeness - ALIKE_PART).ravel(), count)[1:]
    patch = np.divide(rgb.shape[1::-1], likeness.shape[::-1])
    for index in np.argsort(-weights)[:MAX_CANDIDATES] + 1:
        if stats[index, cv2.CC_STAT_AREA] >= 4:
            yield stats[index, :4] * np.tile(patch, 2)


def _looked_at(rgb: Pixels, person: bool) -> tuple[Tensor, Tensor]:
    """Return the views and the parts of a picture's subject."""
    if is_dark(rgb):
        raise InputError(TOO_DARK)
    faces = main_faces(rgb, must_dominate=not person)
    if person:
        if len(faces) != 1:
            raise InputError(f"{len(faces) or 'no'} faces are seen; give a photo of one person")
        return _view_of_face(rgb, faces[0])[None], np.empty((0, dinov2.WIDTH), np.float32)
    if faces:
        raise InputError("this shows a person; if they agree to be recognised, add --person")
    subject = subject_of(rgb, however_unclear=True)
    if subject is None:
        raise InputError("nothing stands out here; show the thing alone, on a plain ground")
    box = np.array(cv2.boundingRect(subject.view(np.uint8)), float)
    view = _view_of_box(rgb, box)
    cover = _window_of(box).cut_from(subject.view(np.uint8), VIEW_SIZE, cv2.BORDER_CONSTANT)
    shares = on_grid(cover.astype(np.float32), view.patches)
    parts = view.patches[shares >= 0.9 * shares.max()]
    return view.whole[None], parts[:: max(1, len(parts) // PARTS_PER_VIEW)]


def _window_of(box: np.ndarray) -> Window:
    return Window(box[:2] + box[2:] / 2, 1.1 * box[2:].max())


def _view_of_box(rgb: Pixels, box: np.ndarray) -> dinov2.Description:
    return dinov2.describe(_window_of(box).cut_from(rgb, VIEW_SIZE), VIEW_PATCHES)


def _view_of_face(rgb: Pixels, face: Face) -> Tensor:
    cut = brightened(face.window(1.15).cut_from(rgb, VIEW_SIZE))
    return dinov2.describe(cut, VIEW_PATCHES).whole


def _folder() -> Path:
    return user_folder("config") / "taught"


def _path_of(name: str) -> Path:
    """Letter case does not tell names apart, as it does not on every disk."""
    key = unicodedata.normalize("NFC", name.strip().casefold())
    if not key or not key.isprintable() or len(key.encode()) > MAX_NAME_BYTES:
        raise InputError(f"{name!r} will not do as a name; give a few words on one line")
    return _folder() / f"{safe_name(key)}.json"


def _lessons() -> list[_Lesson]:
    return [_read(path) for path in sorted(_folder().glob("*.json"))]


def _read(path: Path) -> _Lesson:
    data = read_bytes(path)
    with reading(path):
        check_format(document := parse_json(data), FORMAT, VERSION)
        views = finite_array(document["views"], (None, dinov2.WIDTH), "views")
        name, person = document["name"], document["person"]
        if not (isinstance(name, str) and name.strip() and isinstance(person, bool)):
            raise InputError("the name must be a text, and person true or false")
        parts = (
            views[:0] if person else finite_array(document["parts"], (None, dinov2.WIDTH), "parts")
        )
        return _Lesson(name, person, views.astype(np.float32), parts.astype(np.float32))
