"""A queue of motions for each body part. A motion of several parts stands in each of theirs."""

import threading
from collections.abc import Callable, Collection
from dataclasses import dataclass

from pib_core.errors import PibError
from pib_ik.targets import check_part

POLL_PERIOD = 0.02  # s
DROP_TIMEOUT = 10.0  # s in which a dropped motion must have come to rest


@dataclass(eq=False)
class Turn:
    """A motion's place in the queues. Until its parts are known, it holds up every later one."""

    cancelled: threading.Event
    parts: Collection[str] | None = None
    description: str = "a motion that has just arrived"
    dropped: PibError | None = None  # the reason, if it was not cancelled by its own client

    def concerns(self, part: str) -> bool:
        return not part or self.parts is None or part in self.parts


class Queues:
    def __init__(self) -> None:
        self._turns: list[Turn] = []
        self._changed = threading.Condition()

    def join(self, turn: Turn) -> None:
        with self._changed:
            self._turns.append(turn)

    def leave(self, turn: Turn) -> None:
        with self._changed:
            self._turns.remove(turn)
            self._changed.notify_all()

    def wait(
        self,
        turn: Turn,
        parts: Collection[str],
        description: str,
        check_cancelled: Callable[[], None],
    ) -> None:
        """Return when the turn is first in the queues of all its parts."""
        with self._changed:
            turn.parts, turn.description = parts, description
            self._changed.notify_all()
            while True:
                check_cancelled()
                earlier = self._turns[: self._turns.index(turn)]
                if not any(other.concerns(part) for other in earlier for part in parts):
                    return
                self._changed.wait(POLL_PERIOD)

    def motions(self, part: str = "") -> list[Turn]:
        """Return the turns of a part, or of all, with the running one first. This may wait."""
        check_part(part)
        with self._changed:
            self._changed.wait_for(
                lambda: all(turn.parts is not None for turn in self._turns), DROP_TIMEOUT
            )
            return [turn for turn in self._turns if turn.concerns(part)]

    def drop(self, reason: PibError, turns: Collection[Turn] | None = None) -> None:
        """End these turns, by default all. They leave the queues once they are at rest."""
        with self._changed:
            for turn in self._turns if turns is None else turns:
                turn.dropped = reason
                turn.cancelled.set()

    def wait_until_gone(self, turns: Collection[Turn]) -> None:
        with self._changed:
            self._changed.wait_for(lambda: set(turns).isdisjoint(self._turns), DROP_TIMEOUT)
