"""A stand-in for the audio side of pib's backend, behind rosbridge."""

import itertools
import threading

import numpy as np

from tests.stand_ins.rosbridge import RosbridgeStandIn

BLOCK = 1024  # samples in a microphone message


class AudioStandIn(RosbridgeStandIn):
    """A stock pib, until a test adds "/audio_playback" to `topics` and a node to `players`.

    Its microphone hears a tone of 440 Hz at half of full scale.
    """

    def __init__(self, microphone_rate=44100):
        super().__init__()
        self.topics, self.players = ["/audio_stream"], []
        self.spoken = []
        self.speaking_time = 0.4  # s; a pib without its cloud token answers at once
        self.cleared = threading.Event()
        speech = {"speech": "", "gender": "", "language": "", "join": False}
        self.add_service("/play_audio_from_speech", speech, self._speak)
        self.add_service("/clear_playback_queue", {}, lambda _: self.cleared.set() or {})
        self.add_service("/get_mic_configuration", {}, lambda _: {"sample_rate": microphone_rate})
        self.add_service("/rosapi/topics", {}, lambda _: {"topics": self.topics})
        self.add_service(
            "/rosapi/subscribers", {"topic": ""}, lambda _: {"subscribers": self.players}
        )
        starts = itertools.count(0, BLOCK)

        def block():
            times = (next(starts) + np.arange(BLOCK)) / microphone_rate
            return {"data": (2**14 * np.sin(2 * np.pi * 440 * times)).astype(int).tolist()}

        self.publish_every(BLOCK / microphone_rate, "/audio_stream", block)

    def played(self):
        """Return all samples that were streamed, with full scale at 1."""
        return np.concatenate([got["data"] for got in self.published["/audio_playback"]]) / 2**15

    def _speak(self, request):
        self.spoken.append(request)
        if request["join"]:
            self.cleared.wait(self.speaking_time)
        return {}
