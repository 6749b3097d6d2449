"""A fleet through ROS: its topics, an exposed base, and exposed arms with the names of a pib."""

import json
import math
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from pib_client import Robot
from pib_client.session import Session
from pib_core.errors import CancelledError, RobotError, UnavailableError
from pib_core.ros.messages import joint_trajectory_msg, seconds_of
from pib_core.ros.names import FOLLOW
from pib_core.ros.serving import PibNode
from pib_core.ros.topics import LATCHED, Latest
from pib_core.sketch import Sketch
from pib_core.trajectory import Trajectory
from pib_fleet import Fleet
from pib_fleet.ros import joining, serving
from tests.support import run_pib, wait_until

ARM = """\
<robot name="lever">
  <link name="foot"><collision><geometry><box size=".1 .1 .1"/></geometry></collision></link>
  <link name="bar"/>
  <joint name="hinge" type="revolute">
    <parent link="foot"/><child link="bar"/><origin xyz="0 0 .3"/><axis xyz="0 0 1"/>
    <limit lower="-2" upper="2" velocity="1" effort="1"/>
  </joint>
</robot>
"""
LINE = Sketch((1.0, 1.0), [np.array([[0.1, 0.1], [0.9, 0.9]])])
CORNER = Sketch((1.0, 1.0), [np.array([[0.1, 0.9], [0.1, 0.1], [0.9, 0.1]])])


@contextmanager
def stepping(fleet):
    """Run the fleet in a thread, and yield the event without which its time stands still."""
    runs, ends = threading.Event(), threading.Event()

    def run():
        while not ends.is_set():
            if runs.wait(0.02):
                fleet.run(fleet.time_step)

    runs.set()
    (thread := threading.Thread(target=run)).start()
    try:
        yield runs
    finally:
        ends.set()
        thread.join()


def listen(session, kind, topic, qos=100):
    heard = []
    subscription = session.node.create_subscription(kind, topic, heard.append, qos)
    wait_until(subscription.get_publisher_count)
    return heard


def turn_head(session, seconds, name="turn_head_motor"):
    start = session.joints().get(name, 0.0)
    motion = Trajectory([name], [0.0, seconds], [[start], [start + 0.2]], [[0.0], [0.0]])
    return session.action(FOLLOW).start(trajectory=joint_trajectory_msg(motion))


class TestArms:
    @pytest.fixture(scope="class")
    def hall(self, tmp_path_factory):
        (file := tmp_path_factory.mktemp("hall") / "lever.urdf").write_text(ARM)
        fleet = Fleet(target_speed=10)
        fleet.add_robot("pib", (0, 0), name="anna", expose=True)
        fleet.add_robot("pib", (3, 0), name="ben", expose=True)
        fleet.add_robot(file, (6, 0), name="lever", expose=True)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(joining, "MOST_OFFERING_ALL", 2)  # as in a large hall
            with serving(fleet), stepping(fleet) as runs:
                yield fleet, runs

    def test_each_pib_draws_its_own_picture(self, hall):
        with Robot(attach="anna") as anna, Robot(attach="ben") as ben:
            tasks = anna.start(anna.draw, LINE), ben.start(ben.draw, CORNER)
            results = {"anna": tasks[0].wait(), "ben": tasks[1].wait()}
        assert len({result.report()["line_length_mm"] for result in results.values()}) == 2
        for name, result in results.items():
            assert result.report()["inked_percent"] == 100
            assert result.report()["error_max_mm"] < 0.5
            paper, ink = hall[0].robots[name].sheet()
            assert paper == result.plan.drawing.paper
            assert np.array_equal(np.concatenate(ink), np.concatenate(result.ink))
        with Session.attach("ben") as session:
            markers = Latest(session.node, MarkerArray, "markers", LATCHED).get(30).markers
        assert {marker.header.frame_id for marker in markers} == {"ben/base_link"}

    def test_a_drawing_pauses_and_is_cancelled(self, hall):
        with Robot(attach="anna") as anna, Session.attach("anna") as teacher:
            teacher.set_speed(0.2)
            task = anna.start(anna.draw, text="Hi")
            wait_until(lambda: teacher.topic("job_status").get().state == "drawing")
            teacher.pause()
            wait_until(lambda: teacher.topic("job_status").get().state == "paused")
            teacher.set_speed(1.0)
            teacher.cancel_job()
            with pytest.raises(CancelledError):
                task.wait()

    def test_a_stop_holds_one_pib_alone(self, hall):
        run_pib("stop", "--attach", "anna")
        with Robot(attach="anna") as anna, Robot(attach="ben") as ben:
            with pytest.raises(RobotError, match="stopped"):
                anna.set_joint("turn_head_motor", 10, "deg")
            ben.set_joint("turn_head_motor", 20, "deg")
            anna.release()
            anna.set_joint("turn_head_motor", 10, "deg")
            assert ben.get_joint("turn_head_motor", "deg") == pytest.approx(20)

    def test_another_model_moves_and_the_fleet_follows(self, hall):
        with Robot(attach="lever") as lever:
            lever.set_joint("hinge", 1.0, "rad")
        wait_until(lambda: hall[0].robots["lever"].joints["hinge"] == pytest.approx(1.0))

    def test_an_outside_goal_runs_by_the_fleets_time(self, hall):
        fleet, runs = hall
        with Session.attach("ben") as session:
            assert turn_head(session, 1.0, "tail").wait().error_code == -2
            runs.clear()
            try:
                goal = turn_head(session, 0.5)
                stamps = []
                for _ in range(8):  # They take longer than the motion would.
                    stamps.append(session.topic("joint_states").get(fresh=True).header.stamp)
                assert not goal.done
                assert seconds_of(stamps[-1]) == pytest.approx(fleet.time, abs=0.11)
            finally:
                runs.set()
            assert goal.result().error_code == 0
            assert session.diagnosis().name == "ben/executor"

    def test_speech_is_logged_and_nothing_is_recorded(self, hall, capfd):
        with Robot(attach="anna") as anna:
            anna.speak("hi")
            anna.play_audio(np.zeros(160, np.int16))
            with pytest.raises(UnavailableError, match="no microphone"):
                anna.record_audio(1.0)
        assert "[anna.executor]: says: hi" in capfd.readouterr().err

    def test_a_second_fleet_is_refused(self, hall):
        with pytest.raises(UnavailableError, match="a fleet is running"), serving(Fleet()):
            pass


