"""The head camera as its data sheet has it, and the ArUco markers that pib looks for."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.errors import UnavailableError
from pib_core.model import rotation_about

Pixels = NDArray[np.uint8]

OPTICAL_FRAME = "camera_optical_frame"  # z out of the face, x right, y down
HEAD_CAMERA = "camera/image"  # the topic
IMAGE_SIZE = (1280, 720)
FIELD_OF_VIEW = math.radians(69)  # across the image's width

MARKER_DICTIONARY = "DICT_4X4_50"
MARKER_CELLS = 6  # along a side, the black rim included


def camera_matrix(size: tuple[int, int] = IMAGE_SIZE, view: float = FIELD_OF_VIEW) -> Array:
    """Return the (3, 3) intrinsics of a pinhole camera whose frames are `size` pixels large."""
    width, height = size
    focal = width / 2 / math.tan(view / 2)
    return np.array([[focal, 0, (width - 1) / 2], [0, focal, (height - 1) / 2], [0, 0, 1]])


@dataclass(frozen=True, eq=False)
class HandMarker:
    """A marker on a card on top of the fist. Its frame has x right, y up and z out of its face."""

    id: int
    size: float  # m along the black square's side
    link: str
    pose: Array  # (4, 4), in the link

    @property
    def corners(self) -> Array:
        """The (4, 3) corners in the marker's own frame, in the order of `find_markers`."""
        return marker_corners(self.size)


def marker_corners(size: float) -> Array:
    """Return the (4, 3) corners of a marker with that side (m) in its own frame."""
    return np.array([[-1.0, 1, 0], [1, 1, 0], [1, -1, 0], [-1, -1, 0]]) * size / 2


def hand_marker(arm: str) -> HandMarker:
    """Return the marker of a hand. It faces the head while the fist holds a pen upright."""
    left = arm == "left"
    pose = np.eye(4)
    pose[:3, :3] = rotation_about(np.array([0.0, 1, 0]), math.radians(150 if left else 30))
    pose[:3, 3] = 0.02, -0.05, -0.105 if left else 0.0546
    return HandMarker(40 if left else 41, 0.04, f"palm_{arm}", pose)


def marker_image(marker_id: int, cell_pixels: int = 1) -> Pixels:
    """Return a marker in black and white, without the white border that it needs."""
    aruco = _aruco()
    draw = getattr(aruco, "generateImageMarker", None) or aruco.drawMarker  # before 4.7
    return np.asarray(draw(_dictionary(), marker_id, MARKER_CELLS * cell_pixels), np.uint8)


def find_markers(image: Pixels) -> dict[int, Array]:
    """Return by id the (4, 2) corner pixels of each marker, clockwise from its top left."""
    return dict(markers_in(image, MARKER_DICTIONARY))


def markers_in(image: Pixels, dictionary: str) -> list[tuple[int, Array]]:
    """Return the id and the corners of each marker from one of OpenCV's dictionaries."""
    aruco, codes = _aruco(), _dictionary(dictionary)
    modern = hasattr(aruco, "ArucoDetector")  # from OpenCV 4.7
    options = aruco.DetectorParameters() if modern else aruco.DetectorParameters_create()
    options.cornerRefinementMethod = aruco.CORNER_REFINE_SUBPIX
    if modern:
        corners, ids, _ = aruco.ArucoDetector(codes, options).detectMarkers(image)
    else:
        corners, ids, _ = aruco.detectMarkers(image, codes, parameters=options)
    found = [] if ids is None else ids.ravel().tolist()
    return [
        (key, quad.reshape(4, 2).astype(float)) for key, quad in zip(found, corners, strict=True)
    ]


def _aruco() -> Any:
    import cv2

    if not hasattr(cv2, "aruco"):
        raise UnavailableError(
            f"this OpenCV {cv2.__version__} cannot read markers; "
            "install Ubuntu's python3-opencv, or opencv-python-headless 4.7 or later"
        )
    return cv2.aruco


def _dictionary(name: str = MARKER_DICTIONARY) -> Any:
    aruco = _aruco()
    return aruco.getPredefinedDictionary(getattr(aruco, name))
