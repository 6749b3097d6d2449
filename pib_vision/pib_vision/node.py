"""The vision node. It watches its camera only while someone listens."""

import os
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any

from visualization_msgs.msg import MarkerArray

from pib_core.errors import PibError
from pib_core.ros import interfaces
from pib_core.ros.frames import FrameFeeds
from pib_core.ros.running import run_node
from pib_core.ros.serving import PibNode
from pib_vision.messages import detections_to_msg
from pib_vision.server import VisionServer
from pib_vision.settings import WatchSettings
from pib_vision.standard_messages import detection_2d_array, rviz_markers

IDLE_PERIOD = 0.2  # s
NICENESS = 5  # The networks take every core, and a drawing must not feel that.


class VisionNode(PibNode):
    """The node `vision`."""

    def __init__(self) -> None:
        super().__init__("vision")
        self._server = VisionServer(self, FrameFeeds(self).next_frame)
        self._watched = self.settings(WatchSettings)
        base_frame = f"{self._watched.current.frame_prefix}base_link"
        self._outputs: list[tuple[Any, Callable[..., Any]]] = []
        self._offer("detections", interfaces.Detections, detections_to_msg)
        self._offer("detection_markers", MarkerArray, partial(rviz_markers, base_frame=base_frame))
        if find_spec("vision_msgs"):
            from vision_msgs.msg import Detection2DArray

            self._offer("detections_2d", Detection2DArray, detection_2d_array)
        self._closing = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def wind_down(self) -> None:
        self._closing.set()

    def is_wound_down(self) -> bool:
        return not self._server.is_detecting

    def _offer(self, topic: str, kind: Any, convert: Callable[..., Any]) -> None:
        self._outputs.append((self.create_publisher(kind, topic, 1), convert))

    def _watch(self) -> None:
        complaint, rest = "", IDLE_PERIOD
        while not self._closing.wait(rest):
            wanted = [each for each in self._outputs if each[0].get_subscription_count()]
            rest = 0.0 if wanted else IDLE_PERIOD
            try:
                if wanted:
                    self._publish(wanted)
                complaint = ""
            except PibError as error:
                if str(error) != complaint:
                    self.log_error(complaint := str(error))
                rest = IDLE_PERIOD

    def _publish(self, outputs: list[tuple[Any, Callable[..., Any]]]) -> None:
        watched = self._watched.current
        settings = replace(self._server.settings.current, detectors=watched.watched_detectors)
        found, _, header = self._server.look(watched.watched_camera, settings)
        for publisher, convert in outputs if not self._closing.is_set() else ():
            publisher.publish(convert(found, header))


def main() -> None:
    """Run the node until it is told to stop."""
    os.nice(NICENESS)
    run_node(VisionNode)
