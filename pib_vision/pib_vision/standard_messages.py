"""Detections for other ROS programs: vision_msgs, and markers for RViz."""

from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from pib_core.arrays import Array
from pib_core.camera import camera_matrix
from pib_vision.detections import Detections

SCREEN_DISTANCE = 0.3  # m before the lens, at which RViz shows the boxes
LINE_WIDTH, TEXT_HEIGHT, PLACE_SIZE = 0.002, 0.015, 0.02  # m
LIFETIME = 5  # s
COLOR = ColorRGBA(r=0.88, g=0.0, b=0.45, a=1.0)


def detection_2d_array(found: Detections, header: Header) -> Any:
    """Return a vision_msgs/Detection2DArray. It has no frame for a pose, so that stays unset."""
    from vision_msgs.msg import Detection2D, Detection2DArray, ObjectHypothesisWithPose

    message = Detection2DArray(header=header)
    for each in found:
        result = ObjectHypothesisWithPose()
        result.hypothesis.class_id, result.hypothesis.score = each.label, float(each.confidence)
        entry = Detection2D(header=header, results=[result])
        left, top, entry.bbox.size_x, entry.bbox.size_y = map(float, each.box)
        centre = entry.bbox.center.position
        centre.x, centre.y = left + entry.bbox.size_x / 2, top + entry.bbox.size_y / 2
        message.detections.append(entry)
    return message


def rviz_markers(found: Detections, header: Header, base_frame: str) -> MarkerArray:
    """Return each box and label as if on a pane before the camera, and a dot at each place."""
    markers = [Marker(action=Marker.DELETEALL)]
    unproject = SCREEN_DISTANCE * np.linalg.inv(camera_matrix(found.size)).T

    def add(name: str, kind: int, frame: str, scale: float, at: Array, **fields: Any) -> None:
        marker = Marker(ns=name, id=len(markers), type=kind, color=COLOR, **fields)
        marker.header.frame_id, marker.pose.position = frame, _point(at)
        marker.scale.x = marker.scale.y = marker.scale.z = scale
        marker.lifetime.sec = LIFETIME
        markers.append(marker)

    for each in found:
        shares = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
        corners = np.c_[each.box[:2] + shares * each.box[2:], np.ones(5)] @ unproject
        outline = list(map(_point, corners))
        add("boxes", Marker.LINE_STRIP, header.frame_id, LINE_WIDTH, np.zeros(3), points=outline)
        above = corners[:2].mean(axis=0) - (0, TEXT_HEIGHT, 0)
        add("labels", Marker.TEXT_VIEW_FACING, header.frame_id, TEXT_HEIGHT, above, text=each.label)
        if each.place:
            add("places", Marker.SPHERE, base_frame, PLACE_SIZE, np.array(each.place))
    return MarkerArray(markers=markers)


def _point(place: Array) -> Point:
    x, y, z = place.tolist()
    return Point(x=x, y=y, z=z)
