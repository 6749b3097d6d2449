import numpy as np
import pytest

from pib_core import InputError
from pib_core.catalogue import load_model
from pib_core.link_meshes import mesh_path, pieces_of, triangles_of
from pib_core.model import Shape
from tests.urdfs import TETRAHEDRON, needs_examples, written

COLLADA = """<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit meter="0.001"/><up_axis>Y_UP</up_axis></asset>
<library_effects><effect id="e"><profile_COMMON><technique sid="t"><phong>
<diffuse><color>1 0.5 0 1</color></diffuse></phong></technique></profile_COMMON></effect>
</library_effects>
<library_materials><material id="m"><instance_effect url="#e"/></material></library_materials>
<library_geometries><geometry id="g"><mesh><source id="s">
<float_array id="a" count="12">0 0 0 10 0 0 10 20 0 0 20 0</float_array>
<technique_common><accessor source="#a" count="4" stride="3"><param name="X" type="float"/>
<param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#s"/></vertices>
<polylist count="1" material="x"><input semantic="VERTEX" source="#v" offset="0"/>
<vcount>4</vcount><p>0 1 2 3</p></polylist></mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="scene"><node id="outer"><translate>0 0 5</translate>
<node id="inner"><scale>2 1 1</scale><instance_geometry url="#g"><bind_material><technique_common>
<instance_material symbol="x" target="#m"/></technique_common></bind_material></instance_geometry>
</node></node></visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#scene"/></scene></COLLADA>"""

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")  # of pycollada


def shape(path, scale=(1, 1, 1)):
    return Shape("mesh", scale, np.eye(4), (0, 0, 1, 1), path.as_uri())


def bounds(vertices):
    return np.array([vertices.min(axis=0), vertices.max(axis=0)])


@pytest.mark.parametrize("scale", [(1, 2, 3), (-1, 2, 3), (-1, -2, 3)])
def test_a_scaled_or_mirrored_mesh_keeps_its_faces_outwards(scale, tmp_path):
    vertices, faces = triangles_of(shape(written(tmp_path / "a.STL"), scale))
    assert len(vertices) == 4
    assert np.linalg.det(vertices[faces]).sum() / 6 == pytest.approx(0.001)


@pytest.mark.parametrize(("effect", "rgba"), [("#e", (1, 0.5, 0, 1)), ("#lost", (0, 0, 1, 1))])
def test_collada_has_its_unit_and_nodes_even_with_a_broken_material(effect, rgba, tmp_path):
    pytest.importorskip("collada")
    (piece,) = pieces_of(shape(written(tmp_path / "a.dae", COLLADA.replace("#e", effect))))
    assert bounds(piece.vertices) == pytest.approx(np.array([[0, 0, 5], [20, 20, 5]]) / 1000)
    assert (len(piece.faces), piece.rgba) == (2, rgba)


def test_an_obj_is_split_by_the_colours_of_its_library(tmp_path):
    written(tmp_path / "a b.mtl", "newmtl red\nKd 1 0 0\n")
    text = "mtllib a b.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3\nusemtl red\nf 1 2 4\n"
    mesh = shape(written(tmp_path / "a.obj", text))
    assert [piece.rgba for piece in pieces_of(mesh)] == [(0, 0, 1, 1), (1, 0, 0, 1)]
    vertices, faces = triangles_of(mesh)
    assert vertices[faces][:, 2].tolist() == [[0, 1, 0], [0, 0, 1]]


@pytest.mark.parametrize(("suffix", "far"), [("ply", [1, 2, 3]), ("glb", [1, 0, 2])])
def test_ply_is_read_as_it_is_and_gltf_with_z_up(suffix, far, tmp_path):
    trimesh = pytest.importorskip("trimesh")
    solid = trimesh.Trimesh(**trimesh.triangles.to_kwargs(TETRAHEDRON * [1, 2, 3]))
    solid.visual.vertex_colors = [255, 0, 0, 255]
    solid.export(tmp_path / f"a.{suffix}")
    (piece,) = pieces_of(shape(tmp_path / f"a.{suffix}"))
    assert (piece.vertices.max(axis=0).tolist(), piece.rgba) == (far, (1, 0, 0, 1))


@pytest.mark.parametrize(
    ("name", "content", "told"),
    [
        ("a.stl", "", "damaged"),
        ("a.dae", COLLADA[:900], "damaged"),
        ("a.dae", COLLADA.replace("0 1 2 3", "0 1 2 9"), "damaged"),
        ("a.glb", "glTF", "damaged"),
        ("a.stl", "version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("a.step", "ISO-10303", "export the mesh as one of these"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_file_is_named(name, content, told, tmp_path):
    pytest.importorskip("trimesh"), pytest.importorskip("collada")
    with pytest.raises(InputError, match=f"{name}.*{told}"):
        triangles_of(shape(written(tmp_path / name, content)))


@needs_examples
@pytest.mark.parametrize("name", ["ur5", "kinova", "solo12"])
def test_coal_reads_real_meshes_alike(name):
    loader = pytest.importorskip("coal").MeshLoader()
    shapes = [
        it for link in load_model(name).links.values() for it in link.collisions + link.visuals
    ]
    meshes = {each.file: each for each in shapes if each.kind == "mesh"}
    for mesh in list(meshes.values())[:6]:
        theirs = loader.load(str(mesh_path(mesh)), np.array(mesh.size)).vertices()
        assert bounds(triangles_of(mesh)[0]) == pytest.approx(bounds(theirs), abs=1e-5)
    assert meshes
