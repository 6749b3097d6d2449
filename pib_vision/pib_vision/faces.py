"""Faces: BlazeFace proposes them, and Face Mesh and Iris find their features."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property

import cv2
import numpy as np
from scipy.spatial import ConvexHull
from scipy.special import expit

from pib_core.arrays import Array
from pib_core.camera import Pixels
from pib_vision.detections import Detection, overlaps
from pib_vision.models import mediapipe
from pib_vision.windows import Window, brightened

# For each detector: the side of its input, and its grids with their anchors in each cell.
DETECTORS = {
    mediapipe.FAR_FACES: (192, ((48, 1),)),
    mediapipe.NEAR_FACES: (128, ((16, 2), (8, 6))),
}
MIN_PROPOSAL = 0.3  # score from which the mesh is asked for its opinion
SAME_FACE = 0.3  # overlap
TILE_SHARE = 0.45  # of the longer side; tiles find the faces that are too small in the whole
TILE_RIM = 0.02  # of a tile, within which a face may be cut off
MESH_SIZE, MESH_MARGIN = 192, 1.5
IRIS_SIZE, IRIS_MARGIN = 64, 2.3
NOSE_SIZE = 0.45  # eye distances from its tip

# Points of the mesh. Right and left are the person's own. Lids run from the outer corner inward.
LOWER_LIDS = (
    (33, 7, 163, 144, 145, 153, 154, 155, 133),
    (263, 249, 390, 373, 374, 380, 381, 382, 362),
)
UPPER_LIDS = ((246, 161, 160, 159, 158, 157, 173), (466, 388, 387, 386, 385, 384, 398))
NAMED_POINTS = {
    "right_eye": (33, 133),
    "left_eye": (263, 362),
    "nose": (1,),
    "mouth_right": (61,),
    "mouth_left": (291,),
    "chin": (152,),
}
OVAL = (
    *(10, 338, 297, 332, 284, 251, 389, 356, 454, 323, 361, 288, 397, 365, 379, 378, 400, 377),
    *(152, 148, 176, 149, 150, 136, 172, 58, 132, 93, 234, 127, 162, 21, 54, 103, 67, 109),
)


@dataclass(frozen=True, eq=False)
class Face:
    """`mesh` has MediaPipe's 468 points as x, y and depth, in pixels. `irises`: x, y, radius.

    `presence` is the mesh's own logit that this is a human face.
    """

    confidence: float
    presence: float
    box: Array
    mesh: Array
    irises: Array | None = None

    def point(self, name: str) -> Array:
        """Return the pixel of one of the NAMED_POINTS."""
        return np.asarray(self.mesh[list(NAMED_POINTS[name]), :2].mean(axis=0))

    @property
    def eye_distance(self) -> float:
        """The pixels between the eyes' centres, were the face turned to the camera."""
        right, left = (self.mesh[list(NAMED_POINTS[eye])] for eye in ("right_eye", "left_eye"))
        return float(np.linalg.norm((right - left).mean(axis=0)))

    @cached_property
    def oval(self) -> Array:
        """The outline from the middle of the forehead, clockwise in the picture.

        On a turned head, the far cheek bulges beyond the mesh's rim, and is the outline there.
        """
        rim = self.mesh[list(OVAL), :2]
        from_nose = np.linalg.norm(self.mesh - self.mesh[NAMED_POINTS["nose"][0]], axis=1)
        sides = ConvexHull(self.mesh[from_nose > NOSE_SIZE * self.eye_distance, :2]).equations
        rays = rim - (centre := rim.mean(axis=0))
        shares = (rays @ sides[:, :2].T / -(sides @ [*centre, 1])).max(axis=1, keepdims=True)
        return np.asarray(centre + rays / shares)

    def lids(self, side: int) -> tuple[Array, Array]:
        """Return the right (0) or left eye's upper and lower lid, each from the picture's left."""
        lower = LOWER_LIDS[side]
        upper, way = (lower[0], *UPPER_LIDS[side], lower[-1]), 1 - 2 * side
        return self.mesh[list(upper[::way]), :2], self.mesh[list(lower[::way]), :2]

    def window(self, margin: float) -> Window:
        """Return the square in which the face is upright, `margin` times its size."""
        angle = _angle(self.point("right_eye"), self.point("left_eye"))
        upright = (self.mesh[:, :2] @ [1, 1j]) * np.exp(-1j * angle)
        low, high = (complex(end(upright.real), end(upright.imag)) for end in (np.min, np.max))
        centre, extent = (low + high) / 2 * np.exp(1j * angle), high - low
        side = margin * max(extent.real, extent.imag)
        return Window(np.array([centre.real, centre.imag]), side, angle)


def detect_faces(rgb: Pixels, min_confidence: float) -> list[Detection]:
    """The detector of faces, with their NAMED_POINTS as landmarks."""
    return [detection_of(face, "face", face.confidence) for face in find_faces(rgb, min_confidence)]


def detection_of(face: Face, label: str, confidence: float) -> Detection:
    """Return a face as a detector's result."""
    landmarks = {name: tuple(face.point(name) + 0.5) for name in NAMED_POINTS}
    return Detection(label, confidence, tuple(face.box), landmarks)


