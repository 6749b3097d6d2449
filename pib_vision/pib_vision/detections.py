"""What a detector is, what it returns, and the file of its results."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from pib_core.arrays import Array
from pib_core.camera import Pixels

FORMAT, VERSION = "pib-detections", 1
DECIMALS = {"confidence": 3, "box": 1, "landmarks": 1, "place": 4, "orientation": 4}


@dataclass(frozen=True)
class Detection:
    """One thing in a picture. Pixels count from the upright picture's top left corner.

    `box` is left, top, width and height. Only a frame of pib's head camera gives a `place`, in
    metres in base_link, and for a marker an `orientation`, a quaternion x, y, z, w.
    """

    label: str
    confidence: float
    box: tuple[float, ...]
    landmarks: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    place: tuple[float, ...] | None = None
    orientation: tuple[float, ...] | None = None

    def mapped(self, scale: float, corner: Sequence[float], size: Sequence[int]) -> "Detection":
        """Return it for the picture of `size`, which was cut at `corner` and then shrunk."""
        start = np.multiply(self.box[:2], scale) + corner
        start, end = np.clip([start, start + np.multiply(self.box[2:], scale)], 0, size)
        landmarks = {
            name: tuple((np.multiply(point, scale) + corner).tolist())
            for name, point in self.landmarks.items()
        }
        return replace(self, box=(*start.tolist(), *(end - start).tolist()), landmarks=landmarks)


class Detector(Protocol):
    """Any function of this form can be given to `find`, beside the names of ours."""

    def __call__(self, rgb: Pixels, min_confidence: float, /) -> Sequence[Detection]:
        """Return what is in rows x columns x RGB."""


@dataclass(frozen=True)
class Detections:
    """All that was found in a picture of `size`, the surest first. Iterate over it."""

    size: tuple[int, int]
    detections: tuple[Detection, ...]
    warnings: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[Detection]:
        return iter(self.detections)

    def __len__(self) -> int:
        return len(self.detections)

    def __getitem__(self, index: int) -> Detection:
        return self.detections[index]

    def to_dict(self) -> dict[str, Any]:
        """Return the content of a pib-detections file."""
        entries = [
            {
                key: _rounded(value, DECIMALS[key]) if key in DECIMALS else value
                for key, value in asdict(each).items()
                if value or key == "confidence"
            }
            for each in self
        ]
        return {"format": FORMAT, "version": VERSION, "size": [*self.size], "detections": entries}


def overlaps(box: Array, boxes: Array) -> Array:
    """Return the intersection over the union of one box with each of (N, 4) boxes."""
    ends = np.minimum(box[:2] + box[2:], boxes[:, :2] + boxes[:, 2:])
    shared = (ends - np.maximum(box[:2], boxes[:, :2])).clip(0).prod(axis=1)
    return np.asarray(shared / (box[2:].prod() + boxes[:, 2:].prod(axis=1) - shared))


def _rounded(value: Any, decimals: int) -> Any:
    if isinstance(value, Mapping):
        return {name: _rounded(each, decimals) for name, each in value.items()}
    return np.round(np.asarray(value, float), decimals).tolist()
