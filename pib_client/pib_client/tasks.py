"""Calls that run in the background and can be cancelled."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Generic, TypeVar

from pib_core.errors import TimedOutError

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
        self._cancelled = threading.Event()
        threading.Thread(target=self._run, args=(call,), daemon=True).start()

    @property
    def done(self) -> bool:
        return self._future.done()

    def cancel(self) -> None:
        """Ask the call to end early. `wait` returns or raises once the robot is at rest."""
        self._cancelled.set()

    def wait(self, timeout: float | None = None) -> Result:
        """Return the call's result or raise its error. After a timeout the call goes on."""
        if not wait([self._future], timeout).done:
            raise TimedOutError(f"the call is still running after {timeout:g} s")
        return self._future.result()

    def _run(self, call: Callable[[], Result]) -> None:
        _this_thread.cancelled = self._cancelled
        try:
            self._future.set_result(call())
        except BaseException as error:  # raised again by `wait`
            self._future.set_exception(error)
