"""pib's Webots files, plugin and backend, against a stand-in for Webots."""

import array
import io
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import psutil
import pytest
import shapely
from control_msgs.action import FollowJointTrajectory
from sensor_msgs.msg import Image
from std_msgs.msg import UInt8MultiArray

from pib_audio import wav_bytes
from pib_bringup.nodes import SystemSettings
from pib_client import drawings
from pib_client.cli import webots as command
from pib_client.cli.main import main
from pib_client.ros_session import RosSession
from pib_client.session import Session
from pib_core import Profile, Sketch
from pib_core.camera import OPTICAL_FRAME
from pib_core.errors import RobotError
from pib_core.joints import MOTORS
from pib_core.model import pib_model
from pib_core.objects import SceneObject
from pib_core.pen_rack import PEN_SIZE
from pib_core.ros.messages import sketch_to_msg
from pib_core.ros.topics import Latest
from pib_core.ros.webots import Layout
from pib_core.strokes import densify
from pib_ik import sketch_to_trajectory
from pib_sim import IdealSimulator
from pib_sketch import text_to_sketch
from pib_webots.desk import Desk
from pib_webots.driver import PibDriver
from pib_webots.proto import PEN_SETBACK
from pib_webots.things import Things
from pib_webots.world import WorldFiles
from tests.executing import move
from tests.stand_ins import webots as stand_in
from tests.stand_ins.ink import ink_errors
from tests.support import wait_until

NAMESPACE = "desk2"
QUICK = {"ik": {"joint_acceleration": 15.0}}  # rad/s2, for fewer simulated steps

# Each simulated step waits for several processes, which takes long on a loaded machine.
pytestmark = pytest.mark.timeout(600)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    files = WorldFiles(tmp_path_factory.mktemp("a <world> & more"))
    files.write(NAMESPACE, f"{NAMESPACE}/")
    return files


@pytest.fixture(scope="module")
def session():
    settings = SystemSettings(backend="webots", namespace=NAMESPACE)
    with Session.start(settings, ["executor", "ik", "draw"], QUICK) as session:
        yield session


@contextmanager
def plugin_running(files, session):
    """Call the plugin as webots_ros2_driver does."""
    robot, driver = stand_in.Supervisor(files.world), PibDriver()
    properties = ElementTree.parse(files.driver_urdf).iterfind("webots/plugin/*")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_DOMAIN_ID", session.variables["ROS_DOMAIN_ID"])
        driver.init(SimpleNamespace(robot=robot), {each.tag: each.text for each in properties})
    robot.playing, closing = threading.Event(), threading.Event()
    robot.playing.set()

    def run():
        while robot.playing.wait() and not closing.is_set():
            robot.step(10)
            driver.step()

    thread = threading.Thread(target=run)
    thread.start()
    try:
        session.topic("joint_states").get(timeout=60, fresh=True)
        yield robot
    finally:
        closing.set()
        robot.playing.set()
        thread.join()
        driver.stop()


def test_the_proto_has_the_geometry_of_the_urdf(files):
    robot, model = stand_in.Supervisor(files.world), pib_model()
    angles = dict(zip(MOTORS, np.random.default_rng(1).uniform(*model.limits(MOTORS)), strict=True))
    for joint in model.joints.values():
        if joint.kind != "fixed":
            robot.devices[joint.name].position = angles[joint.motor]
    for link in model.links.keys() - {model.root}:
        if not link.startswith("pen_"):
            np.testing.assert_allclose(robot.pose(link), model.pose(link, angles), atol=1e-9)
    ahead, left, up = robot.pose("camera")[:3, :3].T
    np.testing.assert_allclose(
        np.column_stack([-left, -up, ahead]), model.pose(OPTICAL_FRAME, angles)[:3, :3], atol=1e-9
    )