def test_topics_and_a_steered_base():
    fleet = Fleet(target_speed=2)
    fleet.add_robot("trolley", (0, 0), name="cart", heading=math.pi / 2, expose=True)
    fleet.add_robot("trolley", (0, 1), name="other")
    with serving(fleet), Session.attach() as session:
        clock, odometry = listen(session, Clock, "/clock"), listen(session, Odometry, "cart/odom")
        clouds = listen(session, PointCloud2, "fleet/poses")
        collisions = listen(session, String, "fleet/collisions")
        assert Latest(session.node, String, "fleet/names", LATCHED).get().data == "cart\nother"
        wheel, command = session.node.create_publisher(Twist, "cart/cmd_vel", 1), Twist()

        def events():
            return [event for message in collisions for event in json.loads(message.data)]

        def drive_through():
            wheel.publish(command)
            return any(event["end"] for event in events())

        with stepping(fleet):
            command.linear.x = math.nan
            wait_until(wheel.get_subscription_count)
            wheel.publish(command)
            wait_until(lambda: len(odometry) > 2)
            command.linear.x = 1.0
            wait_until(drive_through)
            wait_until(lambda: odometry[-1].twist.twist.linear.x == 0)
            seen = len(clouds)
            wait_until(lambda: len(clouds) > seen + 1)
    assert events()[-1] == vars(fleet.collisions[0])
    assert 0 < seconds_of(clock[-1].clock) <= fleet.time
    assert max(each.twist.twist.linear.x for each in odometry) == pytest.approx(1.0)
    assert max(abs(each.twist.twist.linear.y) for each in odometry) < 1e-9
    pose = odometry[-1].pose.pose
    assert (pose.position.x, pose.position.y) == pytest.approx(fleet.poses[0, :2])
    assert pose.orientation.z == pytest.approx(math.sqrt(0.5))
    rows = np.frombuffer(clouds[-1].data, "<f4").reshape(2, -1)
    assert rows[:, [0, 1, 3]] == pytest.approx(fleet.poses, abs=1e-5)


def test_a_namespace_that_is_taken_is_refused():
    (fleet := Fleet()).add_robot("pib", name="anna", expose=True)
    with Session.attach() as session:
        other = PibNode("executor", namespace="anna", context=session.node.context)
        try:
            with pytest.raises(UnavailableError, match="/anna already"), serving(fleet):
                pass
        finally:
            other.destroy_node()


def test_the_node_offers_the_usual_names_and_ends_a_job_when_told_to_stop(tmp_path):
    (file := tmp_path / "hall.yaml").write_text(
        "format: pib-fleet\nversion: 1\ntarget_speed: 1\n"
        "robots: [{model: pib, name: anna, expose: true}]\n"
    )
    command = [sys.executable, "-m", "pib_fleet.node", "--ros-args", "-p", f"scenario:={file}"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as node:
        try:
            with Robot(attach="anna") as anna, Session.attach("anna") as session:
                task = anna.start(anna.draw, LINE)
                wait_until(lambda: session.topic("job_status").get().state == "approaching")
                services = dict(session.node.get_service_names_and_types())
                assert {"/anna/file_to_sketch", "/anna/speak/_action/send_goal"} < set(services)
                node.send_signal(signal.SIGINT)
                with pytest.raises((CancelledError, RobotError), match=r"cancelled|shutting down"):
                    task.wait()
            assert node.wait(30) == 0
            assert "Traceback" not in node.stderr.read()
        finally:
            node.kill()
