"""The paper, the planned strokes, the ink so far and the scene's objects, as markers for RViz.

Every message holds the whole picture, so a viewer that starts late needs only the newest. To keep
that cheap, long drawings are thinned and are sent less often.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from geometry_msgs.msg import Point
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from pib_core.arrays import Array
from pib_core.model import RobotModel
from pib_core.object_looks import surfaces_of
from pib_core.paper import Paper
from pib_core.ros.host import Host
from pib_core.ros.interfaces import SceneObjects
from pib_core.ros.messages import pose_to_msg
from pib_core.ros.object_messages import objects_from_msg
from pib_core.ros.topics import LATCHED, Latest
from pib_core.strokes import arc_lengths
from pib_core.trajectory import Drawing, Trajectory

MAX_SEGMENTS = 8000
MAX_TRIANGLES = 1500  # of each mesh
POINTS_PER_SECOND = 10_000  # that are sent at most
UPDATE_PERIOD = 0.2  # s
LINE_WIDTH = 0.001  # m; also the length of the dash that stands for a dot
LINE_HEIGHT = 0.0005  # m above the paper, or the two would flicker
COLORS = {"paper": (1.0, 1.0, 1.0), "plan": (0.55, 0.7, 0.9), "ink": (0.05, 0.05, 0.1)}


def _segments(strokes: Sequence[Array]) -> Array:
    """Return (N, 2, 2) ends of segments in drawing order; the straightest points are left out."""
    dash = np.array([[-LINE_WIDTH / 2, 0], [LINE_WIDTH / 2, 0]])
    lines = [stroke if np.ptp(stroke, axis=0).any() else stroke[0] + dash for stroke in strokes]
    points = np.concatenate([np.empty((0, 2)), *lines])
    line = np.repeat(np.arange(len(lines)), [len(each) for each in lines])
    while (surplus := len(points) - len(lines) - MAX_SEGMENTS) > 0:
        inner = np.flatnonzero(line[:-2] == line[2:])[::2] + 1  # No two are neighbours.
        if not len(inner):
            break
        before, at, after = points[inner - 1], points[inner], points[inner + 1]
        first, second, chord = np.linalg.norm([at - before, after - at, after - before], axis=2)
        detour = first + second - chord
        dropped = inner[np.argsort(detour)[: min(surplus, (len(inner) + 1) // 2)]]
        points, line = np.delete(points, dropped, axis=0), np.delete(line, dropped)
    return np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]]


def _share_drawn(plan: Trajectory, drawing: Drawing, model: RobotModel) -> Array:
    """Return the share of the ink that is on the paper at each point of the plan."""
    steps = np.diff(arc_lengths(drawing.tool.tip_in_base(plan.named(plan.positions), model)))
    down = drawing.pen_down
    landing = ~down[:-1] & down[1:]  # A dot has no length, yet counts.
    drawn = np.cumsum([0.0, *(steps * (down[:-1] & down[1:]) + landing * LINE_WIDTH / 10)])
    return drawn / drawn[-1] if drawn[-1] else np.ones_like(drawn)


def _points(places: Array) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in places.reshape(-1, 3).tolist()]


def _color(rgb: Iterable[float]) -> ColorRGBA:
    red, green, blue = map(float, rgb)
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)


def _sheet(paper: Paper) -> list[Point]:
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, -1], [1, 1], [-1, 1]])
    return _points(paper.to_base(corners * np.array(paper.size) / 2))


@dataclass(frozen=True, eq=False)
class _Picture:
    """What stays the same during one drawing."""

    sheet: list[Point]
    ends: list[Point]  # two for each segment
    places: Array  # the same ends, as (N, 2, 3)
    times: Array
    segments_drawn: Array  # at each of the times, with a fraction for the one under way

    @classmethod
    def of(cls, plan: Trajectory, drawing: Drawing, model: RobotModel) -> "_Picture":
        flat = _segments(drawing.strokes)
        places = drawing.paper.to_base(np.insert(flat, 2, LINE_HEIGHT, axis=2))
        along = np.cumsum([0.0, *np.linalg.norm(flat[:, 1] - flat[:, 0], axis=1)])
        lengths = _share_drawn(plan, drawing, model) * along[-1]
        drawn = np.interp(lengths, along, np.arange(len(along)))
        return cls(_sheet(drawing.paper), _points(places), places, plan.times, drawn)

    def split(self, drawn: float) -> tuple[list[Point], list[Point]]:
        """Return the segments' ends of the ink and of what is still to be drawn."""
        whole, fraction = int(drawn), drawn % 1
        ink, rest = self.ends[: 2 * whole], self.ends[2 * whole :]
        if not fraction:
            return ink, rest
        pen = _points(np.array([1 - fraction, fraction]) @ self.places[whole])
        return ink + rest[:1] + pen, pen + rest[1:]


