"""Single key presses from the terminal, while a command is waiting for the robot."""

import os
import select
import sys
import termios
import threading
import tty
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from pib_client.cli.terminal import warn
from pib_core.errors import PibError


def has_keyboard() -> bool:
    try:
        return sys.stdin.isatty() and os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except (OSError, AttributeError):
        return False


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
