"""pib models"""

import pytest

from tests.support import run_pib
from tests.urdfs import chain, mesh, robot, written


@pytest.fixture(autouse=True)
def config(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.delenv("PIB_CHECKOUT", raising=False)  # An unknown name would start an install.
    monkeypatch.chdir(tmp_path)
    return tmp_path / "config/pib/models.json"


def refusal(*arguments):
    return run_pib("models", *arguments, succeeds=False).stderr


def test_ours_are_listed_and_described():
    assert "pib-ros:\n  pib  rail_arm  trolley\n" in run_pib("models").stdout
    told = " ".join(run_pib("models", "rail_arm", "--tip", "flange").stdout.split())
    assert "(kind: arm)" in told and "the tip is flange, with the pen's point at 0 0 95 mm" in told
    assert "rail -400 to 400 mm 500 mm/s home 0" in told
    assert "left_arm: the tip is palm_left" in run_pib("models", "pib").stdout


def test_a_missing_mesh_is_a_warning_in_a_description(tmp_path):
    written(tmp_path / "a.urdf", robot(chain(3, shape=mesh("lost.stl"))))
    assert "lost.stl is missing" in run_pib("models", "a.urdf").stderr


def test_a_file_is_registered_and_forgotten(tmp_path):
    file = written(tmp_path / "a.urdf", robot(chain(3)))
    run_pib("models", "--add", "a.urdf", "--name", "My-Arm")
    assert run_pib("models").stdout.startswith("registered:\n  My-Arm\n")
    assert "the tip is l3" in run_pib("models", "my_arm", cwd=tmp_path.parent).stdout
    file.unlink()
    assert "registered but gone" in run_pib("models").stderr
    assert "try My-Arm" in refusal("--forget", "my-arn")
    run_pib("models", "--forget", "my_arm")
    assert "My-Arm" not in run_pib("models").stdout


def test_a_folder_gives_its_whole_robots(tmp_path):
    for name in "one/urdf/robot.urdf", "one/urdf/arm.urdf", "two/urdf/arm.urdf":
        written(tmp_path / "robots" / name, robot(chain(3)))
    macros = f'<robot name="a"><xacro:macro name="arm">{chain(3)}</xacro:macro></robot>'
    written(tmp_path / "robots/two/urdf/parts.xacro", macros)
    assert "with arm, one, two_arm." in run_pib("models", "--add", "robots").stdout
    run_pib("models", "two_arm")
    run_pib("models", "--forget", "robots/")
    assert "no model 'two_arm'" in refusal("two_arm")


def test_what_cannot_be_used_is_not_registered(tmp_path, config):
    written(tmp_path / "pib.urdf", robot())
    assert "other than pib" in refusal("--add", "pib.urdf")
    assert "no movable joint" in refusal("--add", "pib.urdf", "--name", "mine")
    assert "--name goes with --add" in refusal("--name", "mine")
    assert not config.exists()


def test_a_register_of_a_later_release_is_left_alone(config):
    written(config, newer := '{"format": "pib-models", "version": 2}')
    assert "update pib-ros" in refusal("--add", ".")
    assert config.read_text() == newer


def test_the_vision_models_are_downloaded_only_when_asked_for(monkeypatch):
    monkeypatch.setattr("pib_vision.fetch_models", lambda folder: folder or "the cache")
    assert "in the cache." in run_pib("models", "--download-vision").stdout
    assert "in stick; " in run_pib("models", "--download-vision", "stick").stdout
