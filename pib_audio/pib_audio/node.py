"""The audio node, and Webots as its speaker."""

import array
import time
from functools import partial

import numpy as np
from numpy.typing import NDArray
from rclpy.publisher import Publisher
from std_msgs.msg import UInt8MultiArray

from pib_audio.playback import POLL_PERIOD, PacedOutput
from pib_audio.routing import Routing
from pib_audio.server import AudioServer
from pib_audio.settings import RobotSettings
from pib_audio.sound import wav_bytes
from pib_core.errors import UnavailableError
from pib_core.ros.running import run_node
from pib_core.ros.serving import PibNode

WEBOTS_RATE = 22050  # Hz
WEBOTS_TIMEOUT = 2.0  # s for its driver to subscribe


class _WebotsSpeaker(PacedOutput):
    """Publishes WAV files, which the driver plugin plays; an empty message silences it."""

    def __init__(self, publisher: Publisher) -> None:
        super().__init__(WEBOTS_RATE)
        self._publisher = publisher
        deadline = time.monotonic() + WEBOTS_TIMEOUT
        while not publisher.get_subscription_count():
            if time.monotonic() > deadline:
                raise UnavailableError(
                    "Webots is not running; start it, or choose the output local"
                )
            time.sleep(POLL_PERIOD)

    def send(self, samples: NDArray[np.int16]) -> None:
        wav = array.array("B", wav_bytes(samples, WEBOTS_RATE))
        self._publisher.publish(UInt8MultiArray(data=wav))

    def silence(self) -> None:
        self._publisher.publish(UInt8MultiArray())


class AudioNode(PibNode):
    """The node `audio`."""

    def __init__(self) -> None:
        super().__init__("audio")
        robot, open_webots = self.settings(RobotSettings, read_only=True).current, None
        if robot.backend == "webots":
            publisher = self.create_publisher(UInt8MultiArray, "audio/sound", 10)
            open_webots = partial(_WebotsSpeaker, publisher)
        self._server = AudioServer(self, Routing(robot, open_webots))

    def is_wound_down(self) -> bool:
        return not self._server.synthesiser.busy and super().is_wound_down()


def main() -> None:
    """Run the node until it is interrupted."""
    run_node(AudioNode)
