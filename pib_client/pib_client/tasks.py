"""Calls that run in the background and can be cancelled."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from typing import Any, Generic, TypeVar

from pib_core.errors import PibError, TimedOutError

Result = TypeVar("Result")
Progress = Callable[[float], None]

_this_thread = threading.local()


def is_cancelled() -> bool:
    """Whether the calling thread belongs to a task that has been cancelled."""
    return bool(getattr(_this_thread, "cancelled", None) and _this_thread.cancelled.is_set())


class Task(Generic[Result]):
    """A call that `Robot.start` has begun."""

    def __init__(self, call: Callable[[], Result]) -> None:
        self._future: Future[Result] = Future()
        self._cancelled, self._was_awaited = threading.Event(), False
        threading.Thread(target=self._run, args=(call,), daemon=True).start()

    @property
    def done(self) -> bool:
        """Whether the call has ended, well or not."""
        return self._future.done()

    def cancel(self) -> None:
        """Ask the call to end early. `wait` returns or raises once the robot is at rest."""
        self._cancelled.set()

    def wait(self, timeout: float | None = None) -> Result:
        """Return the result or raise the error. After `timeout` (s), raise TimedOutError."""
        if not wait([self._future], timeout).done:
            raise TimedOutError(f"the call is still running after {timeout:g} s")
        self._was_awaited = True
        return self._future.result()

    def _run(self, call: Callable[[], Result]) -> None:
        _this_thread.cancelled = self._cancelled
        try:
            self._future.set_result(call())
        except BaseException as error:  # raised again by `wait`
            self._future.set_exception(error)


def end_all(tasks: Sequence[Task[Any]], timeout: float) -> None:
    """Cancel tasks and wait for them. Then raise a program's own error that nobody has seen."""
    for task in tasks:
        task.cancel()
    wait([task._future for task in tasks], timeout)
    for task in tasks:
        if task.done and not task._was_awaited:
            with suppress(PibError):
                task.wait()


@contextmanager
def reporting(
    progress: Progress | None, share: Callable[[Any], float] = lambda feedback: feedback.progress
) -> Iterator[Callable[[Any], None]]:
    """Yield a watch that reports the `share` of each feedback; report 1 at a good end."""
    report = progress or (lambda fraction: None)
    yield lambda feedback: report(min(share(feedback), 1.0))
    report(1.0)
