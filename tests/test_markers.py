import time
from dataclasses import replace

import numpy as np
import pytest
import rclpy
from rclpy.executors import SingleThreadedExecutor
from visualization_msgs.msg import Marker, MarkerArray

from pib_core.joints import HOME
from pib_core.model import pib_model
from pib_core.objects import SceneObject
from pib_core.paper import default_paper, default_tool
from pib_core.ros.client import Client
from pib_core.ros.object_messages import objects_to_msg
from pib_core.ros.serving import PibNode
from pib_core.ros.topics import LATCHED
from pib_core.trajectory import Drawing, Trajectory
from pib_draw.markers import MAX_SEGMENTS, DrawingMarkers
from pib_draw.status import Reporter
from pib_interfaces.msg import JobStatus, SceneObjects

PAPER = default_paper("left", "fist")
LINE = np.array([[-0.1, 0.05], [0.1, 0.05]])


def plan_of(strokes):
    """The pen is down from 1 s to 3 s, in which it moves evenly."""
    positions = np.zeros((5, len(HOME)))
    positions[:, list(HOME).index("elbow_left")] = [0.0, 0.0, 0.1, 0.2, 0.2]
    pen_down = np.array([False, True, True, True, False])
    drawing = Drawing(pen_down, strokes, default_tool("left", "fist"), PAPER)
    return Trajectory(list(HOME), np.arange(5.0), positions, 0 * positions, drawing=drawing)


def on_paper(marker):
    return PAPER.from_base(np.reshape([[p.x, p.y, p.z] for p in marker.points], (-1, 3)))[:, :2]


@pytest.fixture
def node():
    context = rclpy.Context()
    rclpy.init(context=context)
    node = PibNode("draw", namespace="markers_test", context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    yield node
    node.destroy_node()
    context.shutdown()


def late_view(node, wanted=lambda markers: True, key=lambda marker: marker.ns):
    """Subscribe only now, and return the markers of the first message that is as wanted."""
    seen = []
    viewer = node.create_subscription(
        MarkerArray, "markers", lambda got: seen.append({key(m): m for m in got.markers}), LATCHED
    )
    deadline = time.monotonic() + 30
    while not (seen and wanted(seen[-1])):
        assert time.monotonic() < deadline
        node.executor.spin_once(timeout_sec=0.1)
    node.destroy_subscription(viewer)
    return seen[-1]


def test_a_late_viewer_gets_paper_plan_and_ink_in_one_message(node):
    markers = DrawingMarkers(node, "anna/")
    markers.show_plan(plan_of([LINE]), pib_model())
    markers.show_progress(2.0)
    late_view(node)
    view = late_view(node)
    assert {marker.header.frame_id for marker in view.values()} == {"anna/base_link"}
    assert np.ptp(on_paper(view["paper"]), axis=0) == pytest.approx(PAPER.size)
    assert on_paper(view["ink"]) == pytest.approx(np.array([LINE[0], [0, 0.05]]), abs=1e-3)
    assert on_paper(view["plan"]) == pytest.approx(np.array([[0, 0.05], LINE[1]]), abs=1e-3)


def test_a_dot_is_seen_and_the_next_plan_clears_the_ink(node):
    markers = DrawingMarkers(node, "")
    markers.show_plan(plan_of([LINE, np.array([[0.0, -0.02]])]), pib_model())
    markers.show_progress(4.0)
    view = late_view(node)
    dot = on_paper(view["ink"])[2:]
    assert dot.mean(axis=0) == pytest.approx([0, -0.02]) and np.ptp(dot[:, 0]) > 0
    assert view["plan"].action == Marker.DELETE
    markers.show_plan(plan_of([LINE]), pib_model())
    view = late_view(node, lambda markers: markers["ink"].action == Marker.DELETE)
    assert on_paper(view["plan"]) == pytest.approx(LINE)


def test_objects_follow_their_topic_and_outlast_drawings(node):
    def view_of(objects, wanted):
        scene.publish(SceneObjects(objects=objects_to_msg(objects)))
        return late_view(node, wanted, key=lambda marker: (marker.ns, marker.id))

    markers = DrawingMarkers(node, "anna/")
    scene = node.create_publisher(SceneObjects, "objects", LATCHED)
    red = SceneObject("red", "box", (0.04, 0.05, 0.06)).at((0.3, 0.1, 0.65))
    held = SceneObject("cup", "cup", (0.06, 0.06, 0.08), held_by="right").at((0, -0.1, 0))
    view = view_of([red, held, replace(red, name="lost", hidden=True)], bool)
    box, cup = view.values()
    assert (box.header.frame_id, cup.header.frame_id) == ("anna/base_link", "anna/palm_right")
    assert (box.color.r, box.color.g, box.pose.position.z) == (1, 0, 0.65) and cup.frame_locked
    assert np.ptp([[p.x, p.y, p.z] for p in box.points], axis=0) == pytest.approx(red.size)
    view_of([red], lambda view: view["objects", 1].action == Marker.DELETE)
    markers.show_plan(plan_of([LINE]), pib_model())
    view = view_of([red], lambda view: ("plan", 0) in view)
    assert [view["objects", number].action for number in (0, 1)] == [Marker.ADD, Marker.DELETE]


def test_a_long_drawing_is_thinned_and_keeps_its_shape(node):
    turns = np.linspace(0, 2 * np.pi, 1000)
    radii = np.linspace(0.002, 0.1, 50)
    circles = [radius * np.column_stack([np.cos(turns), np.sin(turns)]) for radius in radii]
    DrawingMarkers(node, "").show_plan(plan_of(circles), pib_model())
    segments = on_paper(late_view(node)["plan"]).reshape(-1, 2, 2)
    middles = np.linalg.norm(segments.mean(axis=1), axis=1)
    assert len(segments) == MAX_SEGMENTS
    assert np.abs(middles[:, None] - radii).min(axis=1).max() < 1e-4


def test_a_job_may_end_just_as_its_heartbeat_is_due(node):
    reporter, heard = Reporter(node, Client(node.transport), None), []
    heartbeat = reporter._timer
    reporter.begin("cat", lambda status: heard.append(status.state))
    entity = None
    while entity is not heartbeat:
        handler, entity, _ = node.executor.wait_for_ready_callbacks(timeout_sec=30)
        if entity is heartbeat:
            reporter.end(JobStatus.DONE, "")  # as the job's thread may, before the call
        handler()
        assert handler.exception() is None
    assert heard == [JobStatus.DONE]
    assert heartbeat.is_canceled()
