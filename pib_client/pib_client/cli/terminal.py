"""The terminal while a command waits for the robot: progress, warnings and key presses."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, Any

from pib_client.cli.keyboard import Reader, has_keyboard, single_keys
from pib_core.errors import PibError

if TYPE_CHECKING:
    from pib_client.session import Session


def warn(warnings: Iterable[str]) -> None:
    """Print each warning on standard error."""
    for warning in warnings:
        print(f"pib: warning: {warning}", file=sys.stderr)


def clock_time(seconds: float) -> str:
    """Return seconds as in "2 min 5 s"."""
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


class ProgressLine:
    """One line that is rewritten on a terminal; elsewhere, a line for each new stage."""

    def __init__(self) -> None:
        self._stage = ""
        self._live = sys.stdout.isatty()
        if self._live and sys.platform == "win32":
            os.system("")  # makes an older console follow escape codes

    def show(self, stage: str, detail: str = "") -> None:
        """Show a stage, with a detail that may change often."""
        if self._live:
            print(f"\r\033[K{stage} {detail}", end="", flush=True)
        elif stage != self._stage:
            print(f"{stage} {detail}".rstrip(), flush=True)
        self._stage = stage

    def show_motion(self, feedback: Any) -> None:
        """Show the feedback of one of the gate's actions."""
        self.show(feedback.state, f"{feedback.progress:.0%}" if feedback.progress else "")

    def __enter__(self) -> "ProgressLine":
        return self

    def __exit__(self, *_: object) -> None:
        if self._live and self._stage:
            print("\r\033[K", end="", flush=True)


@contextmanager
def listening(actions: Mapping[str, Callable[[], object]], hint: str) -> Iterator[None]:
    """Run the action of each key that is pressed. Does nothing without a terminal."""
    if not has_keyboard():
        yield
        return
    done = threading.Event()

    def act(key: str) -> None:
        try:
            actions[key]()
        except PibError as error:
            warn([str(error)])

    def listen(read: Reader) -> None:
        while not done.is_set() and (key := read()) != "":
            if key and key.lower() in actions:  # Each in a thread, so that a stop never waits.
                threading.Thread(target=act, args=(key.lower(),), daemon=True).start()

    with single_keys() as read:
        thread = threading.Thread(target=listen, args=(read,), daemon=True)
        print(hint, flush=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()


def stop_key(session: "Session") -> AbstractContextManager[None]:
    """Let the space bar stop the robot."""
    session.connect("stop")
    return listening({" ": session.stop}, "Space stops at once.")
