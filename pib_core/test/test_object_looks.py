from dataclasses import replace

import numpy as np
import pytest

from pib_core import pen_rack
from pib_core.object_looks import has_plain_pen, surfaces_of
from pib_core.objects import SceneObject
from pib_core.paper import default_tool


@pytest.mark.parametrize(("kind", "share"), [("box", 1), ("cylinder", np.pi / 4), ("cup", 0.173)])
def test_a_surface_fills_its_box_and_faces_outwards(kind, share):
    thing = SceneObject("red", kind, (0.06, 0.06, 0.08))
    ((triangles, color),) = surfaces_of(thing)
    assert color == (255, 0, 0) and np.ptp(triangles, axis=(0, 1)) == pytest.approx(thing.size)
    assert np.linalg.det(triangles).sum() / 6 == pytest.approx(share * thing.size.prod(), rel=0.02)


def test_a_fine_mesh_is_coarsened_and_keeps_its_shape():
    u, v = np.meshgrid(np.linspace(0, 2 * np.pi, 100), np.linspace(0, np.pi, 50))
    grid = 0.05 * np.stack([np.cos(u) * np.sin(v), np.sin(u) * np.sin(v), np.cos(v)], axis=2)
    fine = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:]], axis=2).reshape(-1, 3, 3)
    ((coarse, _),) = surfaces_of(SceneObject("ball", "mesh", [0.1] * 3, triangles=fine), 1000)
    assert 400 < len(coarse) <= 1000
    assert np.linalg.norm(coarse, axis=2) == pytest.approx(0.05, abs=0.008)


def test_among_objects_only_a_drawing_without_a_sleeved_pen_has_a_plain_one():
    pen = SceneObject("pen", "pen", pen_rack.PEN_SIZE)
    plain, sleeved = default_tool("left", "fist"), pen_rack.sleeve_tool("left")
    assert has_plain_pen({}, plain, drawing=False)
    assert has_plain_pen({"pen": pen}, plain, drawing=True)
    assert not has_plain_pen({"pen": pen}, plain, drawing=False)
    assert not has_plain_pen({"pen": pen}, sleeved, drawing=True)
    assert not has_plain_pen({"pen": replace(pen, held_by="left")}, plain, drawing=True)
