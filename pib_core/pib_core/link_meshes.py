"""The triangles of a link's mesh."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pib_core.arrays import Array
from pib_core.errors import import_extra
from pib_core.model import Shape


@lru_cache(maxsize=256)
def triangles_of(shape: Shape) -> tuple[Array, NDArray[np.int64]]:
    """Return a mesh shape's (N, 3) vertices, in metres in its own frame, and its (F, 3) faces.

    They are shared, so do not change them. Raises InputError if the file is missing or damaged.
    """
    mesh = import_extra("trimesh", "meshes").load_mesh(shape.file.removeprefix("file://"))
    return np.asarray(mesh.vertices) * shape.size, np.asarray(mesh.faces, np.int64)
