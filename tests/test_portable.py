"""The set-up that ./pib does, and the control_msgs that it builds."""

# ruff: noqa: E501

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from ament_index_python import get_package_share_path

from pib_core import model_sources, ros_packages
from pib_core.catalogue import load_model
from pib_core.errors import InputError
from portable import describe_interfaces, environment, interfaces, warming
from portable.steps import ROOT, run_unless_stamped

# Those of control_msgs 5.8.0 in ROS 2 Jazzy.
TYPE_HASHES = {
    "action/FollowJointTrajectory": "738ebcb7a2d7cfa42f9f1001cc99ce3a4383d1cfe508015d9be8485e4b1c66f6",
    "msg/JointTolerance": "c254f9cece0f3b733017b6990fd46d1326e25242d6b8844398c97d9a88e7d648",
    "msg/JointComponentTolerance": "739ea7566931944d33830fa10f1bf5e7a7fbdc3172bce7a7eaac642bd6e3ffa4",
    "msg/JointTrajectoryControllerState": "51d8dd89cc624cbe9daaeeb4d80d6de9b86168ffdc3be41fefc0953e3c26e480",
}  # fmt: skip


@pytest.mark.parametrize("name", TYPE_HASHES)
def test_our_control_msgs_are_upstreams_on_the_wire(name):
    description = json.loads((get_package_share_path("control_msgs") / f"{name}.json").read_text())
    hashes = {entry["type_name"]: entry["hash_string"] for entry in description["type_hashes"]}
    assert hashes[f"control_msgs/{name}"] == f"RIHS01_{TYPE_HASHES[name]}"


def test_the_types_are_described_for_machines_without_ros():
    cure = "run ./pib python -m portable.describe_interfaces"
    assert describe_interfaces.FILE.read_text() == describe_interfaces.description(), cure


def test_an_interrupted_step_runs_again_even_with_its_earlier_inputs(tmp_path):
    def interrupted():
        raise KeyboardInterrupt

    runs = []
    for _ in range(2):
        run_unless_stamped(tmp_path / "stamp", "old", lambda: runs.append("old"))
    with pytest.raises(KeyboardInterrupt):
        run_unless_stamped(tmp_path / "stamp", "new", interrupted)
    run_unless_stamped(tmp_path / "stamp", "old", lambda: runs.append("again"))
    assert runs == ["old", "again"]


def test_only_a_changed_message_is_built_again(tmp_path, monkeypatch):
    package, built = tmp_path / "some_msgs", []
    shutil.copytree(ROOT / "portable" / "control_msgs", package)
    place = environment.Environment(tmp_path)
    place.prefix.mkdir()
    monkeypatch.setattr(interfaces, "PACKAGES", [package])
    monkeypatch.setattr(interfaces, "build", lambda _, source: built.append(source) or source)
    interfaces.install_interfaces(place)
    interfaces.install_interfaces(place)
    assert len(built) == 1
    (package / "msg" / "JointTolerance.msg").write_text("int32 other\n")
    interfaces.install_interfaces(place)
    assert len(built) == 2


def test_a_missing_compiler_is_named_before_anything_is_downloaded(tmp_path):
    shutil.copytree(ROOT / "portable", tmp_path / "portable")
    script = Path(shutil.copy(ROOT / "pib", tmp_path))
    variables = {**os.environ, "CXX": "no-such-compiler"}
    done = subprocess.run(
        [sys.executable, script, "up"], env=variables, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert (
        done.stderr
        == "pib: the compiler `no-such-compiler` is missing; run `sudo apt install build-essential`\n"
    )


def test_the_loops_are_compiled_once_and_a_failure_stops_nothing(tmp_path, monkeypatch, capsys):
    kernels = tmp_path / "pib_ik/pib_ik/timing/optimal_kernels.py"
    kernels.parent.mkdir(parents=True)
    monkeypatch.setattr(warming, "ROOT", tmp_path)
    monkeypatch.setattr(warming, "STAMP", tmp_path / "__pycache__" / "stamp")
    place, told = environment.Environment(tmp_path), []
    place.python = shutil.which("false")
    for content in ("one", "one", "two"):
        kernels.write_text(content)
        warming.warm_up(place)
        told.append("when it is first needed" in capsys.readouterr().err)
    assert told == [True, False, True]


def test_the_warm_up_runs_every_kernel_that_python_calls():
    program = """if True:
        import gc, numba.core.dispatcher, pib_client.warm_up
        pib_client.warm_up.warm_up()
        for each in gc.get_objects():
            if isinstance(each, numba.core.dispatcher.Dispatcher) and each.signatures:
                print(each.__module__, each.__name__)"""
    warm = subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()
    pattern = r"from (\S+_kernels) import (.+)|run\(kernels\.(\w+)"
    sources = (f for f in ROOT.glob("pib_*/pib_*/**/*.py") if not f.stem.endswith("_kernels"))
    for module, names, name in (m for f in sources for m in re.findall(pattern, f.read_text())):
        for each in filter(str.islower, (names or name).split(", ")):
            assert any(line.startswith(module) and line.endswith(f" {each}") for line in warm), each


def test_a_checkout_installs_other_robots_only_for_a_name_that_it_lacks(tmp_path, monkeypatch):
    examples = ros_packages.examples_folder()
    (tmp_path / "portable").mkdir()
    (tmp_path / "portable/__init__.py").touch()
    (tmp_path / "portable/models.py").write_text("open('installed', 'x')")
    monkeypatch.setenv("PIB_CHECKOUT", str(tmp_path))
    monkeypatch.setitem(sys.modules, "robot_descriptions", None)  # It would download its own UR5.
    for module in (ros_packages, model_sources):
        monkeypatch.setattr(
            module,
            "examples_folder",
            lambda: examples if (tmp_path / "installed").exists() else None,
        )
    load_model("rail_arm")
    for mistake in ("absent.urdf", "rail_amr"):
        with pytest.raises(InputError):
            load_model(mistake)
    assert not (tmp_path / "installed").exists()
    assert load_model("ur5").motors