class DrawingMarkers:
    """Publishes `markers`. Its methods may be called from any thread.

    For a process of many robots, `host` keeps the time, and nothing is done while nobody looks.
    """

    def __init__(self, node: Node, frame_prefix: str, host: Host | None = None) -> None:
        self._prefix, self._root = frame_prefix, "base_link"
        self._publisher = node.create_publisher(MarkerArray, "markers", LATCHED)
        self._picture: Callable[[], _Picture | None] = lambda: None
        self._plan_time = 0.0
        self._sent: tuple[_Picture | None, float] = None, 0.0
        self._quiet_until = 0.0
        self._scene = Latest(node, SceneObjects, "objects", LATCHED)
        self._scenes_seen = 0
        self._objects: list[Marker] = []
        if host:
            host.timer(UPDATE_PERIOD, self._publish_if_watched)
        else:
            steady = Clock(clock_type=ClockType.STEADY_TIME)
            node.create_timer(UPDATE_PERIOD, self._publish_changes, clock=steady)

    def show_plan(self, plan: Trajectory, model: RobotModel) -> None:
        """Replace the picture by a clean sheet with this plan's strokes."""
        if plan.drawing is not None:
            picture, self._root = cache(partial(_Picture.of, plan, plan.drawing, model)), model.root
            self._plan_time, self._picture, self._quiet_until = 0.0, picture, 0.0

    def show_progress(self, plan_time: float) -> None:
        """Turn into ink what the plan has drawn by this time (s)."""
        self._plan_time = plan_time

    def _publish_if_watched(self) -> None:
        if self._publisher.get_subscription_count():
            self._publish_changes()

    def _publish_changes(self) -> None:
        if time.monotonic() < self._quiet_until:
            return
        picture, drawn = self._picture(), 0.0
        if picture:
            drawn = float(np.interp(self._plan_time, picture.times, picture.segments_drawn))
        if not self._follow_objects() and (picture, drawn) == self._sent:
            return
        markers = list(self._objects)
        if picture:
            ink, rest = picture.split(drawn)
            markers += [
                self._marker("paper", Marker.TRIANGLE_LIST, picture.sheet, 1.0),
                self._marker("plan", Marker.LINE_LIST, rest, LINE_WIDTH),
                self._marker("ink", Marker.LINE_LIST, ink, LINE_WIDTH),
            ]
        self._publisher.publish(MarkerArray(markers=markers))
        self._sent = picture, drawn
        points = sum(len(marker.points) for marker in markers)
        self._quiet_until = time.monotonic() + points / POINTS_PER_SECOND

    def _follow_objects(self) -> bool:
        """Return whether the objects have changed."""
        if (count := self._scene.fetch()) == self._scenes_seen:
            return False
        self._scenes_seen, markers = count, []
        for thing in objects_from_msg(self._scene.get().objects).values():
            for triangles, rgb in [] if thing.hidden else surfaces_of(thing, MAX_TRIANGLES):
                marker = self._marker("objects", Marker.TRIANGLE_LIST, _points(triangles), 1.0)
                marker.header.frame_id = self._prefix + (thing.link or self._root)
                marker.color, marker.pose = _color(np.divide(rgb, 255)), pose_to_msg(thing.pose)
                markers.append(marker)
        # Each later message deletes what is gone too, as a viewer may miss one.
        for _ in self._objects[len(markers) :]:
            markers.append(self._marker("objects", Marker.TRIANGLE_LIST, [], 1.0))
        for number, marker in enumerate(markers):
            marker.id = number
        self._objects = markers
        return bool(markers)

    def _marker(self, name: str, kind: int, points: list[Point], scale: float) -> Marker:
        """The stamp stays zero, which makes RViz use the newest transform."""
        marker = Marker(ns=name, type=kind, points=points, frame_locked=True)
        marker.action = Marker.ADD if points else Marker.DELETE
        marker.header.frame_id = self._prefix + self._root
        marker.color = _color(COLORS.get(name, COLORS["paper"]))
        marker.scale.x = marker.scale.y = marker.scale.z = scale
        return marker
