"""Running any set of detectors on one picture."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from pib_core.arrays import finite_array
from pib_core.camera import Pixels, markers_in
from pib_core.errors import InputError
from pib_vision.detections import Detection, Detections, Detector
from pib_vision.faces import detect_faces
from pib_vision.objects import detect_objects
from pib_vision.pictures import TOO_DARK, at_most, is_dark, rgb_of
from pib_vision.settings import VisionSettings, detector_names
from pib_vision.taught import detect_taught

MAX_SIDE = 2000  # px; no detector gains from more
MARKER_CORNERS = ("top_left", "top_right", "bottom_right", "bottom_left")


def find(
    picture: Any,
    detectors: str | Sequence[str | Detector] = VisionSettings.detectors,
    *,
    region: Sequence[float] | None = None,
    **settings: Any,
) -> Detections:
    """Return what is in a path, a file's bytes, an array or a PIL image.

    `detectors` are names of ours, or functions. `region` is a box to which they are held, such as
    that of an earlier result. `settings` are the other fields of VisionSettings. Raises InputError,
    and UnavailableError if a model is missing.
    """
    chosen = VisionSettings().changed(settings)
    functions = _functions(detectors, chosen)
    rgb = rgb_of(picture)
    size = rgb.shape[1], rgb.shape[0]
    (left, top), (right, bottom) = _corners(region, size)
    shown, factor = at_most(np.ascontiguousarray(rgb[top:bottom, left:right]), MAX_SIDE)
    if is_dark(shown):
        return Detections(size, (), (TOO_DARK,))
    found = [
        each.mapped(factor, (left, top), size)
        for detect in functions
        for each in detect(shown, chosen.min_confidence)
    ]
    return Detections(size, tuple(sorted(found, key=lambda each: -each.confidence)))


def detect_markers(rgb: Pixels, min_confidence: float, family: str) -> list[Detection]:
    """The detector of markers. Their code is checked, so it is sure of them."""
    return [
        Detection(
            f"marker {number}",
            1.0,
            (*corners.min(axis=0) + 0.5, *np.ptp(corners, axis=0)),
            dict(zip(MARKER_CORNERS, map(tuple, corners + 0.5), strict=True)),
        )
        for number, corners in markers_in(rgb, f"DICT_{family.upper()}")
    ]


def _functions(wanted: str | Sequence[str | Detector], settings: VisionSettings) -> list[Detector]:
    ours: dict[str, Detector] = {
        "faces": detect_faces,
        "objects": detect_objects,
        "markers": partial(detect_markers, family=settings.marker_family),
        "taught": detect_taught,
    }
    functions = []
    for each in [wanted] if isinstance(wanted, str) else wanted:
        functions += [each] if callable(each) else [ours[name] for name in detector_names(each)]
    return functions


def _corners(region: Sequence[float] | None, size: tuple[int, int]) -> list[list[int]]:
    box = finite_array((0, 0, *size) if region is None else region, (4,), "the region")
    corners = np.rint(np.clip([box[:2], box[:2] + box[2:]], 0, size)).astype(int)
    if (corners[1] <= corners[0]).any():
        raise InputError(
            f"the region {box.tolist()} holds none of the picture's {size[0]} x {size[1]} pixels; "
            "give left, top, width and height"
        )
    return list(corners.tolist())
