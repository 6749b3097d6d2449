"""A queue of motions for each body part. A motion of several parts stands in each of theirs."""

import threading
from collections.abc import Callable, Collection
from dataclasses import dataclass

from pib_core.errors import PibError

POLL_PERIOD = 0.02  # s
DROP_TIMEOUT = 10.0  # s in which a dropped motion must have come to rest


@dataclass(eq=False)
class QueueEntry:
    """A motion's place in the queues. Until its parts are known, it holds up every later one."""

    cancelled: threading.Event
    parts: Collection[str] | None = None
    description: str = "a motion that has just arrived"
    dropped: PibError | None = None  # the reason, if it was not cancelled by its own client

    def concerns(self, part: str) -> bool:
        """Whether it stands in this part's queue; an empty name is any part."""
        return not part or self.parts is None or part in self.parts


class Queues:
    """Safe to call from any thread."""

    def __init__(self) -> None:
        self._entries: list[QueueEntry] = []
        self._changed = threading.Condition()

    def join(self, entry: QueueEntry) -> None:
        """Put an entry last, before its parts are known."""
        with self._changed:
            self._entries.append(entry)

    def leave(self, entry: QueueEntry) -> None:
        """Take an entry out, and wake those behind it."""
        with self._changed:
            self._entries.remove(entry)
            self._changed.notify_all()

    def wait(
        self,
        entry: QueueEntry,
        parts: Collection[str],
        description: str,
        check_cancelled: Callable[[], None],
    ) -> None:
        """Return when the entry is first in the queues of all its parts."""
        with self._changed:
            entry.parts, entry.description = parts, description
            self._changed.notify_all()
            while True:
                check_cancelled()
                earlier = self._entries[: self._entries.index(entry)]
                if not any(other.concerns(part) for other in earlier for part in parts):
                    return
                self._changed.wait(POLL_PERIOD)

    def motions(self, part: str = "") -> list[QueueEntry]:
        """Return the entries of a part, or of all, with the running one first. This may wait."""
        with self._changed:
            self._changed.wait_for(
                lambda: all(entry.parts is not None for entry in self._entries), DROP_TIMEOUT
            )
            return [entry for entry in self._entries if entry.concerns(part)]

    def drop(self, reason: PibError, entries: Collection[QueueEntry] | None = None) -> None:
        """End these entries, by default all. They leave the queues once they are at rest."""
        with self._changed:
            for entry in self._entries if entries is None else entries:
                entry.dropped = reason
                entry.cancelled.set()

    def wait_until_gone(self, entries: Collection[QueueEntry]) -> None:
        """Return when these have left, or after DROP_TIMEOUT."""
        with self._changed:
            self._changed.wait_for(lambda: set(entries).isdisjoint(self._entries), DROP_TIMEOUT)
