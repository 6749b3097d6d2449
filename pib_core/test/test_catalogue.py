import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pib_core import InputError, UnavailableError
from pib_core.catalogue import check_usable, load_model
from pib_core.link_meshes import mesh_path
from pib_core.model import RobotModel, pib_model
from pib_core.model_sources import Register, entries
from pib_description import robot_description
from tests.support import ROOT
from tests.urdfs import chain, mesh, needs_examples, robot, written

XACRO = '<robot name="é" xmlns:xacro="http://www.ros.org/wiki/xacro">{}</robot>'


@pytest.fixture(autouse=True)
def nothing_registered(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.delenv("PIB_CHECKOUT", raising=False)  # An unknown name would start an install.


def package(folder, name):
    written(folder / "package.xml", f"<package><name>{name}</name></package>")
    return folder


def install(prefix, name, monkeypatch):
    written(prefix / "share/ament_index/resource_index/packages" / name, "")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(prefix))
    return prefix / "share" / name


def mesh_of(model):
    """The file of the first mesh, as another process finds it."""
    return mesh_path(RobotModel(model.urdf).links["base"].collisions[0])


def test_pib_loads_without_the_readers_of_other_robots():
    program = (
        "import sys; from pib_core.catalogue import *; assert check_usable(load_model()) == [];"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"pib_core.model_file", "trimesh", "collada", "scipy", "numba"} & set(loaded)


def test_pib_is_pib_by_name_and_by_file(tmp_path):
    assert load_model("PIB") is load_model(tip="palm_left") is pib_model()
    assert load_model(ROOT / "urdf/pib.urdf.xacro").is_pib
    assert load_model(written(tmp_path / "a.urdf", robot_description())).is_pib
    with pytest.raises(InputError, match="--arm and --grip"):
        load_model("pib", "head")


@needs_examples
def test_names_are_forgiving():
    assert load_model("SO-101") is load_model("so101")
    assert load_model("UR5") is load_model("ur5_robot")
    assert load_model("ur3").name == "ur3"  # A stub has that name too.


def test_an_unknown_name_gets_near_ones_and_the_way_to_more(monkeypatch):
    monkeypatch.setattr("pib_core.ros_packages.examples_folder", lambda: None)
    with pytest.raises(InputError, match=r"no model 'railarn'; try rail_arm.*'\.\[models\]'"):
        load_model("railarn")


def test_a_folder_and_a_missing_file_are_told(tmp_path):
    written(tmp_path / "urdf/arm.urdf", robot(chain(1)))
    with pytest.raises(InputError, match=r"is a folder; .* such as .*arm\.urdf"):
        load_model(tmp_path)
    with pytest.raises(InputError, match=r"ur5\.urdf does not exist"):
        load_model("ur5.urdf")


def test_the_user_goes_before_us_and_we_before_the_ament_index(tmp_path, monkeypatch):
    share = install(tmp_path / "install", "arms", monkeypatch)
    for name in "rail_arm", "other":
        written(share / f"urdf/{name}.urdf", robot(chain(2)))
    assert [len(load_model(name).motors) for name in ("rail_arm", "other")] == [7, 2]
    written(tmp_path / "config/pib/models/rail_arm.urdf", robot(chain(3)))
    assert len(load_model("rail_arm").motors) == 3


@pytest.mark.parametrize(
    ("address", "place"),
    [
        ("package://arm/meshes/a b.stl", "src/arm-main/meshes/a b.stl"),
        ("package://arm/meshes/a%20b.stl", "src/arm-main/meshes/a b.stl"),
        ("package://hand/a.stl", "src/vendor/hand-1.0/a.stl"),
        ("package://renamed/meshes/a.stl", "src/arm-main/meshes/a.stl"),
        ("package://assets/a.stl", "src/arm-main/urdf/assets/a.stl"),
        ("package:///a.stl", "src/arm-main/urdf/a.stl"),
        ("..\\meshes\\a.stl", "src/arm-main/meshes/a.stl"),
        ("meshes/a.stl", "src/arm-main/meshes/a.stl"),
        ("file://{top}/100%.stl", "100%.stl"),
        ("{top}/a.stl", "a.stl"),
    ],
)
def test_the_meshes_of_an_unbuilt_workspace_are_found(address, place, tmp_path, monkeypatch):
    top = tmp_path / "my robots é"
    package(top / "src/vendor/hand-1.0", "hand")
    urdf = robot(chain(1), base=mesh(address.format(top=top.as_posix())))
    written(package(top / "src/arm-main", "arm") / "urdf/arm.urdf", urdf)
    written(top / place)
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, str(top))
    model = load_model("~/src/arm-main/urdf/arm.urdf")
    assert mesh_of(model) == top / place and check_usable(model) == []
    assert model.links["base"].collisions[0].file == (top / place).as_uri()


def test_packages_are_found_far_from_the_model(tmp_path, monkeypatch):
    urdf = robot(chain(1), base=mesh("package://parts/a.stl"))
    file, far = written(tmp_path / "here/arm.urdf", urdf), tmp_path / "far/away"
    folders = [package(far / name / "clone", "parts") for name in ("path", "registered")]
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(far / "path"))
    assert mesh_of_new(file, folders[0])
    Register(folders=[far / "registered"]).save()
    assert mesh_of_new(file, folders[1])
    assert mesh_of_new(file, install(far / "install", "parts", monkeypatch))
    assert "package://parts/a.stl" in load_model(file).urdf


