"""The speaker of a pib in Webots, whose driver plugin plays the WAV files that we publish."""

import array
import time

import numpy as np
from numpy.typing import NDArray
from rclpy.publisher import Publisher
from std_msgs.msg import UInt8MultiArray

from pib_audio.paced import PacedOutput
from pib_audio.playback import POLL_PERIOD
from pib_audio.sound import wav_bytes
from pib_core.errors import UnavailableError

TOPIC = "audio/sound"
RATE = 22050  # Hz
DISCOVERY_TIMEOUT = 2.0  # s


class WebotsSpeaker(PacedOutput):
    def __init__(self, publisher: Publisher) -> None:
        super().__init__(RATE)
        self._publisher = publisher
        deadline = time.monotonic() + DISCOVERY_TIMEOUT
        while not publisher.get_subscription_count():
            if time.monotonic() > deadline:
                raise UnavailableError(
                    "Webots is not running; start it, or choose the output local"
                )
            time.sleep(POLL_PERIOD)

    def send(self, samples: NDArray[np.int16]) -> None:
        self._publisher.publish(UInt8MultiArray(data=array.array("B", wav_bytes(samples, RATE))))

    def silence(self) -> None:
        self._publisher.publish(UInt8MultiArray())
