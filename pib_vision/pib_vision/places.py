"""Where things are in base_link, from one frame of a camera whose pose is known."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.ndimage import map_coordinates
from scipy.optimize import differential_evolution, least_squares

from pib_core.arrays import Array
from pib_core.camera import Pixels, camera_matrix, marker_corners
from pib_core.paper import Paper
from pib_core.rotations import quaternions_of
from pib_vision.detections import Detection, Detections
from pib_vision.finding import MARKER_CORNERS

FACE_WIDTH = 0.14  # m across the box of an adult's face
TABLE_REACH = 0.6  # m from the paper's centre, within which a thing is taken to be on the table
MAX_TABLE_TILT = math.radians(15)
MAX_SIZE = 0.4  # m; what would be larger stands on the floor, further away
MIN_SIZE = 0.003  # m
NEVER_ON_TABLE = ("person", "chair", "couch", "bed", "bench", "dining table")
FRAME_MARGIN = 0.02  # of the frame; the box of a thing that is cut off ends short of the edge
RIMMED = ("cup", "bowl")
BOX_ERROR = 0.05  # of its size
HANDLE_REACH = np.array([0.35, 0.12, 0.35, 0.12])  # of the box: left, top, right, bottom
CIRCLE = np.exp(1j * np.linspace(0, math.tau, 48, endpoint=False))


@dataclass(frozen=True, eq=False)
class HeadView:
    """The (4, 4) pose of the camera's optical frame, and the paper, which lies on the table."""

    pose: Array
    paper: Paper
    rgb: Pixels

    @property
    def matrix(self) -> Array:
        """The camera's intrinsics."""
        return camera_matrix((self.rgb.shape[1], self.rgb.shape[0]))

    def ray(self, pixel: Array) -> Array:
        """Return the way in base_link to what a pixel shows at a depth of one metre."""
        return np.asarray(self.pose[:3, :3] @ np.linalg.solve(self.matrix, [*(pixel - 0.5), 1]))

    def project(self, places: np.ndarray, heights: Array | float) -> Array:
        """Return the pixels of complex places on the paper's plane, at these heights above it."""
        points = self.paper.to_base(
            np.stack(np.broadcast_arrays(places.real, places.imag, heights), -1)
        )
        rays = (points - self.pose[:3, 3]) @ self.pose[:3, :3] @ self.matrix.T
        return np.asarray(rays[..., :2] / rays[..., 2:].clip(1e-3) + 0.5)


def placed(found: Detections, view: HeadView, marker_size: float) -> Detections:
    """Return the detections with the places that can be told."""

    def with_place(each: Detection) -> Detection:
        box = np.array(each.box)
        if set(MARKER_CORNERS) <= set(each.landmarks):
            return _marker(each, view, marker_size)
        if "chin" in each.landmarks:
            depth = FACE_WIDTH * view.matrix[0, 0] / box[2:].max()
            place = view.pose[:3, 3] + depth * view.ray(box[:2] + box[2:] / 2)
            return replace(each, place=tuple(place.tolist()))
        return replace(each, place=_footing(each.label, box, view))

    return replace(found, detections=tuple(map(with_place, found)))


def cylinder_in(box: Array, foot: Array, view: HeadView) -> tuple[float, float]:
    """Return the radius and height (m) of what stands at a place in base_link and has this box."""
    x, y, _ = view.paper.from_base(foot)

    def errors(shape: Array) -> list[float]:
        left, top, right, _ = _box_errors(np.c_[[x, y, shape[0], *shape]], box, view)[:, 0]
        return [min(left, right), top]  # A handle widens the box on one side.

    radius, height = least_squares(errors, [0.03, 0.05], bounds=(MIN_SIZE, MAX_SIZE)).x
    return float(radius), float(height)


def _marker(marker: Detection, view: HeadView, size: float) -> Detection:
    pixels = np.array([marker.landmarks[name] for name in MARKER_CORNERS]) - 0.5
    _, turn, shift = cv2.solvePnP(marker_corners(size), pixels, view.matrix, None)
    place = view.pose[:3] @ np.append(shift, 1)
    orientation = quaternions_of(view.pose[:3, :3] @ cv2.Rodrigues(turn)[0]).ravel()
    return replace(marker, place=tuple(place.tolist()), orientation=tuple(orientation.tolist()))


