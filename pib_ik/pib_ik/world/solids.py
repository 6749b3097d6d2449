"""The true gaps between meshes and round shapes, by FCL."""

import threading
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.errors import import_extra
from pib_core.link_meshes import triangles_of
from pib_core.model import Shape
from pib_ik.world.boxes import Box

CLOSE = 0.012  # m between convex hulls, under which the triangles count; they take far longer
MOST_TRIANGLES = 5000  # A finer mesh was made to be looked at, and its hull stands for it.
THINNEST = 1e-4  # m; a flatter mesh has no hull, and its box stands for it


class Solids:
    """What is inside each of some boxes."""

    def __init__(self, boxes: Sequence[Box]) -> None:
        self._fcl, self._boxes = import_extra("fcl", "meshes"), boxes
        self._objects: dict[tuple[int, bool], Any] = {}
        self._is_coarse = [_is_coarse_mesh(box.content) for box in boxes]
        self._request, self._lock = self._fcl.DistanceRequest(), threading.Lock()

    def gaps(self, pairs: NDArray[np.intp], poses: Array, enough: Array) -> Array:
        """Return the gaps (m) of (K, 2) boxes' contents at (K, 2, 3, 4) poses, or zero or less.

        A gap over CLOSE, or over what is `enough`, may be given too narrow, but not below that.
        """
        gaps = np.empty(len(pairs))
        with self._lock:  # An FCL object holds its pose.
            for row, (one, other) in enumerate(pairs.tolist()):
                gaps[row] = self._gap((one, other), poses[row], as_hulls=True)
                may_be_concave = self._is_coarse[one] or self._is_coarse[other]
                if may_be_concave and gaps[row] < min(CLOSE, max(enough[row], THINNEST)):
                    gaps[row] = min(self._gap((one, other), poses[row], as_hulls=False), CLOSE)
        return gaps

    def _gap(self, pair: tuple[int, int], poses: Array, as_hulls: bool) -> float:
        fcl, placed = self._fcl, []
        for index, pose in zip(pair, poses, strict=True):
            if (index, as_hulls) not in self._objects:
                geometry = _geometry(fcl, self._boxes[index], as_hulls)
                self._objects[index, as_hulls] = fcl.CollisionObject(geometry)
            placed.append(self._objects[index, as_hulls])
            placed[-1].setTransform(fcl.Transform(pose[:, :3], pose[:, 3]))
        return float(fcl.distance(*placed, self._request, fcl.DistanceResult()))


def _geometry(fcl: Any, box: Box, as_hull: bool) -> Any:
    """Return the box's content, centred as the box is."""
    shape = box.content
    if shape is None or box.size.min() < THINNEST:
        return fcl.Box(*box.size)
    if shape.kind == "mesh":
        return (_surface if _is_coarse_mesh(shape) and not as_hull else _hull)(fcl, shape)
    return {"sphere": fcl.Sphere, "cylinder": fcl.Cylinder}[shape.kind](*shape.size)


def _is_coarse_mesh(shape: Shape | None) -> bool:
    return bool(shape and shape.kind == "mesh" and len(triangles_of(shape)[1]) <= MOST_TRIANGLES)


def _centred(vertices: Array) -> Array:
    return np.asarray(vertices - (vertices.min(axis=0) + vertices.max(axis=0)) / 2)


@lru_cache(maxsize=256)
def _hull(fcl: Any, shape: Shape) -> Any:
    from scipy.spatial import ConvexHull

    hull = ConvexHull(np.unique(_centred(triangles_of(shape)[0]), axis=0), qhull_options="QJ")
    used, faces = np.unique(hull.simplices, return_inverse=True)
    faces = np.insert(faces.reshape(-1, 3), 0, 3, axis=1)  # Each begins with its corner count.
    return fcl.Convex(hull.points[used], len(faces), faces.ravel())


@lru_cache(maxsize=256)
def _surface(fcl: Any, shape: Shape) -> Any:
    (vertices, faces), tree = triangles_of(shape), fcl.BVHModel()
    tree.beginModel(len(vertices), len(faces))
    tree.addSubModel(_centred(vertices), faces)
    tree.endModel()
    return tree
