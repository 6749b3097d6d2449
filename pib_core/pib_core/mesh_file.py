"""Triangles from STL and OBJ files, and to STL."""

import re
from pathlib import Path

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError
from pib_core.files import PathLike, read_bytes, reading, write_whole

MAX_TRIANGLES = 100_000  # They travel with the scene, whenever it changes.
MAX_BYTES = 32 * 2**20
STL_HEADER = 84  # bytes, of which the last four count the facets
STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def read_mesh(path: PathLike) -> Array:
    """Return the (N, 3, 3) corners of a file's triangles, in its own unit."""
    reader = {".stl": _stl, ".obj": _obj}.get(Path(path).suffix.lower())
    if reader is None:
        raise InputError(f"{path} is no .stl or .obj file; export the mesh as one of these")
    data = read_bytes(path, MAX_BYTES)
    with reading(path):
        try:
            triangles = reader(data)
        except (ValueError, IndexError, OverflowError):
            triangles = np.empty(0)
        if not len(triangles) or not np.isfinite(triangles).all():
            raise InputError("has no triangles, or is damaged; export it again")
        if len(triangles) > MAX_TRIANGLES:
            raise InputError(f"has {len(triangles)} triangles; simplify it to {MAX_TRIANGLES}")
    return triangles


def write_stl(path: PathLike, triangles: Array) -> None:
    """Write (N, 3, 3) corners as binary STL. Readers find the normals from their order."""
    facets = np.zeros(len(triangles), STL_FACET)
    facets["corners"] = triangles
    write_whole(path, bytes(STL_HEADER - 4) + len(facets).to_bytes(4, "little") + facets.tobytes())


def _stl(data: bytes) -> Array:
    # A binary file may begin with "solid" too, but text would claim far more facets than fit.
    facets = int.from_bytes(data[STL_HEADER - 4 : STL_HEADER], "little")
    if len(data) >= STL_HEADER + facets * STL_FACET.itemsize:
        return np.frombuffer(data, STL_FACET, facets, STL_HEADER)["corners"].astype(float)
    if b"endsolid" not in data.lower():
        raise ValueError("cut short")
    corners = re.findall(rb"(?i)\svertex\s+([-+.\d]\S*)\s+(\S+)\s+(\S+)", data)
    return np.array(corners, dtype=float).reshape(-1, 3, 3)


def _obj(data: bytes) -> Array:
    vertices: list[list[str]] = []
    faces = []
    for line in re.sub(r"\\\r?\n", " ", data.decode("utf-8-sig", "replace")).splitlines():
        kind, *words = line.partition("#")[0].split() or [""]
        if kind == "v":
            vertices.append(words[:3])
        elif kind == "f":
            numbers = [int(word.partition("/")[0]) for word in words]
            ring = [each - 1 if each > 0 else len(vertices) + each for each in numbers]
            faces += [[ring[0], *ring[at : at + 2]] for at in range(1, len(ring) - 1)]
    return np.asarray(np.array(vertices, dtype=float).reshape(len(vertices), 3)[faces])
