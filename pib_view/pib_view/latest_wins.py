"""Work that a newer request makes pointless, such as following a slider."""

import threading
from collections.abc import Callable

Task = Callable[[Callable[[], bool]], None]


class LatestWins:
    """Runs one task at a time, skipping those that were superseded while they waited.

    A task is given a function that tells whether it has been superseded since.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._waiting: tuple[Task, float] | None = None
        self._number = 0  # of the newest request
        self.busy = False

    def submit(self, task: Task, delay: float = 0.0) -> None:
        """Run `task` once no other has been submitted for `delay` seconds."""
        with self._changed:
            self.cancel()
            self._waiting = task, delay
            if not self.busy:
                self.busy = True
                threading.Thread(target=self._work, daemon=True).start()

    def cancel(self) -> None:
        """Drop the waiting task, and tell the running one that it is superseded."""
        with self._changed:
            self._number += 1
            self._waiting = None
            self._changed.notify()

    def _work(self) -> None:
        while job := self._next():
            self._run(*job)

    def _run(self, task: Task, number: int) -> None:
        task(lambda: number != self._number)

    def _next(self) -> tuple[Task, int] | None:
        with self._changed:
            while self._waiting:
                (task, delay), number = self._waiting, self._number
                if delay:
                    self._changed.wait(delay)
                if number == self._number:
                    self._waiting = None
                    return task, number
            self.busy = False
            return None
