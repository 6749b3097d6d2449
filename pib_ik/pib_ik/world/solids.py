"""Meshes and round shapes as convex solids, and the true gaps between them, by FCL."""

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

THINNEST = 1e-4  # m; a flatter mesh has no hull, and its box stands for it


class Solids:
    """What is inside each of some boxes. A mesh counts with its convex hull."""

    def __init__(self, boxes: Sequence[Box]) -> None:
        self._fcl = fcl = import_extra("fcl", "meshes")
        self._objects = [fcl.CollisionObject(_geometry(fcl, box)) for box in boxes]
        self._request, self._lock = fcl.DistanceRequest(), threading.Lock()

    def gaps(
        self, ones: NDArray[np.intp], poses: Array, others: NDArray[np.intp], other_poses: Array
    ) -> Array:
        """Return the gaps (m) of K pairs, by index and (K, 3, 4) pose. An overlap is negative."""
        fcl, gaps = self._fcl, []
        with self._lock:  # An FCL object holds its pose.
            for one, pose, other, other_pose in zip(ones, poses, others, other_poses, strict=True):
                pair = self._placed(one, pose), self._placed(other, other_pose)
                gaps.append(fcl.distance(*pair, self._request, fcl.DistanceResult()))
        return np.array(gaps)

    def _placed(self, index: int, pose: Array) -> Any:
        self._objects[index].setTransform(self._fcl.Transform(pose[:, :3], pose[:, 3]))
        return self._objects[index]


def _geometry(fcl: Any, box: Box) -> Any:
    """Return the box's content, centred as the box is."""
    shape = box.content
    if shape is None or box.size.min() < THINNEST:
        return fcl.Box(*box.size)
    if shape.kind == "mesh":
        return _hull(shape)
    return {"sphere": fcl.Sphere, "cylinder": fcl.Cylinder}[shape.kind](*shape.size)


@lru_cache(maxsize=256)
def _hull(shape: Shape) -> Any:
    import fcl
    from scipy.spatial import ConvexHull

    vertices = triangles_of(shape)[0]
    hull = ConvexHull(vertices - (vertices.min(axis=0) + vertices.max(axis=0)) / 2, False, "QJ")
    used, faces = np.unique(hull.simplices, return_inverse=True)
    faces = np.insert(faces.reshape(-1, 3), 0, 3, axis=1)  # Each begins with its corner count.
    return fcl.Convex(hull.points[used], len(faces), faces.ravel())