def find_faces(rgb: Pixels, min_confidence: float = 0.5) -> list[Face]:
    """Return the faces, the largest first."""
    faces: list[Face] = []
    for score, box, eyes in _merged(np.concatenate(list(_proposals(rgb)))):
        window = Window(box[:2] + box[2:] / 2, MESH_MARGIN * box[2:].max(), _angle(*eyes))
        mesh, presence = _mesh_in(rgb, window)
        # A face in profile has no good mesh, and a pattern that fools both networks is rare.
        confidence = float(expit(2 * score + np.clip(presence / 4, -0.8, 1.5)))
        # On a large face, a tile may take one eye for a face, and the mesh then finds the whole.
        is_part = any(_holds(face.box, box[:2] + box[2:] / 2) for face in faces)
        if confidence >= min_confidence and not is_part:
            faces.append(Face(confidence, presence, box, mesh))
    return sorted(faces, key=lambda face: -face.box[2])


def studied(rgb: Pixels, face: Face) -> Face:
    """Return the face with the mesh as exact as it gets, and with its irises."""
    face = replace(face, mesh=_mesh_in(rgb, face.window(MESH_MARGIN))[0])
    window = face.window(MESH_MARGIN)
    # Each look has a pixel or two of noise, which shows in a portrait.
    looks = [replace(window, side=window.side * zoom) for zoom in (0.9, 0.95, 1.0, 1.05)]
    mesh, irises = np.mean([_mesh_in(rgb, look)[0] for look in looks], axis=0), []
    for lower, upper, mirrored in zip(LOWER_LIDS, UPPER_LIDS, (False, True), strict=True):
        corners = mesh[[lower[0], lower[-1]], :2]
        side = IRIS_MARGIN * max(math.dist(*corners), 0.35 * face.eye_distance)
        eye = Window(corners.mean(axis=0), side, window.angle, mirrored)
        cut = brightened(eye.cut_from(rgb, IRIS_SIZE))
        lids, iris = (
            eye.to_picture(points.reshape(-1, 3)[:, :2] / IRIS_SIZE)
            for points in mediapipe.network(mediapipe.IRIS)(cut[None] / 255)
        )
        mesh[[*lower, *upper], :2] = lids[: len(lower) + len(upper)]
        irises.append([*iris[0], np.hypot(*(iris[1:] - iris[0]).T).mean()])
    return replace(face, mesh=mesh, irises=np.array(irises))


def _mesh_in(rgb: Pixels, window: Window) -> tuple[Array, float]:
    """Return the mesh, and the logit that it is that of a face."""
    cut = brightened(window.cut_from(rgb, MESH_SIZE))
    points, presence = mediapipe.network(mediapipe.FACE_MESH)(cut[None] / 255)
    shares = points.reshape(-1, 3).astype(float) / MESH_SIZE
    return np.c_[window.to_picture(shares[:, :2]), shares[:, 2] * window.side], presence.item()


def _proposals(rgb: Pixels) -> Iterator[Array]:
    """Yield rows of a logit, a box and both eyes."""
    size = np.array(rgb.shape[1::-1], float)
    for detector in DETECTORS:
        yield _proposed(rgb, Window((size - 1) / 2, size.max()), detector, rim=-math.inf)
    side = TILE_SHARE * size.max()
    counts = np.ceil((size / side - 1).clip(0) / 0.75).astype(int) + 1
    steps = (
        np.linspace(side / 2, max(side, a) - side / 2, b) for a, b in zip(size, counts, strict=True)
    )
    for centre in itertools.product(*steps):
        yield _proposed(rgb, Window(np.array(centre), side), mediapipe.FAR_FACES, TILE_RIM)


def _proposed(rgb: Pixels, window: Window, detector: str, rim: float) -> Array:
    size = DETECTORS[detector][0]
    cut = window.cut_from(rgb, size, cv2.BORDER_CONSTANT)
    offsets, logits = mediapipe.network(detector)(cut[None] / np.float32(127.5) - 1)
    shares, logits = offsets[0, :, :8].reshape(-1, 4, 2) / size, logits.ravel()
    centres, extents = shares[:, 0] + _anchors(detector), shares[:, 1]
    is_whole = (np.abs(centres - 0.5) + extents / 2).max(axis=1) < 0.5 - rim
    kept = is_whole & (expit(logits) > MIN_PROPOSAL) & (extents.min(axis=1) > 0)
    eyes = window.to_picture(shares[kept, 2:] + _anchors(detector)[kept, None])
    corners = window.to_picture((centres - extents / 2)[kept])
    return np.c_[logits[kept], corners, extents[kept] * window.side, eyes.reshape(-1, 4)]


@cache
def _anchors(detector: str) -> Array:
    return np.concatenate([
        np.repeat((np.indices((cells, cells)).reshape(2, -1).T[:, ::-1] + 0.5) / cells, count, 0)
        for cells, count in DETECTORS[detector][1]
    ])  # fmt: skip


def _merged(proposals: Array) -> Iterator[tuple[float, Array, Array]]:
    """Yield the best logit, and the mean box and eyes, of the proposals for each face."""
    while len(proposals):
        best = proposals[proposals[:, 0].argmax()]
        same = overlaps(best[1:5], proposals[:, 1:5]) > SAME_FACE
        mean = np.average(proposals[same], axis=0, weights=expit(proposals[same, 0]) ** 4)
        yield best[0], mean[1:5], mean[5:].reshape(2, 2)
        proposals = proposals[~same]


def _holds(box: Array, point: Array) -> bool:
    return bool(np.all((box[:2] < point) & (point < box[:2] + box[2:])))


def _angle(start: Array, end: Array) -> float:
    return math.atan2(end[1] - start[1], end[0] - start[0])
