"""The sketch services: images, files and texts to strokes."""

import os
from dataclasses import asdict
from typing import Any

from pib_core.errors import InputError
from pib_core.render import checked_output, save_sketch
from pib_core.ros.host import Host
from pib_core.ros.images import picture_of
from pib_core.ros.messages import sketch_to_msg
from pib_core.sketch import Sketch
from pib_sketch import SketchSettings, file_to_sketch, image_to_sketch, text_to_sketch


class SketchServer:
    """Serves one request at a time."""

    def __init__(self, host: Host) -> None:
        self._settings, self._transport = host.settings(SketchSettings), host.transport
        host.serve("image_to_sketch", self._from_image)
        host.serve("file_to_sketch", self._from_file)
        host.serve("text_to_sketch", self._from_text)
        host.serve("sketch_brief", self._brief)

    def _from_image(self, request: Any, response: Any) -> None:
        settings = self._settings_for(request)
        frames = [frame for frame in (request.image, request.compressed) if len(frame.data)]
        if len(frames) + bool(request.camera_topic) != 1:
            raise InputError("give exactly one of image, compressed and camera_topic")
        frame = frames[0] if frames else self._transport.latest_frame(request.camera_topic)
        _answer(response, image_to_sketch(picture_of(frame), **settings))

    def _from_file(self, request: Any, response: Any) -> None:
        source = bytes(request.data) or request.path
        if not source:
            raise InputError("give the path of a file, or its content as data")
        _answer(response, file_to_sketch(source, request.path, **self._settings_for(request)))

    def _from_text(self, request: Any, response: Any) -> None:
        _answer(response, text_to_sketch(request.text, **self._settings_for(request)))

    def _brief(self, request: Any, response: Any) -> None:
        if bool(request.path) == bool(request.text):
            raise InputError("give exactly one of path and text")
        # Whoever can reach the node may call it, so it never replaces a file.
        output = request.output and checked_output(os.path.expanduser(request.output))
        if output and os.path.lexists(output):
            raise InputError(f"{output} exists already; remove it or choose another name")
        settings = self._settings_for(request)
        make = text_to_sketch if request.text else file_to_sketch
        sketch = make(request.text or request.path, **settings)
        response.strokes, response.warnings = len(sketch.strokes), list(sketch.warnings)
        response.message = f"saved {output.absolute()}" if output else "set output to save it"
        if output:
            save_sketch(sketch, output, settings["pen_width"], SketchSettings(**settings).scale_for)

    def _settings_for(self, request: Any) -> dict[str, Any]:
        return asdict(self._settings.for_request(request.options))


def _answer(response: Any, sketch: Sketch) -> None:
    response.sketch, response.warnings = sketch_to_msg(sketch), list(sketch.warnings)
    response.message = f"{len(sketch.strokes)} stroke{'s' * (len(sketch.strokes) != 1)}"
