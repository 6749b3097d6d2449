"""What pib.launch.py would start, worked out by the real launch_ros without starting it."""

import json
import os
import runpy
from importlib.util import find_spec
from pathlib import Path

import pytest

from pib_bringup.nodes import SystemSettings
from pib_core.errors import InputError, UnavailableError
from pib_executor.settings import BACKENDS

Node = pytest.importorskip("launch_ros.actions").Node
launch = pytest.importorskip("launch")

PIB_NODES = {"executor", "sketch", "ik", "draw", "audio"}


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.delenv("ROS_AUTOMATIC_DISCOVERY_RANGE", raising=False)
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path))


def description():
    file = Path(__file__).parent.parent / "pib.launch.py"
    return runpy.run_path(str(file))["generate_launch_description"]()


def processes(entities, context):
    for entity in entities:
        if isinstance(entity, launch.actions.ExecuteProcess):
            yield entity
        else:
            yield from processes(entity.visit(context) or [], context)


def started(**arguments):
    """Return the parameters from launch arguments by node, and None for any other process."""
    context, found = launch.LaunchContext(), {}
    context.launch_configurations.update(arguments)
    for process in processes([description()], context):
        if not isinstance(process, Node):
            found[type(process).__name__] = None
            continue
        process._perform_substitutions(context)
        words = ["".join(getattr(part, "text", "") for part in word) for word in process.cmd]
        files = [Path(word) for word in words if word.endswith(".yaml")]
        sections = [next(iter(json.loads(file.read_text()).values())) for file in files]
        found[process.node_executable] = sections[-1]["ros__parameters"] if sections else {}
    assert context.environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    return found


def test_every_setting_is_a_described_argument():
    arguments = {argument.name: argument for argument in description().get_launch_arguments()}
    for declared in SystemSettings.declarations():
        assert declared.help in arguments[declared.name].description
    assert arguments["backend"].choices == [*BACKENDS]


def test_the_defaults_start_a_simulated_pib_and_leave_all_parameters_alone():
    nodes = started()
    assert nodes.keys() - {"robot_state_publisher"} == PIB_NODES
    assert not any(nodes[name] for name in PIB_NODES)


@pytest.mark.parametrize("backend", ["rosbridge", "tinkerforge"])
def test_a_physical_pib_gets_its_address_and_its_own_profile(backend, tmp_path):
    nodes = started(backend=backend, robot="1e3")
    assert nodes["audio"] == {"backend": backend, "robot": "1e3"}
    assert nodes["executor"] == {**nodes["audio"], "profile": str(tmp_path / "pib" / "1e3.json")}


def test_webots_is_included_and_its_clock_is_followed(tmp_path, monkeypatch):
    if find_spec("webots_ros2_driver") is None:
        with pytest.raises(UnavailableError, match="apt install ros-jazzy-webots-ros2-driver"):
            started(backend="webots")
        return
    # The driver offers to download Webots unless it finds a folder with its version.
    (tmp_path / "resources").mkdir()
    (tmp_path / "resources" / "version.txt").write_text("R2025a")
    monkeypatch.setenv("WEBOTS_HOME", str(tmp_path))
    nodes = started(backend="webots", namespace="anna")
    assert {"WebotsLauncher", "WebotsController"} < nodes.keys()
    assert all(nodes[name]["use_sim_time"] for name in PIB_NODES)


def test_rviz_and_the_state_publisher_start_where_they_are_installed(tmp_path, monkeypatch):
    index = tmp_path / "share" / "ament_index" / "resource_index" / "packages"
    index.mkdir(parents=True)
    for package in ("rviz2", "robot_state_publisher"):
        (index / package).touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path), prepend=os.pathsep)
    nodes = started(rviz="true", namespace="anna", use_sim_time="true")
    assert nodes["rviz2"] == {"use_sim_time": True}
    assert nodes["robot_state_publisher"]["frame_prefix"] == "anna/"
    assert "<robot" in nodes["robot_state_publisher"]["robot_description"]


def test_the_nodes_can_be_split_over_two_machines():
    laptop = started(executor="false", audio="False", namespace="anna")
    assert laptop.keys() == {"sketch", "ik", "draw"}
    assert laptop["draw"] == {"frame_prefix": "anna/"}
    assert started(planning="false").keys() - {"robot_state_publisher"} == {"executor", "audio"}


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ({"backend": "rosbridge"}, "give `robot`"),
        ({"robot": "pib.invalid"}, "needs the backend"),
        ({"flaws": "some"}, "flaws must be of type int"),
        ({"namespace": "1 2"}, "is not a namespace"),
        ({"params_file": "missing.yaml"}, "missing.yaml does not exist"),
    ],
)
def test_a_mistake_is_named_before_anything_starts(arguments, cure):
    with pytest.raises(InputError, match=cure):
        started(**arguments)
