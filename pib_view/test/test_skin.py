import numpy as np
import pytest

from pib_core.mesh_file import write_stl
from pib_core.model import RobotModel, pib_model
from pib_view.scene.framing import FIELD_OF_VIEW, framing_of
from pib_view.scene.skin import Patch, skin_of, thinned

trimesh = pytest.importorskip("trimesh")
BOX = '<collision><geometry><box size="0.1 0.2 0.3"/></geometry></collision>'


def visual(file):
    return f"""<visual><origin xyz="0 0 1"/>
        <geometry><mesh filename="{file}" scale="0.001 0.001 0.001"/></geometry>
        <material name="red"><color rgba="1 0 0 1"/></material></visual>"""


def model_with(base, length=0.4):
    return RobotModel(f"""<robot name="stick"><link name="base">{base}</link><link name="top"/>
        <joint name="turn" type="continuous"><parent link="base"/><child link="top"/>
        <origin xyz="0 0 {length}"/></joint></robot>""")


def bounds(patches):
    vertices = np.concatenate([patch.vertices for patch in patches])
    return np.array([vertices.min(axis=0), vertices.max(axis=0)])


def test_a_mesh_has_its_scale_place_and_colour(tmp_path):
    write_stl(tmp_path / "part.stl", trimesh.creation.box((20, 40, 60)).triangles)
    skin = skin_of(model_with(visual(tmp_path / "part.stl") + BOX))
    assert (list(skin.patches), skin.faults) == (["base"], [])
    expected = [[-0.01, -0.02, 0.97], [0.01, 0.02, 1.03]]
    np.testing.assert_allclose(bounds(skin.patches["base"]), expected)
    assert skin.patches["base"][0].rgb == (255, 0, 0)


@pytest.mark.parametrize("content", [None, b"no mesh"])
def test_the_collision_shape_or_a_rod_stands_in_for_a_lost_mesh(tmp_path, content):
    if content:
        (tmp_path / "part.stl").write_bytes(content)
    lost = visual(tmp_path / "part.stl")
    boxed, bare = skin_of(model_with(lost + BOX)), skin_of(model_with(lost))
    np.testing.assert_allclose(bounds(boxed.patches["base"])[1], [0.05, 0.1, 0.15])
    assert bounds(bare.patches["base"])[1, 2] == pytest.approx(0.4)
    for skin in (boxed, bare):
        (fault,) = skin.faults
        assert "part.stl" in fault


def test_a_model_without_any_shapes_is_shown_as_rods():
    skin = skin_of(model_with(""))
    assert (list(skin.patches), skin.faults) == (["base", "top"], [])


def test_pib_has_no_pen_of_its_own():
    assert not any(link.startswith("pen_") for link in skin_of(pib_model()).patches)


def test_a_fine_mesh_is_thinned_and_keeps_its_sides_and_edges():
    box = trimesh.creation.box((0.1, 0.2, 0.3))
    for _ in range(6):
        box = box.subdivide()
    turn = trimesh.transformations.euler_matrix(0.3, 0.5, 0.7)
    fine = Patch(np.array(box.vertices), np.array(box.faces), (0, 0, 0)).moved(turn)
    (coarse,) = thinned({"link": [fine]}, most=3000)["link"]
    assert 1000 < len(coarse.faces) <= 3000
    outside = (np.abs(coarse.moved(turn.T).vertices) - [0.05, 0.1, 0.15]).max(axis=1)
    assert np.abs(outside).max() < 0.0005  # The cells are over 10 mm wide.
    assert trimesh.Trimesh(coarse.vertices, coarse.faces).volume == pytest.approx(0.006, rel=0.01)


@pytest.mark.parametrize("length", [0.1, 1.0, 8.0])
def test_the_overview_is_filled_by_a_robot_of_any_size(length):
    model = model_with("", length)
    framing = framing_of(model, skin_of(model), None)
    eye, aim = framing.overview
    ways = np.array([aim, [0, 0, 0], [0, 0, length]]) - eye
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    assert all(FIELD_OF_VIEW / 4 < np.arccos(way @ ways[0]) < FIELD_OF_VIEW / 2 for way in ways[1:])
    assert -0.05 < framing.floor_center[2] < 0
