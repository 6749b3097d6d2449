"""Detections as messages, and asking the vision node for them."""

from dataclasses import asdict
from typing import Any

from pib_core.ros import interfaces as msg
from pib_core.ros.client import Client
from pib_vision.detections import Detection, Detections
from pib_vision.settings import VisionSettings

DETECT_TIMEOUT = 600.0  # s; the first call may download a model


def detections_to_msg(found: Detections, header: Any) -> Any:
    """Return a pib_interfaces/Detections."""
    entries = [
        msg.Detection(
            label=each.label,
            confidence=float(each.confidence),
            box=list(map(float, each.box)),
            landmark_names=list(each.landmarks),
            landmarks=[float(value) for point in each.landmarks.values() for value in point],
            place=list(each.place or ()),
            orientation=list(each.orientation or ()),
        )
        for each in found
    ]
    return msg.Detections(header=header, size=list(found.size), detections=entries)


def seen_by(
    client: Client, topic: str, with_picture: bool = False, **settings: Any
) -> tuple[Detections, bytes]:
    """Return what the vision node finds in a camera's next frame, and on request its JPEG."""
    region = settings.pop("region", None)
    checked = asdict(VisionSettings().changed(settings))
    response = client.service("detect").call(
        DETECT_TIMEOUT,
        camera_topic=topic,
        with_picture=with_picture,
        region=[] if region is None else list(map(float, region)),
        **{name: checked[name] for name in settings},
    )
    width, height = map(int, response.detections.size)
    found = tuple(map(_detection_from_msg, response.detections.detections))
    return Detections((width, height), found, tuple(response.warnings)), bytes(response.picture)


def _detection_from_msg(message: Any) -> Detection:
    points = zip(message.landmarks[::2], message.landmarks[1::2], strict=True)
    return Detection(
        message.label,
        message.confidence,
        tuple(map(float, message.box)),
        dict(zip(message.landmark_names, points, strict=True)),
        tuple(message.place) or None,
        tuple(message.orientation) or None,
    )
