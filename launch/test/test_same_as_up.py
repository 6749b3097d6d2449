"""The launch files start what `pib up` starts. Recording test aids stand where launch would."""

import json
import os
import runpy
import subprocess
import sys
import tempfile
from functools import cache
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock, patch
from xml.etree import ElementTree

import pytest
import yaml

from pib_client.cli.main import parser_for
from pib_core.errors import InputError

pytestmark = pytest.mark.real_processes

ROOT = Path(__file__).resolve().parents[2]
PIB_LAUNCH = ROOT / "launch" / "pib.launch.py"
EXAMPLE = ROOT / "launch" / "config" / "example.yaml"
ROS_TOOLS = ("robot_state_publisher", "rviz2")
RECORDED = {
    "launch": "Action LaunchContext LaunchDescription",
    "launch.action": "Action",
    "launch.actions": "DeclareLaunchArgument IncludeLaunchDescription LogInfo OpaqueFunction "
    "RegisterEventHandler SetEnvironmentVariable Shutdown",
    "launch.event_handlers": "OnShutdown",
    "launch.events.process": "ProcessExited",
    "launch.launch_context": "LaunchContext",
    "launch.launch_description": "LaunchDescription",
    "launch.launch_description_sources": "PythonLaunchDescriptionSource",
    "launch.logging": "",
    "launch.substitutions": "",
    "launch_ros.actions": "Node",
    "webots_ros2_driver": "",
    "webots_ros2_driver.webots_controller": "WebotsController",
    "webots_ros2_driver.webots_launcher": "WebotsLauncher",
}


class Call:
    """Test aid: keeps the arguments with which a launch file made an action."""

    def __init__(self, *args, **keywords):
        self.args = args
        vars(self).update(keywords)


class LaunchConfiguration(Call):
    def perform(self, context):
        return context.launch_configurations[self.args[0]]


@pytest.fixture(autouse=True)
def aids(tmp_path, monkeypatch):
    """They take the real modules' place even where those are installed."""
    for name, classes in RECORDED.items():
        module = module_from_spec(ModuleSpec(name, None))
        vars(module).update({kind: type(kind, (Call,), {}) for kind in classes.split()})
        monkeypatch.setitem(sys.modules, name, module)
    sys.modules["launch.logging"].launch_config = SimpleNamespace(log_dir=tmp_path)
    sys.modules["launch.substitutions"].LaunchConfiguration = LaunchConfiguration
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    """Lay out pib_webots' files as its setup.py says, beside ROS's own tools."""
    prefix = tmp_path / "install"
    for folder, files in setups()["pib_webots"]["data_files"]:
        (prefix / folder).mkdir(parents=True, exist_ok=True)
        for file in files:
            (prefix / folder / Path(file).name).symlink_to(ROOT / "webots" / file)
    for tool in ROS_TOOLS:
        (prefix / "share/ament_index/resource_index/packages" / tool).touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(prefix), prepend=os.pathsep)


@cache
def setups():
    """Return what each package's setup.py passes to `setup`."""
    setuptools = Mock()
    with patch.dict(sys.modules, setuptools=setuptools):
        for file in ROOT.glob("*/setup.py"):
            runpy.run_path(str(file))
    return {call.kwargs["name"]: call.kwargs for call in setuptools.setup.call_args_list}


def of_kind(kind, actions):
    return [action for action in actions if type(action).__name__ == kind]


def entities(file):
    return runpy.run_path(str(file))["generate_launch_description"]().args[0]


def declared(file):
    return {entity.args[0]: entity for entity in of_kind("DeclareLaunchArgument", entities(file))}


def launched(file, arguments):
    """Return the actions that a launch file asks for."""
    declarations = declared(file)
    assert arguments.keys() <= declarations.keys()
    values = {name: entity.default_value for name, entity in declarations.items()} | arguments
    for name, value in values.items():
        assert value in (getattr(declarations[name], "choices", None) or [value])
    context = SimpleNamespace(launch_configurations=values, environment={})
    (opaque,) = of_kind("OpaqueFunction", entities(file))
    return opaque.function(context)


def parameters(node, files):
    """Return what a node gets from these files, of which the later overrule the earlier."""
    values = {}
    for file in files:
        for pattern, section in yaml.safe_load(Path(file).read_text()).items():
            if pattern in ("/**", f"/**/{node}"):
                values |= section["ros__parameters"]
    return values


def nodes_of_launch(arguments):
    return {
        (node.package, node.executable): (
            f"/{node.namespace or ''}",
            parameters(node.executable, node.parameters),
        )
        for node in of_kind("Node", launched(PIB_LAUNCH, arguments))
        if node.package not in ROS_TOOLS
    }


def nodes_of_up(arguments):
    """Run `pib up` with a test aid for Popen, which notes each node and then gives Ctrl-C."""
    nodes = {}

    def note(command, **_):
        name = command[command.index("--ros-args") - 1]
        (namespace,) = (word.removeprefix("__ns:=") for word in command if "__ns:=" in word)
        files = [command[at + 1] for at, word in enumerate(command) if word == "--params-file"]
        nodes[f"pib_{name}", name] = namespace, parameters(name, files)
        return Mock(poll=Mock(side_effect=KeyboardInterrupt))

    options = parser_for("up").parse_args([flag(*argument) for argument in arguments.items()])
    with patch.object(subprocess, "Popen", note):
        options.run(options)
    return nodes


def flag(name, value):
    name = name.replace("_", "-")
    return {"true": f"--{name}", "false": f"--no-{name}"}.get(value, f"--{name}={value}")