def mesh_of_new(file, folder):
    return written(folder / "a.stl") == mesh_of(load_model(file))


@pytest.mark.parametrize(
    ("address", "told"),
    [
        ("meshes/a.stl", r"the mesh .*meshes.a\.stl is missing"),
        ("package://lost/a.stl", r"package://lost/a\.stl is missing.*no package lost beside the"),
        ("https://example.invalid/a.stl", "not on this computer"),
    ],
)
def test_only_moving_needs_the_collision_meshes(address, told, tmp_path):
    model = load_model(written(tmp_path / "a.urdf", robot(chain(3, shape=mesh(address)))))
    assert model.anatomy.arms["arm"].tip == "l3"
    with pytest.raises(InputError, match=f"link l1 of test: .*{told}"):
        check_usable(model)
    written(tmp_path / "a.urdf", robot(chain(3, shape=mesh(address, "visual"))))
    unseen, bare = check_usable(load_model(tmp_path / "a.urdf"))
    assert "link l1" in unseen and "and 2 more" in unseen
    assert "no <collision> for l1, l2, l3" in bare


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_xacro_finds_its_includes_in_any_encoding(encoding, tmp_path):
    parts = package(tmp_path / "my robots/parts-main", "parts")
    macro = f'<xacro:macro name="arm" params="z">{chain(2, xyz="0 0 ${z}")}</xacro:macro>'
    main = (
        '<xacro:arg name="z" default="0.3"/><xacro:include filename="$(find parts)/arm.xacro"/>'
        f'<link name="base">{mesh("file://$(find parts)/a.stl")}</link><xacro:arm z="$(arg z)"/>'
    )
    file = package(tmp_path / "my robots/cell", "cell") / "cell.urdf.xacro"
    for path, text in (file, main), (parts / "arm.xacro", macro):
        content = f'<?xml version="1.0" encoding="utf-8"?>\r\n{XACRO.format(text)}\r\n'
        path.write_bytes(content.encode(encoding))
    written(parts / "a.stl")
    model = load_model(file)
    assert (model.name, model.pose("l2", {})[2, 3], mesh_of(model)) == ("é", 0.6, parts / "a.stl")


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ('<xacro:include filename="$(find lost)/a.xacro"/>', "no package lost"),
        ('<xacro:include filename="b.xacro"/>', r"b\.xacro does not exist"),
        ('<xacro:include filename="a.xacro"/>', "cannot expand"),
        ('<link name="$(arg side)"/>', r"side has no default.*a\.pib\.yaml"),
        ('<link name="${1 / 0}"/>', "division by zero"),
        ("<xacro:wheel/>", "unknown macro"),
    ],
)
def test_a_mistake_in_xacro_is_told_and_leaves_no_trace(content, told, tmp_path):
    with pytest.raises(InputError, match=told) as raised:
        load_model(written(tmp_path / "a.xacro", XACRO.format(content)))
    assert "\n" not in str(raised.value) and len(str(raised.value)) < 500
    assert load_model("rail_arm").limits(["rail"])[1] == 0.4


def test_a_changed_file_is_read_again(tmp_path):
    for count in 1, 2:
        assert len(load_model(written(tmp_path / "a.urdf", robot(chain(count)))).motors) == count


@pytest.mark.skipif(not shutil.which("check_urdf"), reason="needs urdfdom's tools")
def test_ros_accepts_the_urdf_of_a_lax_file(tmp_path):
    lax = robot(chain(2, more='<limit lower="-1" upper="1"/>')).replace(' name="test"', "")
    urdf = load_model(written(tmp_path / "lax.urdf", lax)).urdf
    assert subprocess.run(["check_urdf", written(tmp_path / "a.urdf", urdf)]).returncode == 0


@pytest.fixture
def descriptions(tmp_path, monkeypatch):
    """A stand-in for robot_descriptions 2.0, whose modules clone a repository on import."""
    folder, clone = tmp_path / "site/robot_descriptions", package(tmp_path / "far/clone", "arms")
    written(
        folder / "__init__.py",
        "from types import SimpleNamespace as About\nDESCRIPTIONS = {\n"
        "f'{it}_description': About(has_urdf='mj' not in it) for it in ('arm9', 'a_mj', 'far')}",
    )
    file = written(clone / "urdf/a.xacro", XACRO.format(f'<link name="$(arg root)"/>{chain(2)}'))
    written(
        folder / "arm9_description.py",
        f"print('Cloning')\nPACKAGE_PATH = {str(clone)!r}\nXACRO_PATH = {str(file)!r}\n"
        "XACRO_ARGS = {'root': 'base'}",
    )
    written(folder / "far_description.py", "raise OSError('git fetch\\n  no such host')")
    monkeypatch.syspath_prepend(folder.parent)
    monkeypatch.delitem(sys.modules, folder.name, raising=False)
    yield
    for name in [name for name in sys.modules if Path(name).stem == folder.name]:
        del sys.modules[name]


def test_robot_descriptions_downloads_only_what_is_loaded(descriptions, capsys):
    assert [each.name for each in entries(Register()) if each.module] == ["arm9", "far"]
    assert capsys.readouterr() == ("", "")
    assert load_model("arm9").motors == ("j1", "j2")
    assert capsys.readouterr() == ("", "Cloning\n")
    with pytest.raises(UnavailableError, match=r"cannot download far \(no such host\)"):
        load_model("far")