@pytest.mark.parametrize("arm", ["left", "right"])
@pytest.mark.parametrize("grip", ["fist", "finger"])
def test_pen_and_paper_are_where_the_executor_says(files, arm, grip):
    robot, setup = stand_in.Supervisor(files.world), Profile().drawing_setup(arm, grip)
    Desk(robot, files.texture).lay_out(Layout.from_json(Layout(setup.tool, setup.paper).to_json()))
    tip = robot.pose(f"{arm}Pen") @ [0, 0, -PEN_SETBACK, 1]
    np.testing.assert_allclose(tip[:3], setup.tool.tip_in_base({}), atol=1e-9)
    assert [name for name in ("left", "right") if robot.devices[f"{name}Pen"].node["write"]] == [
        arm
    ]
    corner = stand_in.pose_of(robot.nodes[-1]) @ [0.1, 0.05, 0.01, 1]
    np.testing.assert_allclose(corner[:3], setup.paper.to_base([0.1, 0.05, 0.01]), atol=1e-9)


def test_only_a_new_sheet_replaces_the_old_one(files):
    robot, setup = stand_in.Supervisor(files.world), Profile().drawing_setup()
    desk = Desk(robot, files.texture)
    for sheet in ("", "", "a", "a", "", "a", "b"):
        desk.lay_out(Layout(setup.tool, setup.paper, sheet))
    heights = [node["translation"][2] for node in robot.nodes if node.label]
    assert [height > 0 for height in heights] == [False, False, True]


def solids(robot):
    return {node["name"][7:]: node for node in robot.nodes if node.label.startswith("OBJECT")}


def test_objects_come_move_change_and_go(files):
    robot = stand_in.Supervisor(files.world)
    things, red = Things(robot), SceneObject("red", "box", (0.04, 0.05, 0.06), serial=1)
    unseen, unplaced = replace(red, hidden=True), replace(red, hidden=True, serial=0)
    things.show({"red": red, "a": replace(unseen, name="a"), "b": replace(unplaced, name="b")})
    assert solids(robot).keys() == {"red", "a"}
    first = solids(robot)["red"]
    (shape,) = first["children"]
    assert shape["appearance"]["baseColor"] == [1, 0, 0]
    assert np.ptp(shape["geometry"]["coord"]["point"], axis=0) == pytest.approx(red.size)
    assert shape["geometry"]["coordIndex"][3::4] == [-1] * 12
    things.show({"red": red.at((0.3, 0.1, 0.65))})
    assert solids(robot).keys() == {"red"} and solids(robot)["red"] is first
    assert first["translation"] == [0.3, 0.1, 0.65]
    things.show({"red": replace(red, color="blue")})
    assert solids(robot)["red"]["children"][0]["appearance"]["baseColor"] == [0, 0, 1]


def test_a_held_pen_follows_its_palm_and_gives_the_ink_its_colour(files, session):
    def is_in_palm():
        wanted = robot.pose("palm_left") @ pen.pose
        return "pen" in solids(robot) and np.allclose(
            stand_in.pose_of(solids(robot)["pen"]), wanted
        )

    pen = SceneObject("pen", "pen", PEN_SIZE, held_by="left", color="red").at((0.03, -0.05, 0))
    with plugin_running(files, session) as robot:
        barrel = robot.robot.interface["leftPenTransparency"]
        session.set_objects([pen])
        try:
            wait_until(is_in_palm)
            move(session, {"elbow_left": 0.1}, 0.3).result()
            wait_until(is_in_palm)
            assert barrel == [1] and robot.devices["leftPen"].color == 0xFF0000
        finally:
            session.set_objects(replace=True)
        wait_until(lambda: not solids(robot) and barrel == [0])


def test_goals_wait_for_a_paused_webots_and_fail_without_it(files, session):
    with pytest.raises(RobotError, match="Webots is not running"):
        move(session, {"elbow_right": 0.1}).result()
    with plugin_running(files, session) as robot:
        robot.playing.clear()
        goal = move(session, {"index_left_stretch": 0.4}, 0.2)
        time.sleep(0.5)
        assert not goal.done
        robot.playing.set()
        goal.result()
        for joint in ("index_left_stretch", "index_left_distal"):
            assert robot.devices[joint].position == pytest.approx(0.4, abs=1e-5)
        assert session.topic("joint_states").get(60).header.frame_id == "measured"
        goal = move(session, {"elbow_right": 1.0}, 300)
    result = goal.wait()
    assert result.error_code == FollowJointTrajectory.Result.INVALID_GOAL
    assert "Webots is not running" in result.error_string


