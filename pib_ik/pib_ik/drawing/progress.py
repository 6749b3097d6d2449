"""Telling the caller how far a plan has got, and giving it the chance to stop the work."""

from collections.abc import Callable, Iterator

ProgressCallback = Callable[[int, int, bool], object]

BATCH = 2048  # rows at a time, which stay in the processor's cache


def batches(count: int, tick: Callable[[], None], size: int = BATCH) -> Iterator[slice]:
    """Cut `count` rows into slices, and call `tick`, which may raise, before each."""
    for start in range(0, count, size):
        tick()
        yield slice(start, start + size)


class Progress:
    """Reports (current, total, success), counted in points of the sketch."""

    def __init__(self, callback: ProgressCallback | None, total: int) -> None:
        self._callback, self._total = callback, total
        self._current, self._success = 0, True

    def reach(self, share: float) -> None:
        """Report that a share of the work is done. The count never falls."""
        self._current = max(self._current, int(share * self._total))
        self._report()

    def fail(self) -> None:
        """Report that some points cannot be reached."""
        self._success = False
        self._report()

    def _report(self) -> None:
        if self._callback is not None:
            self._callback(self._current, self._total, self._success)
