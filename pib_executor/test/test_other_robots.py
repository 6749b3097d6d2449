"""The executor and the ideal simulator with robots other than pib."""

import json
from contextlib import closing

import numpy as np
import pytest

from pib_bringup import system_settings
from pib_core import InputError, Paper, Profile, Trajectory
from pib_core.catalogue import load_model
from pib_core.errors import PibError, UnreachableError
from pib_core.limits import check_limits
from pib_core.model import RobotModel, pib_model
from pib_core.motors import Motors, offline_model
from pib_core.paper import Tool
from pib_core.ros.client import Client
from pib_core.ros.local import LocalHost, LocalTransport
from pib_executor.server import ExecutorServer

# A quill on a turntable on a rail. The turntable has no limits at all.
PLOTTER = """<robot name="plotter">
  <link name="floor"/><link name="sled"/><link name="table"/><link name="quill"/>
  <joint name="rail" type="prismatic"><parent link="floor"/><child link="sled"/>
    <axis xyz="1 0 0"/><limit lower="0.1" upper="0.5" velocity="0.2" effort="1"/></joint>
  <joint name="spin" type="continuous"><parent link="sled"/><child link="table"/>
    <axis xyz="0 0 1"/></joint>
  <joint name="lift" type="prismatic"><parent link="table"/><child link="quill"/>
    <origin xyz="0.1 0 0"/><axis xyz="0 0 1"/>
    <limit lower="0" upper="0.1" velocity="0.2" effort="1"/></joint>
</robot>"""
QUILL = Tool("quill", (0, 0, 0), (0, 0, -1))
SHEET = Paper((0.2, 0, 0), (1, 0, 0), (0, 1, 0), (0.5, 0.5))


@pytest.fixture
def file(tmp_path):
    (file := tmp_path / "plotter.urdf").write_text(PLOTTER)
    return file


@pytest.fixture
def client(file):
    transport = LocalTransport()
    host = LocalHost(transport, "executor", {"model": str(file), "real_time": False})
    with closing(ExecutorServer(host)):
        yield Client(transport)
    transport.closed.set()


def go(client, seconds=2.0, **values):
    trajectory = Trajectory(list(values), [seconds], [[*values.values()]], [[0] * len(values)])
    client.follow(trajectory, lambda elapsed: False)


def test_it_starts_at_home_and_publishes_the_whole_model(client, file):
    model, told = load_model(file), client.model()
    assert client.joints() == client.motors().start_pose == model.anatomy.home
    assert (told.motors, told.anatomy.parts) == (model.motors, model.anatomy.parts)
    assert "<pib_ros" in told.urdf
    assert 'inf"' not in told.urdf


def test_a_turn_past_a_full_circle_leaves_a_circle(client):
    go(client, rail=0.2, lift=0.0)
    client.set_pen("executor", QUILL, SHEET, new_sheet=True)
    go(client, spin=7.0)
    (line,), _ = client.ink()
    np.testing.assert_allclose(np.linalg.norm(line, axis=1), 0.1, atol=1e-6)
    assert np.ptp(np.unwrap(np.arctan2(*line.T))) == pytest.approx(7.0, abs=0.01)


def test_refusals_name_the_robots_own_joints_and_units(client):
    with pytest.raises(PibError, match=r"rail would reach 600 mm, outside .* 100 to 500 mm"):
        go(client, 10.0, rail=0.6)
    with pytest.raises(PibError, match="over its speed limit of 200 mm/s"):
        go(client, 0.1, rail=0.2)
    with pytest.raises(PibError, match="no joint 'elbow_left'; try rail, spin, lift"):
        go(client, elbow_left=0.1)


def test_an_overflow_does_not_pass_for_lack_of_limits():
    absurd = Trajectory(["spin"], [0, 1], [[-1e308], [1e308]], [[0], [0]])
    with pytest.raises(UnreachableError):
        check_limits(absurd, RobotModel(PLOTTER))


def test_a_profile_holds_poses_a_pen_and_a_paper_for_its_own_robot_only(client):
    own = {"poses": {"up": {"lift": 0.1}}, "tools": {"left_fist": QUILL}}
    profile = Profile(**own, papers={"left_fist": SHEET}, model="plotter")
    client.save_profile(profile)
    assert client.profile() == profile
    with pytest.raises(InputError, match="is for pib, not for plotter"):
        client.save_profile(Profile(papers={"left_fist": SHEET}))
    with pytest.raises(InputError, match="no joint 'rale'; try rail"):
        client.save_profile(Profile(poses={"up": {"rale": 0.1}}, model="plotter"))
    with pytest.raises(InputError, match="is for plotter, not for pib"):
        offline_model(profile)


def test_a_users_own_key_in_an_older_profile_is_not_taken_for_the_model():
    profile = Profile.from_json('{"format": "pib-profile", "version": 1, "model": "the blue one"}')
    written = json.loads(profile.for_model(pib_model()).to_json())
    assert (written["version"], written["model"]) == (1, "the blue one")


def test_another_physical_robot_needs_no_setup():
    model = RobotModel(PLOTTER)
    motors, profile = Motors.of_model(model, physical=True), Profile().for_model(model)
    assert not motors.unknown_joints(profile)
    assert motors.start_angles(profile) == model.anatomy.home


def test_the_nodes_get_a_models_whole_path(file, monkeypatch):
    monkeypatch.chdir(file.parent)
    assert system_settings({"model": file.name}).model == str(file)


@pytest.mark.parametrize(
    "given",
    [{"sim": "physics"}, {"backend": "webots"}, {"robot": "pib.invalid"}, {"scene": "a.yaml"}],
)
def test_what_is_pibs_alone_is_refused_before_any_node_starts(file, given):
    with pytest.raises(InputError, match="only for pib"):
        system_settings({"model": str(file), **given})


def test_a_wrong_model_or_profile_is_refused_before_any_node_starts(file, tmp_path):
    Profile(poses={"bent": {"elbow_left": 1.0}}).save(path := tmp_path / "pib.json")
    with pytest.raises(InputError, match="is for pib, not for plotter"):
        system_settings({"model": str(file), "profile": str(path)})
    with pytest.raises(InputError, match="no_such_robot"):
        system_settings({"model": "no_such_robot"})
