"""The terminal while a command waits for the robot: progress, warnings and key presses."""

import os
import re
import select
import sys
import termios
import threading
import tty
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, Any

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


def has_keyboard() -> bool:
    """Whether standard input is a terminal that has us in its foreground."""
    try:
        return sys.stdin.isatty() and os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except (OSError, AttributeError):
        return False


def read_key() -> str:
    """Wait for a key on a terminal, and return what it sends. Earlier presses are dropped."""
    keyboard = sys.stdin.fileno()
    before = termios.tcgetattr(keyboard)
    tty.setcbreak(keyboard, termios.TCSAFLUSH)
    try:
        key = os.read(keyboard, 1)
        while key.startswith(b"\033") and not re.fullmatch(rb"\033.+[A-Za-z~]", key):
            if not select.select([keyboard], [], [], 0.05)[0]:
                break
            key += os.read(keyboard, 1)
        return key.decode(errors="replace")
    finally:
        termios.tcsetattr(keyboard, termios.TCSANOW, before)


@contextmanager
def listening(actions: Mapping[str, Callable[[], object]], hint: str) -> Iterator[None]:
    """Run the action of each key that is pressed. Does nothing without a terminal."""
    if not has_keyboard():
        yield
        return
    keyboard, done = sys.stdin.fileno(), threading.Event()

    def act(key: str) -> None:
        try:
            actions[key]()
        except PibError as error:
            warn([str(error)])

    def listen() -> None:
        while not done.is_set():
            if select.select([keyboard], [], [], 0.05)[0]:
                key = os.read(keyboard, 1).decode(errors="replace").lower()
                if not key:
                    return
                if key in actions:  # Each in its own thread, so that a stop never has to wait.
                    threading.Thread(target=act, args=(key,), daemon=True).start()

    before, thread = termios.tcgetattr(keyboard), threading.Thread(target=listen, daemon=True)
    print(hint, flush=True)
    tty.setcbreak(keyboard)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        termios.tcsetattr(keyboard, termios.TCSADRAIN, before)


def stop_key(session: "Session") -> AbstractContextManager[None]:
    """Let the space bar stop the robot."""
    session.connect("stop")
    return listening({" ": session.stop}, "Space stops at once.")
