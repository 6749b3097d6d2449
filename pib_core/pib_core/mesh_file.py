"""Triangles from mesh files, and to STL."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError, PibError, import_extra
from pib_core.files import MAX_FILE_BYTES, PathLike, read_bytes, reading, write_whole

MAX_TRIANGLES = 100_000  # They travel with the scene, whenever it changes.
MAX_BYTES = 32 * 2**20
STL_HEADER = 84  # bytes, of which the last four count the facets
STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
Y_UP_TO_Z_UP = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])

Color = tuple[float, ...]
Surface = tuple[Array, Color | None]  # (N, 3, 3) corners, and their red, green, blue and alpha


def read_mesh(path: PathLike) -> Array:
    """Return the (N, 3, 3) corners of the triangles of a scene's STL or OBJ, in its own unit."""
    if Path(path).suffix.lower() not in (".stl", ".obj"):
        raise InputError(f"{path} is no .stl or .obj file; export the mesh as one of these")
    triangles = np.concatenate([corners for corners, _ in read_surfaces(path, MAX_BYTES)])
    if len(triangles) > MAX_TRIANGLES:
        raise InputError(f"{path}: has {len(triangles)} triangles; simplify it to {MAX_TRIANGLES}")
    return triangles


def read_surfaces(path: PathLike, max_bytes: int = MAX_FILE_BYTES) -> list[Surface]:
    """Return a file's triangles by colour, which is None where it gives none. Raises PibError.

    They are as RViz shows them: COLLADA in metres whatever its up axis, glTF with z up.
    """
    reader = reader_for(path)
    data, by_color = read_bytes(path, max_bytes), dict[Color | None, list[Array]]()
    with reading(path):
        if data.startswith(b"version https://git-lfs"):
            raise InputError("is a pointer of Git LFS; run `git lfs pull` in its repository")
        try:
            for corners, color in reader(data, Path(path).expanduser()):
                by_color.setdefault(color, []).append(corners)
        except PibError:
            raise
        except Exception:  # The libraries raise errors of any class.
            by_color = {}
        surfaces = [(np.concatenate(parts), color) for color, parts in by_color.items()]
        surfaces = [(corners, color) for corners, color in surfaces if len(corners)]
        if not surfaces or not all(np.isfinite(corners).all() for corners, _ in surfaces):
            raise InputError("has no triangles, or is damaged; export it again")
    return surfaces


def reader_for(path: PathLike) -> Callable[[bytes, Path], Iterator[Surface]]:
    """Return the reader of a file's format, or raise InputError."""
    readers = {".stl": _stl, ".obj": _obj, ".dae": _collada}
    readers |= dict.fromkeys((".glb", ".gltf", ".ply"), _by_trimesh)
    if (suffix := Path(path).suffix.lower()) not in readers:
        raise InputError(f"{path} is none of {', '.join(readers)}; export the mesh as one of these")
    return readers[suffix]


def write_stl(path: PathLike, triangles: Array) -> None:
    """Write (N, 3, 3) corners as binary STL. Readers find the normals from their order."""
    facets = np.zeros(len(triangles), STL_FACET)
    facets["corners"] = triangles
    write_whole(path, bytes(STL_HEADER - 4) + len(facets).to_bytes(4, "little") + facets.tobytes())


def _stl(data: bytes, path: Path) -> Iterator[Surface]:
    # A binary file may begin with "solid" too, but text would claim far more facets than fit.
    facets = int.from_bytes(data[STL_HEADER - 4 : STL_HEADER], "little")
    if len(data) >= STL_HEADER + facets * STL_FACET.itemsize:
        yield np.frombuffer(data, STL_FACET, facets, STL_HEADER)["corners"].astype(float), None
    elif b"endsolid" in data.lower():  # Without, it is cut short.
        corners = re.findall(rb"(?i)\svertex\s+([-+.\d]\S*)\s+(\S+)\s+(\S+)", data)
        yield np.array(corners, dtype=float).reshape(-1, 3, 3), None


def _statements(data: bytes) -> Iterator[list[str]]:
    for line in re.sub(r"\\\r?\n", " ", data.decode("utf-8-sig", "replace")).splitlines():
        if words := line.partition("#")[0].split():
            yield words


def _obj(data: bytes, path: Path) -> Iterator[Surface]:
    vertices: list[list[str]] = []
    colors: dict[str, Color] = {}
    by_material: dict[str, list[list[int]]] = {"": []}
    faces = by_material[""]
    for kind, *words in _statements(data):
        if kind == "v":
            vertices.append(words[:3])
        elif kind == "f":
            numbers = [int(word.partition("/")[0]) for word in words]
            ring = [each - 1 if each > 0 else len(vertices) + each for each in numbers]
            faces += [[ring[0], *ring[at : at + 2]] for at in range(1, len(ring) - 1)]
        elif kind == "usemtl":
            faces = by_material.setdefault(" ".join(words), [])
        elif kind == "mtllib":
            with suppress(InputError, ValueError):  # The shape is of use without its colours.
                colors |= _mtl(read_bytes(path.parent / " ".join(words)))
    places = np.array(vertices, dtype=float).reshape(len(vertices), 3)
    yield from ((places[faces], colors.get(name)) for name, faces in by_material.items() if faces)


def _mtl(data: bytes) -> dict[str, Color]:
    colors, name = {}, ""
    for kind, *words in _statements(data):
        if kind == "newmtl":
            name = " ".join(words)
        elif kind == "Kd" and len(words) == 3:
            colors[name] = (*map(float, words), 1.0)
    return colors


def _collada(data: bytes, path: Path) -> Iterator[Surface]:
    collada = import_extra("collada", "meshes")
    document = collada.Collada(io.BytesIO(data.lstrip()), ignore=[collada.DaeError])
    if document.errors:  # With a material that is broken, as many are, its shape would be lost.
        bare = re.sub(rb"(?s)<bind_material>.*?</bind_material>", b"", data.lstrip())
        document = collada.Collada(io.BytesIO(bare), ignore=[collada.DaeError])
    if any("geometry" in str(error).lower() for error in document.errors):
        return
    for geometry in (document.scene or document.scenes[0]).objects("geometry"):
        for each in geometry.primitives():
            part = each.triangleset() if hasattr(each, "triangleset") else each
            if isinstance(part, collada.triangleset.BoundTriangleSet) and len(part):
                corners = part.vertex[part.vertex_index].astype(float)
                if np.linalg.det(geometry.matrix[:3, :3]) < 0:
                    corners = corners[:, ::-1]
                diffuse = getattr(getattr(part.material, "effect", None), "diffuse", None)
                color = (*map(float, diffuse[:3]), 1.0) if isinstance(diffuse, tuple) else None
                yield corners * (document.assetInfo.unitmeter or 1.0), color


def _by_trimesh(data: bytes, path: Path) -> Iterator[Surface]:
    trimesh, kind = import_extra("trimesh", "meshes"), path.suffix.lower()[1:]
    beside = trimesh.resolvers.FilePathResolver(str(path))
    scene = trimesh.load(io.BytesIO(data), kind, beside, force="scene", process=False)
    for mesh in scene.dump():
        if isinstance(mesh, trimesh.Trimesh):
            corners = np.asarray(mesh.triangles)
            yield corners if kind == "ply" else corners @ Y_UP_TO_Z_UP.T, _color_of(mesh.visual)


def _color_of(visual: Any) -> Color | None:
    if not visual.defined:
        return None
    color = getattr(visual, "material", visual).main_color
    return tuple((np.asarray(color) / 255).tolist())