def test_both_offer_the_same_arguments_with_the_same_choices():
    flags = {action.dest: action for action in parser_for("up")._actions if action.dest != "help"}
    arguments = declared(PIB_LAUNCH)
    assert arguments.keys() - {"rviz"} == flags.keys()
    for name, action in flags.items():
        argument = arguments[name]
        assert action.option_strings[0] == flag(name, "true")
        assert action.help.replace("%%", "%").startswith(argument.description)
        if action.nargs == 0:
            assert {"true", "false"} <= set(argument.choices)
            opposite = {"true": "false", "false": "true"}[argument.default_value]
            assert flag(name, opposite) in action.option_strings
        else:
            assert argument.choices == (action.choices and list(action.choices))


@pytest.mark.parametrize(
    "line",
    [
        "",
        "namespace:=/room/anna/ view:=true view_port:=8123 solver:=ikpy",
        "sim:=physics flaws:=3 real_time:=false frame_prefix:=n use_sim_time:=true",
        "backend:=rosbridge robot:=pib.invalid",
        "backend:=tinkerforge robot:=pib.invalid:4223 profile:=new.json planning:=false",
        "backend:=webots namespace:=anna",
        "executor:=false audio:=false",
        "params_file:={example} frame_prefix:=anna/",
    ],
)
def test_both_start_the_same_nodes(line):
    arguments = dict(word.format(example=EXAMPLE).split(":=") for word in line.split())
    nodes = nodes_of_launch(arguments)
    assert nodes
    assert nodes == nodes_of_up(arguments)


def test_an_address_alone_means_rosbridge_only_to_up():
    """The launch file cannot tell its default backend from one that was given."""
    address = {"robot": "pib.invalid"}
    assert nodes_of_up(address) == nodes_of_launch({"backend": "rosbridge", **address})
    with pytest.raises(InputError, match="needs the backend"):
        nodes_of_launch(address)


def test_in_both_an_argument_overrules_the_parameter_file(tmp_path):
    file = tmp_path / "given.yaml"
    section = {"ros__parameters": {"frame_prefix": "file/", "lift": 0.02}}
    file.write_text(json.dumps({"/**/ik": section}))
    for nodes_of in (nodes_of_launch, nodes_of_up):
        nodes = nodes_of({"params_file": str(file), "frame_prefix": "flag/"})
        assert nodes["pib_ik", "ik"] == ("/", {"frame_prefix": "flag/", "lift": 0.02})


@pytest.mark.parametrize(
    "arguments", [{"backend": "rosbridge"}, {"namespace": "1 2"}, {"params_file": "missing.yaml"}]
)
def test_both_refuse_a_mistake_in_the_same_words(arguments):
    with pytest.raises(InputError) as by_launch:
        nodes_of_launch(arguments)
    with pytest.raises(InputError) as by_up:
        nodes_of_up(arguments)
    assert str(by_launch.value) == str(by_up.value)


def test_each_executable_is_an_entry_point_to_the_code_that_up_runs():
    nodes = nodes_of_launch({"view": "true"})
    assert len(nodes) >= 6
    for package, executable in nodes:
        scripts = setups()[package]["entry_points"]["console_scripts"]
        assert f"{executable} = {package}.node:main" in scripts


def test_ros_tools_join_the_namespace_of_the_nodes():
    actions = launched(PIB_LAUNCH, {"rviz": "true", "namespace": "anna"})
    nodes = {node.executable: node for node in of_kind("Node", actions)}
    assert [(nodes[tool].package, nodes[tool].namespace) for tool in ROS_TOOLS] == [
        (tool, "anna") for tool in ROS_TOOLS
    ]


@pytest.mark.parametrize(
    "arguments", [{}, {"namespace": "/room/anna"}, {"namespace": "anna", "frame_prefix": "a_"}]
)
def test_webots_gets_declared_arguments_and_joins_the_executor_of_up(arguments):
    arguments = {"backend": "webots", **arguments}
    (include,) = of_kind("IncludeLaunchDescription", launched(PIB_LAUNCH, arguments))
    file, passed = include.args[0].args[0], dict(include.launch_arguments)
    assert passed.keys() == declared(file).keys()

    actions = launched(file, passed)
    (world,), (driver,) = of_kind("WebotsLauncher", actions), of_kind("WebotsController", actions)
    plugin = ElementTree.parse(driver.parameters[0]["robot_description"]).find(".//plugin")
    namespace, executor = nodes_of_up(arguments)["pib_executor", "executor"]
    assert Path(world.world).is_file()
    assert f"/{driver.namespace}" == plugin.findtext("namespace") == namespace
    camera = executor.get("frame_prefix", "") + "camera_optical_frame"
    assert plugin.findtext("camera_frame") == camera


def test_ros_tools_get_the_chosen_model_and_keep_clear_of_an_arms_own_stack():
    arm = {"model": "panda", "backend": "ros2_control", "controller": "arm_controller"}
    actions = launched(PIB_LAUNCH, {"rviz": "true", **arm})
    nodes = {node.executable: node for node in of_kind("Node", actions)}
    assert {node.namespace for node in nodes.values()} == {"pib"}
    published = parameters("robot_state_publisher", nodes["robot_state_publisher"].parameters)
    assert ElementTree.fromstring(published["robot_description"]).get("name") == "panda"
    assert published["frame_prefix"] == "pib/"
    assert "Fixed Frame: pib/panda_link0" in Path(nodes["rviz2"].arguments[1]).read_text()
    assert nodes_of_launch(arm) == nodes_of_up(arm)
