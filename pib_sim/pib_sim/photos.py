"""What the head camera and a phone see, drawn with OpenCV so that no graphics card is needed."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from pib_core.arrays import Array
from pib_core.camera import (
    IMAGE_SIZE,
    MARKER_CELLS,
    OPTICAL_FRAME,
    Pixels,
    camera_matrix,
    hand_marker,
    marker_image,
)
from pib_core.errors import InputError
from pib_core.joints import ARMS
from pib_core.model import pib_model, rotation_about
from pib_core.object_looks import surfaces_of
from pib_core.objects import Objects, SceneObject, standing
from pib_core.paper import Paper
from pib_core.render import PEN_WIDTH, as_seen
from pib_sim import cups

SHEET_RESOLUTION = 6000  # pixels per metre
MAX_SHEET_PIXELS = 3000  # along the longer side
FRACTION_BITS = 4  # of the coordinates that OpenCV draws with
NEAR_CLIP = 0.02  # m from the lens; what reaches nearer is not drawn
ROOM, BOARD, LIMB, INK = 110, 150, 200, 50  # shades of grey

LUMA = (0.3, 0.59, 0.11)  # the shares of red, green and blue in grey
MOST_TRIANGLES = 1000  # of a mesh
UPRIGHT = 0.9  # of a cup's axis that points up, if it is to be painted as a mug

SITTER_PLACE = (0.9, -0.3, 0.95)  # m in base_link
SITTER_HEIGHT = 0.5  # m of the photo

PHONE_SIZE = (2000, 1500)
PHONE_FIELD_OF_VIEW = math.radians(66)
PHONE_MAX_TILT = math.radians(35)
PHONE_MAX_DISTORTION = 0.02  # share by which the lens moves the image's corners


@dataclass(frozen=True, eq=False)
class _View:
    """A pinhole camera and the grey picture that is being painted in it, from far to near."""

    pose: Array  # (4, 4), the optical frame in base_link
    matrix: Array
    picture: Pixels

    def project(self, points: Array) -> Array | None:
        """Return the pixels of (N, 3) points, or None if one of them is behind the lens."""
        rays = (points - self.pose[:3, 3]) @ self.pose[:3, :3] @ self.matrix.T
        return None if rays[:, 2].min() < NEAR_CLIP else np.asarray(rays[:, :2] / rays[:, 2:])

    def paint_box(self, pose: Array, size: Sequence[float] | Array, shade: int) -> None:
        """Fill the outline of a box with this (4, 4) pose and these edges (m)."""
        corners = np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * size
        if (pixels := self.project(corners @ pose[:3, :3].T + pose[:3, 3])) is not None:
            outline = cv2.convexHull(_fixed_point(pixels))
            cv2.fillConvexPoly(self.picture, outline, shade, cv2.LINE_AA, FRACTION_BITS)

    def paint_face(self, corners: Array, normal: Array, shade: int, nearest: Array) -> None:
        """Fill a triangle where it is nearer than `nearest`, which holds one over each depth."""
        if (pixels := self.project(corners)) is None:
            return
        window = self._window(pixels)
        rows, columns = np.ogrid[window]
        if not (inside := np.zeros((rows.size, columns.size), np.uint8)).size:
            return
        outline = _fixed_point(pixels - (window[1].start, window[0].start))
        cv2.fillConvexPoly(inside, outline, 1, cv2.LINE_8, FRACTION_BITS)
        plane = normal @ self.pose[:3, :3] @ np.linalg.inv(self.matrix)
        across, down, offset = plane / (normal @ (corners[0] - self.pose[:3, 3]))
        nearness = across * columns + down * rows + offset
        shown = (inside > 0) & (nearness > nearest[window])
        nearest[window][shown], self.picture[window][shown] = nearness[shown], shade

    def _window(self, pixels: Array) -> tuple[slice, ...]:
        corners = np.clip([pixels.min(axis=0), pixels.max(axis=0) + 1], 0, self.picture.shape[::-1])
        return tuple(slice(*span) for span in corners.astype(int).T[::-1].tolist())

    def paint_card(self, corners: Array, face: Pixels) -> None:
        """Paint a picture whose (4, 3) corners run clockwise from its top left."""
        pixels = self.project(corners)
        normal = np.cross(corners[3] - corners[0], corners[1] - corners[0])
        if pixels is None or normal @ (self.pose[:3, 3] - corners[0]) <= 0:
            return
        # Warping picks single pixels, so shrink to about the size on the sensor first.
        shrink = cv2.arcLength(np.float32(pixels), True) / (2 * sum(face.shape))
        if shrink < 1:
            size = [max(2, round(side * shrink)) for side in face.shape[::-1]]
            face = cv2.resize(face, size, interpolation=cv2.INTER_AREA)
        edges = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * face.shape[::-1] - 0.5
        warp = cv2.getPerspectiveTransform(np.float32(edges), np.float32(pixels))
        size = list(self.picture.shape[::-1])
        cv2.warpPerspective(face, warp, size, self.picture, borderMode=cv2.BORDER_TRANSPARENT)

    def paint_cup(self, pose: Array) -> None:
        """Paint a mug whose foot has this (4, 4) pose, which may also stretch it."""
        pixels = self.project(cups.BOUNDS @ pose[:3, :3].T + pose[:3, 3])
        if pixels is None:
            return
        window = self._window(pixels)
        rows, columns = np.mgrid[window]
        lens = np.linalg.inv(pose) @ self.pose
        rays = (
            np.dstack([columns, rows, np.ones_like(rows)])
            @ (lens[:3, :3] @ np.linalg.inv(self.matrix)).T
        )
        rays /= np.linalg.norm(rays, axis=2, keepdims=True)
        lamp = cups.LAMP @ (pose[:3, :3] / np.linalg.norm(pose[:3, :3], axis=0))
        cups.paint_cup(self.picture[window], lens[:3, 3], rays, lamp)


class Cameras:
    """Holds what is printed on the sheet, and the randomness that goes into each picture."""

    def __init__(self, seed: int) -> None:
        self._head_random, self._phone_random = np.random.default_rng(seed).spawn(2)
        self._print: Pixels | None = None
        self.sitter: Pixels | None = None  # a grey photo that stands before pib

    def lay_sheet(self, picture: bytes) -> None:
        """Take a PNG as what is printed on the sheet; no bytes are a blank sheet."""
        data = np.frombuffer(picture, np.uint8)
        decoded = cv2.imdecode(data, cv2.IMREAD_GRAYSCALE) if picture else None
        if picture and decoded is None:
            raise InputError("the sheet is not a picture; give a PNG")
        self._print = decoded

    def head_frame(
        self, angles: Mapping[str, float], paper: Paper, ink: Sequence[Array], objects: Objects
    ) -> Pixels:
        """Return the RGB frame of the head camera at these true joint angles and places."""
        pose = pib_model().pose(OPTICAL_FRAME, angles)
        view = self._view(pose, camera_matrix(), paper, ink, table=objects.get("board"))
        if self.sitter is not None:
            across = SITTER_HEIGHT * self.sitter.shape[1] / len(self.sitter)
            corners = np.array([[0, 1, 1], [0, -1, 1], [0, -1, -1], [0, 1, -1]]) / 2
            view.paint_card(SITTER_PLACE + corners * (0, across, SITTER_HEIGHT), self.sitter)
        _paint_objects(view, standing(objects))
        _paint_arms(view, angles)
        frame = _with_camera_noise(view.picture, 0.6, self._head_random)
        return np.asarray(cv2.cvtColor(frame, cv2.COLOR_GRAY2RGB))

    def phone_photo(self, paper: Paper, ink: Sequence[Array]) -> bytes:
        """Return a JPEG of the sheet and its ink, from a random angle."""
        random = self._phone_random
        matrix = camera_matrix(PHONE_SIZE, PHONE_FIELD_OF_VIEW)
        picture = self._view(_phone_pose(paper, random), matrix, paper, ink, PHONE_SIZE).picture
        bend = random.uniform(-1, 1) * PHONE_MAX_DISTORTION / math.tan(PHONE_FIELD_OF_VIEW / 2) ** 2
        picture = cv2.undistort(picture, matrix, np.array([bend, 0, 0, 0]))
        picture = _with_camera_noise(picture, random.uniform(0.7, 1.6), random)
        return bytes(cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, 85])[1])

    def _view(
        self,
        pose: Array,
        matrix: Array,
        paper: Paper,
        ink: Sequence[Array],
        size: tuple[int, int] = IMAGE_SIZE,
        table: SceneObject | None = None,
    ) -> _View:
        view = _View(pose, matrix, np.full(size[::-1], ROOM, np.uint8))
        if table:
            view.paint_box(table.pose, table.size, BOARD)
        view.paint_box(*paper.board(), BOARD)
        corners = np.array([[-1, 1], [1, 1], [1, -1], [-1, -1]]) * paper.size / 2
        view.paint_card(paper.to_base(corners), self._sheet(paper, ink))
        return view

    def _sheet(self, paper: Paper, ink: Sequence[Array]) -> Pixels:
        resolution = min(SHEET_RESOLUTION, MAX_SHEET_PIXELS / max(paper.size))
        size = [max(2, round(side * resolution)) for side in paper.size]
        sheet = np.full(size[::-1], 255, np.uint8)
        if self._print is not None:
            sheet = cv2.resize(self._print, size, interpolation=cv2.INTER_AREA)
        lines = [_fixed_point(line * resolution - 0.5) for line in as_seen(ink, paper)]
        lines = [np.vstack([line, line[-1]]) for line in lines]  # so that a dot shows
        width = max(1, round(PEN_WIDTH * resolution) - 1)  # The smoothed edge adds one pixel.
        cv2.polylines(sheet, lines, False, INK, width, cv2.LINE_AA, FRACTION_BITS)
        return sheet


def _fixed_point(pixels: Array) -> Array:
    return np.asarray(np.rint(pixels * 2**FRACTION_BITS).astype(np.int32))


def _paint_objects(view: _View, objects: Sequence[SceneObject]) -> None:
    """Mugs have no depths, so go by what is higher, and among equals by what is nearer."""
    eye, nearest = view.pose[:3, 3], np.zeros(view.picture.shape)
    for thing in sorted(objects, key=lambda each: _nearness(each, eye)):
        if thing.kind == "cup" and thing.pose[2, 2] > UPRIGHT and thing.top < eye[2]:
            foot = np.diag([*thing.size / cups.SIZE, 1])
            foot[2, 3] = -thing.size[2] / 2
            view.paint_cup(thing.pose @ foot)
            continue
        for triangles, rgb in surfaces_of(thing, MOST_TRIANGLES):
            corners = triangles @ thing.pose[:3, :3].T + thing.center
            normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
            normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-12)
            shades = (40 + 0.8 * np.dot(rgb, LUMA)) * (0.7 + 0.3 * normals @ cups.LAMP)
            for index in np.flatnonzero((normals * (eye - corners[:, 0])).sum(axis=1) > 1e-6):
                view.paint_face(corners[index], normals[index], round(shades[index]), nearest)


def _nearness(thing: SceneObject, eye: Array) -> float:
    return 10 * thing.bottom - math.dist(thing.center[:2], eye[:2])


def _paint_arms(view: _View, angles: Mapping[str, float]) -> None:
    """Paint each link as its box. The markers stand out from the hands, so they come last."""
    robot = pib_model()
    for name, link in robot.links.items():
        if name.endswith(ARMS) and link.collisions:
            box = link.collisions[0]
            view.paint_box(robot.pose(name, angles) @ box.origin, box.size, LIMB)
    for marker in map(hand_marker, ARMS):
        pose = robot.pose(marker.link, angles) @ marker.pose
        card = marker.corners * (MARKER_CELLS + 2) / MARKER_CELLS
        cell = 32  # pixels
        face = np.pad(marker_image(marker.id, cell), cell, constant_values=255)
        view.paint_card(card @ pose[:3, :3].T + pose[:3, 3], face)


def _phone_pose(paper: Paper, random: np.random.Generator) -> Array:
    """Return a pose from any side in which the whole sheet is in the picture."""
    side, tilt = random.uniform(0, math.tau), random.uniform(0.1, PHONE_MAX_TILT)
    leaning = rotation_about(np.array([math.cos(side), math.sin(side), 0]), tilt)
    roll = random.uniform(-0.25, 0.25) + math.pi * random.integers(2)
    roll += math.pi / 2 * (paper.size[1] > paper.size[0])
    pose = np.eye(4)
    looking_down = np.diag([1.0, -1, -1]) @ rotation_about(np.array([0.0, 0, 1]), roll)
    pose[:3, :3] = paper.axes.T @ leaning @ looking_down
    pose[:3, 3] = paper.center - pose[:3, 2] * math.hypot(*paper.size) * random.uniform(1.0, 1.25)
    return pose


def _with_camera_noise(picture: Pixels, blur: float, random: np.random.Generator) -> Pixels:
    """Add uneven light, a lens's blur (sigma in pixels) and a sensor's noise."""
    size = picture.shape[::-1]
    patches = random.uniform(0.5, 0.9, (3, 4)).astype(np.float32)
    light = cv2.resize(patches, size, interpolation=cv2.INTER_CUBIC)
    lit = cv2.GaussianBlur(picture * light + 12, (0, 0), blur)
    noisy = lit + 3 * random.standard_normal(picture.shape, np.float32)
    return np.asarray(noisy.clip(0, 255).astype(np.uint8))
