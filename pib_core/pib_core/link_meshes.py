"""The triangles of a link's mesh, for collisions and for the view."""

import os
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.mesh_file import read_surfaces
from pib_core.ros_packages import Packages
from pib_core.urdf import Color, Shape

Faces = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Piece:
    """A mesh's part of one colour: (N, 3) vertices in metres and (F, 3) faces."""

    vertices: Array
    faces: Faces
    rgba: Color


def mesh_path(shape: Shape) -> Path:
    """Return a mesh shape's file, or raise InputError with the place where it was sought."""
    if not os.path.isfile(path := Packages().path(shape.file)):
        raise InputError(f"the mesh {path} is missing; put it there, or correct the URDF")
    return path


@lru_cache(maxsize=256)
def triangles_of(shape: Shape) -> tuple[Array, Faces]:
    """Return a mesh shape's (N, 3) vertices, in metres in its own frame, and its (F, 3) faces.

    They are shared, so do not change them. Raises PibError if the file is missing or damaged.
    """
    pieces = pieces_of(shape)
    starts = np.cumsum([0, *(len(piece.vertices) for piece in pieces[:-1])])
    faces = [piece.faces + start for piece, start in zip(pieces, starts, strict=True)]
    return np.concatenate([piece.vertices for piece in pieces]), np.concatenate(faces)


def pieces_of(shape: Shape) -> list[Piece]:
    """Return a mesh shape as `triangles_of` does, but by colour.

    As in RViz, the colours in the file go before that in the URDF.
    """
    status = (path := mesh_path(shape)).stat()
    turn = -1 if np.prod(shape.size) < 0 else 1  # A mirror would turn the faces inside out.
    return [
        Piece(vertices * shape.size, faces[:, ::turn], rgba or shape.rgba)
        for vertices, faces, rgba in _read(path, status.st_mtime_ns, status.st_size)
    ]


@lru_cache(maxsize=64)  # Many links share a file. The last arguments tell when it has changed.
def _read(path: Path, *version: int) -> list[tuple[Array, Faces, Color | None]]:
    return [(*_indexed(corners), rgba) for corners, rgba in read_surfaces(path)]


def _indexed(corners: Array) -> tuple[Array, Faces]:
    """Return the distinct vertices of (F, 3, 3) corners, and the faces.

    Equal vertices meet when sorted along a skew line, which is far quicker than sorting rows.
    """
    x, y, z = corners.reshape(-1, 3).T
    order = np.argsort(x + 0.7548776662466927 * y + 0.5698402909980532 * z)
    places = corners.reshape(-1, 3).take(order, axis=0)
    differs = places[1:] != places[:-1]
    is_new = np.concatenate([[True], differs[:, 0] | differs[:, 1] | differs[:, 2]])
    faces = np.empty(len(order), np.int64)
    faces[order] = np.cumsum(is_new) - 1
    return places[is_new], faces.reshape(-1, 3)
