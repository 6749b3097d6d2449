"""The actions speak, play_audio and record_audio, and list_audio_devices."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from typing import Any

from pib_audio.playback import POLL_PERIOD, FileOutput, Piece, play
from pib_audio.routing import Routing, Utterance
from pib_audio.settings import PlaybackSettings, RecordingSettings, RobotSettings, SpeechSettings
from pib_audio.sound import Recording, Sound
from pib_audio.speech import Synthesiser, clean_text
from pib_core.errors import InputError
from pib_core.files import read_bytes, reading
from pib_core.ros.host import Goal, Host
from pib_core.ros.interfaces import ListAudioDevices, PlayAudio, RecordAudio
from pib_core.ros.messages import packed
from pib_core.ros.names import ACTIONS

FEEDBACK_PERIOD = 0.1  # s


class _Reporter:
    """Sends a goal's feedback now and then, and is where a cancel takes effect."""

    def __init__(self, goal: Goal, action_type: Any) -> None:
        self.goal, self._type = goal, action_type.Feedback
        self._state: str | None = None
        self._due = 0.0

    def report(self, **fields: Any) -> None:
        self.goal.check_cancelled()
        if time.monotonic() >= self._due or fields.get("state") != self._state:
            self._state, self._due = fields.get("state"), time.monotonic() + FEEDBACK_PERIOD
            self.goal.feedback(self._type(**fields))

    def downloading(self, progress: float) -> None:
        self.report(state="downloading", progress=progress)


class AudioServer:
    """Plays one goal at a time, in order of arrival. Recordings and files do not wait."""

    def __init__(self, host: Host, routing: Routing | None = None) -> None:
        self._speech = host.settings(SpeechSettings)
        self._playback = host.settings(PlaybackSettings)
        self._recording = host.settings(RecordingSettings)
        self._routing = routing or Routing(RobotSettings(), None)
        self.synthesiser = Synthesiser()
        self._queue: list[Goal] = []  # for the speaker, in order of arrival; the first one plays
        self._serve_queued(host, "speak", self._speak)
        self._serve_queued(host, "play_audio", self._play_audio)
        host.serve_action("record_audio", self._record)
        host.serve("list_audio_devices", self._list_devices)

    def _serve_queued(self, host: Host, name: str, handler: Callable[[_Reporter], None]) -> None:
        def handle(goal: Goal) -> None:
            try:
                handler(_Reporter(goal, ACTIONS[name]))
            finally:
                if goal in self._queue:
                    self._queue.remove(goal)

        host.serve_action(name, handle, self._queue.append)

    def _speak(self, reporter: _Reporter) -> None:
        request = reporter.goal.request
        text, speech = clean_text(request.text), self._speech.for_request(request)
        playback = self._playback_for(request)
        low_latency = playback.output != "file"
        if text or not low_latency:
            pieces = self.synthesiser.pieces(text, speech, reporter.downloading, low_latency)
            self._play(reporter, pieces, playback, Utterance(text, speech))

    def _play_audio(self, reporter: _Reporter) -> None:
        request = reporter.goal.request
        playback = self._playback_for(request)
        self._play(reporter, iter([Piece(_sound_of(request), 1.0)]), playback, None)

    def _playback_for(self, request: Any) -> PlaybackSettings:
        settings = self._playback.for_request(request)
        return settings.changed({"speaker": request.device or settings.speaker})

    def _play(
        self,
        reporter: _Reporter,
        pieces: Iterator[Piece],
        settings: PlaybackSettings,
        utterance: Utterance | None,
    ) -> None:
        goal, result = reporter.goal, reporter.goal.result
        if settings.output == "file":  # It needs no speaker, so it neither waits nor holds up.
            self._queue.remove(goal)
        else:
            while self._queue[0] is not goal:
                reporter.report(state="queued")
                time.sleep(POLL_PERIOD)

        def warn(warning: str) -> None:
            result.message = ". ".join(filter(None, (result.message, warning)))

        goal.check_cancelled()
        with ExitStack() as cleanup:
            outputs = self._routing.outputs(settings, utterance, warn, cleanup)
            scaled = (Piece(p.sound.scaled(settings.volume), p.progress) for p in pieces)
            for heard, progress in play(scaled, outputs):
                result.duration = heard
                goal.check_cancelled()
                if progress:
                    reporter.report(state="playing", progress=progress)
        if isinstance(file := outputs[0], FileOutput):
            result.samples, result.sample_rate = packed("h", file.samples), file.rate

    def _record(self, goal: Goal) -> None:
        request, result, reporter = goal.request, goal.result, _Reporter(goal, RecordAudio)
        settings = self._recording.for_request(request)
        settings = settings.changed({"microphone": request.device or settings.microphone})
        recording, result.sample_rate = Recording(request.duration), settings.sample_rate
        try:
            with closing(self._routing.microphone(settings)) as blocks:
                while not recording.is_full:
                    recording.add(next(blocks))
                    reporter.report(duration=recording.duration, level=recording.level)
        finally:
            result.samples = packed("h", recording.samples(settings.sample_rate))
        if not request.duration:
            result.message = (
                f"the recording has ended at the limit of {recording.duration:g} s; "
                "record anything longer in parts"
            )

    def _list_devices(self, _request: Any, response: ListAudioDevices.Response) -> None:
        response.speakers = self._routing.device_names("output")
        response.microphones = self._routing.device_names("input")


def _sound_of(request: PlayAudio.Goal) -> Sound:
    is_file = bool(request.path or len(request.data))
    if is_file == bool(len(request.samples)):
        raise InputError("give either a file, as `path` or `data`, or `samples`")
    if not is_file:
        return Sound.from_pcm(request.samples, request.sample_rate, request.channels)
    data = bytes(request.data) or read_bytes(request.path)
    with reading(request.path or "data"):
        return Sound.decode(data)
