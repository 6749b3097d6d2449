import numpy as np
import pytest

from pib_core.model import Shape
from pib_view.scene.meshes import mesh_of


@pytest.mark.parametrize(
    ("kind", "size", "extent", "volume"),
    [
        ("box", (0.1, 0.2, 0.3), (0.1, 0.2, 0.3), 0.006),
        ("cylinder", (0.05, 0.3), (0.1, 0.1, 0.3), np.pi * 0.05**2 * 0.3),
        ("sphere", (0.05,), (0.1, 0.1, 0.1), 4 / 3 * np.pi * 0.05**3),
    ],
)
def test_a_mesh_fills_its_shape_and_faces_outwards(kind, size, extent, volume):
    origin = np.eye(4)
    origin[:3, 3] = 1, 2, 3
    vertices, faces = mesh_of([Shape(kind, size, origin)] * 2)
    np.testing.assert_allclose(vertices.min(axis=0), origin[:3, 3] - np.divide(extent, 2))
    np.testing.assert_allclose(vertices.max(axis=0), origin[:3, 3] + np.divide(extent, 2))
    assert np.linalg.det(vertices[faces]).sum() / 6 == pytest.approx(2 * volume, rel=0.05)
