"""URDF shapes as triangle meshes with softened edges, and fine meshes made coarser."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.model import Shape

Mesh = tuple[Array, NDArray[np.int64]]

ROUNDING = 0.25  # of half the thinnest side
MAX_ROUNDING = 0.025  # m
SMALL, FINE = 0.02, 0.003  # m of radius below which a few facets do, and a single one
PULL_TO_MEAN = 0.01  # It decides where a cell's planes leave its vertex free.


def mesh_of(shapes: Iterable[Shape]) -> Mesh:
    """Return the vertices, in the shapes' link, and the faces of all shapes together."""
    vertices: list[Array] = []
    faces = []
    for shape in shapes:
        grid = _surface(shape)
        points, triangles = _welded(grid.reshape(-1, 3), _faces(*grid.shape[:2]))
        faces.append(triangles + sum(map(len, vertices)))
        vertices.append(points @ shape.origin[:3, :3].T + shape.origin[:3, 3])
    return np.concatenate(vertices), np.concatenate(faces)


def coarsened(vertices: Array, faces: NDArray[np.int64], cell: float) -> Mesh:
    """Join the vertices in each `cell` (m) of a grid, at the point nearest to their faces' planes.

    That keeps flat sides flat and edges sharp, which their mean would not.
    """
    cells = ((vertices - vertices.min(axis=0)) / cell).astype(np.int64)
    _, index = np.unique(np.ravel_multi_index(cells.T, cells.max(axis=0) + 1), return_inverse=True)
    first, second, third = vertices[faces.T]
    normals = np.cross(second - first, third - first)
    normals /= np.sqrt(np.linalg.norm(normals, axis=1, keepdims=True) + 1e-30)  # weighed by area
    faces, counts = index[faces], np.bincount(index)

    def summed(of_faces: Array) -> Array:
        return np.asarray(np.bincount(faces.ravel(), np.repeat(of_faces, 3), len(counts)), float)

    means = np.column_stack([np.bincount(index, along) for along in vertices.T]) / counts[:, None]
    squares = np.array([[summed(a * b) for a in normals.T] for b in normals.T]).T
    sides = np.array([summed(a) for a in normals.T * np.sum(normals * first, axis=1)]).T
    pull = (PULL_TO_MEAN * np.trace(squares, axis1=1, axis2=2) + 1e-30)[:, None, None] * np.eye(3)
    shifts = np.linalg.solve(squares + pull, sides[..., None] - squares @ means[..., None])
    points = means + np.clip(shifts[..., 0], -cell / 2, cell / 2)
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    low, middle, high = np.sort(faces, axis=1).T
    _, distinct = np.unique((low * len(points) + middle) * len(points) + high, return_index=True)
    used, faces = np.unique(faces[distinct].ravel(), return_inverse=True)
    return points[used], faces.reshape(-1, 3)


def _welded(vertices: Array, faces: NDArray[np.int64]) -> Mesh:
    """Join vertices that coincide, and drop the faces that this leaves without an area."""
    distinct, index = np.unique(vertices.round(9) + 0.0, axis=0, return_inverse=True)
    faces = index.ravel()[faces]
    return distinct, faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]


def _surface(shape: Shape) -> Array:
    """Return rings of points from bottom to top: those of a ball, its octants pushed apart."""
    if shape.kind == "sphere":
        half_sides, waist, radius = np.zeros(3), 0.0, shape.size[0]
    elif shape.kind == "cylinder":
        radius = _rounding(shape.size[0], shape.size[1] / 2)
        half_sides, waist = np.array([0, 0, shape.size[1] / 2 - radius]), shape.size[0] - radius
    else:
        radius = _rounding(*np.divide(shape.size, 2))
        half_sides, waist = np.divide(shape.size, 2) - radius, 0.0
    around, sides = _quarters(4, 6 if radius + waist > SMALL else 3)
    down, halves = _quarters(2, 5 if radius > SMALL else 2 if radius > FINE else 1)
    outward = np.column_stack([np.cos(around), np.sin(around), np.zeros_like(around)])
    corners = np.column_stack([np.sign(np.cos(sides)), np.sign(np.sin(sides)), 0 * sides])
    heights = -radius * np.cos(down) - half_sides[2] * np.sign(np.cos(halves))
    rings = (radius * np.sin(down) + waist)[:, None, None] * outward + corners * half_sides
    rings[..., 2] = heights[:, None]
    centres = np.zeros_like(rings[[0, -1]])
    centres[..., 2] = heights[[0, -1], None]
    return np.concatenate([centres[:1], rings, centres[1:]])


def _rounding(*half_sides: float) -> float:
    return min(ROUNDING * min(half_sides), MAX_ROUNDING)


def _quarters(count: int, facets: int) -> tuple[Array, Array]:
    """Return angles through quarter turns, both ends of each included, and each one's middle."""
    starts = np.repeat(np.arange(count), facets + 1) * np.pi / 2
    return starts + np.tile(np.linspace(0, np.pi / 2, facets + 1), count), starts + np.pi / 4


def _faces(rings: int, around: int) -> NDArray[np.int64]:
    index = np.arange(rings * around).reshape(rings, around)
    beside = np.roll(index, -1, axis=1)
    corners = [index[:-1], beside[:-1], beside[1:], index[:-1], beside[1:], index[1:]]
    return np.stack(corners, axis=-1).reshape(-1, 3)