def test_webots_pen_paints_the_plan(files, session):
    strokes = [np.array([[0.0, 0.0], [0.0, 1.0], [0.6, 1.0]]), np.array([[0.6, 0.2]])]
    fields = drawings.option_fields({"arm": "right", "paper": "A5", "margin": 0.06})
    with plugin_running(files, session) as robot:
        sketch = sketch_to_msg(Sketch((1.0, 1.0), strokes))
        result = drawings.run_attended_job(session, None, None, sketch=sketch, **fields)
    (dots,) = robot.dots.values()
    lines = result.plan.drawing.strokes
    wanted = shapely.multipoints(densify(lines, 2e-5))
    assert shapely.distance(shapely.points(dots), wanted).max() < 0.0002
    # Dots that are 0.7 mm wide make an unbroken line.
    assert shapely.distance(shapely.get_parts(wanted), shapely.multipoints(dots)).max() < 0.00035
    assert result.report()["error_max_mm"] < 0.1


def test_camera_and_speaker(files, session):
    sounds = session.node.create_publisher(UInt8MultiArray, "audio/sound", 10)
    with plugin_running(files, session) as robot:
        assert not robot.devices["camera"].is_valid
        frame = Latest(session.node, Image, "camera/image").get(30)
        assert (frame.encoding, list(frame.data[:3])) == ("rgb8", [30, 20, 10])
        assert frame.header.frame_id == f"{NAMESPACE}/{OPTICAL_FRAME}"
        speaker = robot.devices["speaker"]
        wait_until(sounds.get_subscription_count)
        for count in (2205, 4410):
            wav = wav_bytes(np.zeros(count, np.int16), 22050)
            sounds.publish(UInt8MultiArray(data=array.array("B", wav)))
        sounds.publish(UInt8MultiArray())
        wait_until(lambda: len(speaker.sounds) == 2 and not speaker.playing)
    assert list(speaker.sounds.values()) == [0.1, 0.2]


@pytest.fixture
def pib_webots(monkeypatch, tmp_path):
    """Return the command's main function, which looks for Webots in `tmp_path`."""
    monkeypatch.setenv("WEBOTS_HOME", str(tmp_path))
    monkeypatch.setenv("ROS2_WEBOTS_HOME", "")
    monkeypatch.setattr("sys.argv", ["pib", "webots"])
    monkeypatch.setattr("sys.stdin", io.StringIO())
    monkeypatch.setattr("signal.signal", lambda *_: None)
    return main


def test_the_check_passes_and_closes_webots(pib_webots, tmp_path, monkeypatch, capsys):
    # Each simulated step costs every node a /clock message, so it draws one small letter.
    monkeypatch.setattr(command, "WORD", "r")
    monkeypatch.setattr(command, "MARGIN", 0.1)
    monkeypatch.setattr(RosSession, "start", partial(RosSession.start, parameters=QUICK))
    stand_in.install(tmp_path)
    pib_webots()
    assert "covered 100 % of the lines" in capsys.readouterr().out
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))


def test_the_checks_own_word_is_inked_within_its_bounds():
    sketch = text_to_sketch(command.WORD)
    plan, setup = sketch_to_trajectory(sketch, margin=command.MARGIN), Profile().drawing_setup()
    tracer = IdealSimulator()
    tracer.set_pen(setup.tool, setup.paper, new_sheet=True)
    for row in plan.sample(np.arange(0, plan.duration, 0.01))[0]:
        angles = plan.named(row)
        tracer.step(np.array([angles.get(name, 0.0) for name in MOTORS]), 0.01)
    assert 1000 * max(ink_errors(tracer.ink(), plan.drawing.strokes)) < command.MAX_ERROR


@pytest.mark.parametrize(("version", "cure"), [(None, "WEBOTS_HOME"), ("R2023b", "install R2025a")])
def test_a_missing_or_old_webots_gets_one_line(pib_webots, tmp_path, version, cure):
    if version:
        stand_in.install(tmp_path, version)
    with pytest.raises(SystemExit, match=cure) as ending:
        pib_webots()
    assert len(ending.value.code.splitlines()) == 1
