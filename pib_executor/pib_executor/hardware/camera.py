"""The head camera's frames, fetched through rosbridge only while someone asks for them."""

import base64
import io
import threading
import time
from contextlib import suppress

import numpy as np

from pib_core.camera import Pixels
from pib_core.errors import PibError
from pib_core.rosbridge import Message, Rosbridge

CAMERA_TOPIC = "/camera_topic", "std_msgs/String"
FRAME_PERIOD = 200  # ms
IDLE_TIMEOUT = 2.0  # s for which frames keep coming after the last request
CHECK_PERIOD = 0.5  # s


class HeadCamera:
    """Has a connection of its own, so that no frame can delay a motor's answer."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._asked_at = 0.0
        self._newest = ""
        self._thread: threading.Thread | None = None

    def frame(self) -> Pixels | None:
        """Return, without waiting, the RGB frame that has come since the last call, if any."""
        from PIL import Image

        self._asked_at = time.monotonic()
        if not (self._thread and self._thread.is_alive()):
            self._thread = threading.Thread(target=self._receive_frames, name="camera", daemon=True)
            self._thread.start()
        text, self._newest = self._newest, ""
        try:
            jpeg = io.BytesIO(base64.b64decode(text))
            return np.asarray(Image.open(jpeg, formats=["JPEG"]).convert("RGB"))
        except (OSError, ValueError):  # A pib without a camera sends its complaint as plain text.
            return None

    def _receive_frames(self) -> None:
        with suppress(PibError), Rosbridge(self._address) as bridge:
            bridge.subscribe(*CAMERA_TOPIC, self._keep, throttle_rate=FRAME_PERIOD, queue_length=1)
            while not bridge.fault and time.monotonic() - self._asked_at < IDLE_TIMEOUT:
                time.sleep(CHECK_PERIOD)
        self._newest = ""
        time.sleep(CHECK_PERIOD)  # Do not pester a robot that is away.

    def _keep(self, message: Message) -> None:
        self._newest = message["data"]
