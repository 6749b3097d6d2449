"""The service `detect`."""

import threading
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import cv2

from pib_core.camera import HEAD_CAMERA, OPTICAL_FRAME, Pixels
from pib_core.errors import InputError
from pib_core.files import reading
from pib_core.ros.client import Client
from pib_core.ros.host import Host
from pib_core.ros.images import picture_of, pixels_of
from pib_core.ros.interfaces import Header
from pib_core.ros.messages import packed
from pib_vision.detections import Detections
from pib_vision.finding import find
from pib_vision.messages import detections_to_msg
from pib_vision.pictures import rgb_of
from pib_vision.places import HeadView, placed
from pib_vision.settings import VisionSettings

JPEG_QUALITY = 92


class VisionServer:
    """`next_frame` waits for a camera's Image or CompressedImage."""

    def __init__(self, host: Host, next_frame: Callable[[str], Any] | None = None) -> None:
        self.settings, self._robot = host.settings(VisionSettings), Client(host.transport)
        self._next_frame = next_frame or host.transport.latest_frame
        self._detecting = threading.Lock()
        host.serve("detect", self._detect, may_wait=True)

    @property
    def is_detecting(self) -> bool:
        """Whether a network may be running, which an exit must wait for."""
        return self._detecting.locked()

    def look(
        self, topic: str, settings: VisionSettings, region: Any = None
    ) -> tuple[Detections, Pixels, Any]:
        """Return what a camera's next frame shows, the frame, and its header."""
        frame = self._next_frame(topic)
        is_head = topic == HEAD_CAMERA and frame.header.frame_id.endswith(OPTICAL_FRAME)
        # Detecting takes long enough for the head to move on.
        pose = self._robot.model().pose(OPTICAL_FRAME, self._robot.joints()) if is_head else None
        rgb = rgb_of(picture_of(frame))
        found = self._find(rgb, region, settings)
        if pose is not None:
            view = HeadView(pose, self._robot.profile().drawing_setup().paper, rgb)
            found = placed(found, view, settings.marker_size)
        return found, rgb, frame.header

    def _find(self, rgb: Pixels, region: Any, settings: VisionSettings) -> Detections:
        with self._detecting:
            return find(rgb, region=region, **asdict(settings))

    def _detect(self, request: Any, response: Any) -> None:
        settings, region = self.settings.for_request(request), list(request.region) or None
        file, has_image = bytes(request.data) or request.path, bool(len(request.image.data))
        if bool(file) + has_image + bool(request.camera_topic) > 1:
            raise InputError("give only one of path or data, image and camera_topic")
        if file or has_image:
            rgb = _given_picture(file or pixels_of(request.image), request.path)
            found = self._find(rgb, region, settings)
            header = request.image.header if has_image else Header()
        else:
            found, rgb, header = self.look(request.camera_topic or HEAD_CAMERA, settings, region)
        response.detections = detections_to_msg(found, header)
        response.message = ", ".join(each.label for each in found) or "nothing found"
        response.warnings = list(found.warnings)
        if request.with_picture:
            bgr = cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR)
            jpeg = cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1]
            response.picture = packed("B", jpeg.ravel())


def _given_picture(source: Any, name: str) -> Pixels:
    if isinstance(source, str):
        return rgb_of(source)
    with reading(name or "the picture"):
        return rgb_of(source)
