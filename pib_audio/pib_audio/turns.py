"""A queue in which requests wait for the speaker, in order of arrival."""

import threading

from pib_audio.playback import POLL_PERIOD


class Turns:
    def __init__(self) -> None:
        self._waiting: list[object] = []
        self._changed = threading.Condition()

    def join(self, request: object) -> None:
        with self._changed:
            self._waiting.append(request)

    def leave(self, request: object) -> None:
        """Give up the turn, or the place in the queue."""
        with self._changed:
            if request in self._waiting:
                self._waiting.remove(request)
            self._changed.notify_all()

    def is_next(self, request: object) -> bool:
        """Tell whether it is this request's turn, after a short wait for that."""
        with self._changed:
            return self._changed.wait_for(lambda: self._waiting[0] is request, POLL_PERIOD)
