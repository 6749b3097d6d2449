"""The sketch node: the services image_to_sketch, file_to_sketch and text_to_sketch."""

from dataclasses import asdict
from typing import Any

from pib_core.errors import InputError
from pib_core.ros.frames import latest_frame
from pib_core.ros.images import pixels_of
from pib_core.ros.messages import sketch_to_msg
from pib_core.ros.parameters import Parameters
from pib_core.ros.running import PibNode, run_node
from pib_core.ros.serving import serve
from pib_core.sketch import Sketch
from pib_interfaces.srv import FileToSketch, ImageToSketch, TextToSketch
from pib_sketch import SketchSettings, file_to_sketch, image_to_sketch, text_to_sketch


class SketchNode(PibNode):
    def __init__(self) -> None:
        super().__init__("sketch")
        self._settings = Parameters(self, SketchSettings)
        serve(self, ImageToSketch, "image_to_sketch", self._from_image)
        serve(self, FileToSketch, "file_to_sketch", self._from_file)
        serve(self, TextToSketch, "text_to_sketch", self._from_text)

    def _from_image(self, request: Any, response: Any) -> None:
        settings = self._settings_for(request)
        frames = [frame for frame in (request.image, request.compressed) if len(frame.data)]
        if len(frames) + bool(request.camera_topic) != 1:
            raise InputError("give exactly one of image, compressed and camera_topic")
        frame = frames[0] if frames else latest_frame(self, request.camera_topic)
        source = pixels_of(frame) if hasattr(frame, "encoding") else bytes(frame.data)
        _answer(response, image_to_sketch(source, **settings))

    def _from_file(self, request: Any, response: Any) -> None:
        source = bytes(request.data) or request.path
        if not source:
            raise InputError("give the path of a file, or its content as data")
        _answer(response, file_to_sketch(source, request.path, **self._settings_for(request)))

    def _from_text(self, request: Any, response: Any) -> None:
        _answer(response, text_to_sketch(request.text, **self._settings_for(request)))

    def _settings_for(self, request: Any) -> dict[str, Any]:
        return asdict(self._settings.for_request(request.options))


def _answer(response: Any, sketch: Sketch) -> None:
    response.sketch, response.warnings = sketch_to_msg(sketch), list(sketch.warnings)
    response.message = f"{len(sketch.strokes)} stroke{'s' * (len(sketch.strokes) != 1)}"


def main() -> None:
    run_node(SketchNode)