def _footing(label: str, box: Array, view: HeadView) -> tuple[float, ...] | None:
    """Return the middle of where a thing stands, taking it for an upright cylinder."""
    eye, size = view.paper.from_base(view.pose[:3, 3]), view.rgb.shape[1::-1]
    ray = view.paper.axes @ view.ray(box[:2] + box[2:] * (0.5, 0.85))
    is_whole = min(*box[:2], *(size - box[:2] - box[2:])) > FRAME_MARGIN * min(size)
    is_level = view.paper.axes[2, 2] > math.cos(MAX_TABLE_TILT)
    if label in NEVER_ON_TABLE or not (is_whole and is_level and ray[2] < 0 < eye[2]):
        return None
    depth = -eye[2] / ray[2]
    start, extent = (eye + depth * ray)[:2], depth * box[2:] / view.matrix[0, 0]
    if np.hypot(*start) > TABLE_REACH or extent.max() > MAX_SIZE:
        return None
    shape = least_squares(
        lambda shape: _box_errors(shape[[0, 1, 2, 2, 3], None], box, view)[:, 0],
        [*start, extent[0] / 2, extent[1] / 2],
        bounds=([-np.inf, -np.inf, 0, 0], np.inf),
    ).x
    if label in RIMMED:
        shape = _fitted_to_edges(shape, box, view)
    return tuple(view.paper.to_base(shape[:2]).tolist())


def _circles(shapes: Array, view: HeadView) -> tuple[Array, Array]:
    """Return the pixels of foot and rim. The rows of `shapes`: x, y, both radii, the height."""
    x, y, foot, rim, height = shapes[..., None]
    centres = x + 1j * y
    return view.project(centres + foot * CIRCLE, 0.0), view.project(centres + rim * CIRCLE, height)


def _box_errors(shapes: Array, box: Array, view: HeadView) -> Array:
    """Return by what share of its size the box sticks out on each side of each shape."""
    pixels = np.concatenate(_circles(shapes, view), axis=1)
    gaps = np.c_[pixels.min(axis=1) - box[:2], box[:2] + box[2:] - pixels.max(axis=1)]
    return np.asarray(gaps.T / box[2:].max())


def _fitted_to_edges(cylinder: Array, box: Array, view: HeadView) -> Array:
    """A handle widens the box, so seek the cone whose rim, sides and foot lie on edges."""
    grey = cv2.GaussianBlur(np.float32(cv2.cvtColor(view.rgb, cv2.COLOR_RGB2GRAY)), (0, 0), 1.5)
    across, down = (cv2.Scharr(grey, cv2.CV_32F, *order) / 32 for order in ((1, 0), (0, 1)))
    eye = complex(*view.paper.from_base(view.pose[:3, 3])[:2])
    front = round(np.angle(eye - complex(*cylinder[:2])) / math.tau * len(CIRCLE))
    near = (front + np.arange(-len(CIRCLE) // 4 + 2, len(CIRCLE) // 4 - 1)) % len(CIRCLE)
    sides = (front + np.array([-1, 1]) * (len(CIRCLE) // 4 - 1)) % len(CIRCLE)

    def support(curves: Array) -> Array:
        ways = np.gradient(curves, axis=1)
        ways /= np.linalg.norm(ways, axis=2, keepdims=True).clip(1e-9)
        at = (curves[..., ::-1] - 0.5).transpose(2, 0, 1)
        slopes = [map_coordinates(each, at, order=1) for each in (across, down)]
        steps = np.abs(slopes[0] * ways[..., 1] - slopes[1] * ways[..., 0])
        return np.asarray((steps / (steps + 2)).mean(axis=1))

    def cost(shapes: Array) -> Array:
        foot, rim = _circles(shapes, view)
        walls = [np.linspace(foot[:, side], rim[:, side], 12, axis=1) for side in sides]
        edges = 1.5 * support(rim) + support(foot[:, near]) + sum(map(support, walls)) / 3
        errors = _box_errors(shapes, box, view)
        # The handle may stick out anywhere, but on one side only.
        side = errors.argmax(axis=0), np.arange(errors.shape[1])
        errors[side] -= 0.9 * errors[side].clip(0, HANDLE_REACH[side[0]])
        errors /= BOX_ERROR
        return np.asarray(0.05 * (errors**2).sum(axis=0) - edges)

    x, y, radius, height = cylinder
    reach, tallest = 0.8 * radius + 0.01, 2 * max(height, radius)
    bounds = [(x - reach, x + reach), (y - reach, y + reach)]
    bounds += [(0.4 * radius, 1.1 * radius), (0.55 * radius, 1.3 * radius), (0.3 * height, tallest)]
    options = {"popsize": 25, "maxiter": 80, "polish": False, "updating": "deferred"}
    return np.asarray(differential_evolution(cost, bounds, seed=0, vectorized=True, **options).x)
