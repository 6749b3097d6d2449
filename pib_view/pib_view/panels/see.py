"""The head camera's picture, with boxes around what the vision node finds in it."""

import numpy as np

import pib_vision
from pib_core.camera import HEAD_CAMERA
from pib_core.errors import PibError, UnavailableError
from pib_view.panels.cards import Card, sentence
from pib_view.panels.context import Context

CHOICES = {
    "Nothing": "",
    "Faces and markers": "faces,markers",
    "Everything (slow)": "faces,objects,markers,taught",
}
PICTURE_SIDE = 640  # px
NO_NODE = "no vision node runs; start pib with a camera, and its nodes with vision:=true"


class SeePanel:
    """The camera rests until someone chooses what to look for."""

    def __init__(self, context: Context) -> None:
        self._client, gui = context.client, context.server.gui
        self._client.connect("detect")
        self._choice = gui.add_dropdown("Look for", tuple(CHOICES))
        self._picture = gui.add_image(np.zeros((9, 16, 3), np.uint8), format="jpeg", visible=False)
        self._result = Card(gui)

    def update(self) -> None:
        """This waits for the vision node, so it needs a thread of its own."""
        if not (detectors := CHOICES[self._choice.value]):
            self._picture.visible = False
            self._result.show("The camera is off")
            return
        try:
            if not self._client.service("detect").is_ready():
                raise UnavailableError(NO_NODE)
            found, jpeg = pib_vision.seen_by(self._client, HEAD_CAMERA, True, detectors=detectors)
        except PibError as error:
            self._picture.visible = False
            self._result.show("pib cannot see", sentence(str(error)), "error")
            return
        self._picture.image = np.asarray(pib_vision.annotated(jpeg, found, PICTURE_SIDE))
        self._picture.visible = True
        labels = ", ".join(each.label for each in found) or "nothing"
        self._result.show(f"pib sees {labels}", sentence("".join(found.warnings)))
