"""Single key presses, on POSIX terminals and on Windows' console."""

import os
import re
import select
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

POLL_PERIOD = 0.05  # s
# Windows' scan codes of the arrows, alone and with Ctrl, as a terminal would send them.
WINDOWS_ARROWS = {
    "H": "A", "P": "B", "M": "C", "K": "D", "\x8d": "1;5A", "\x91": "1;5B", "t": "1;5C", "s": "1;5D"
}  # fmt: skip

# Returns what the next key sends: None if none is pressed for a moment, "" if none ever will be.
Reader = Callable[[], str | None]


def has_keyboard() -> bool:
    """Whether standard input is a terminal that has us in its foreground."""
    try:
        if sys.platform == "win32":  # Its null device claims to be a terminal too.
            return sys.stdin.isatty() and sys.stdout.isatty()
        return sys.stdin.isatty() and os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except (OSError, AttributeError):
        return False


def read_key() -> str:
    """Wait for a key, and return what it sends."""
    with single_keys() as read:
        while (key := read()) is None:
            continue
        return key


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def single_keys() -> Iterator[Reader]:
        """Read keys without Enter. Earlier presses are dropped."""

        def read() -> str | None:
            if not msvcrt.kbhit():
                time.sleep(POLL_PERIOD)
                return None
            if (key := msvcrt.getwch()) in "\0\xe0":
                return "\033[" + WINDOWS_ARROWS.get(msvcrt.getwch(), "~")
            return key.replace("\r", "\n")

        while msvcrt.kbhit():
            msvcrt.getwch()
        yield read

else:
    import termios
    import tty

    @contextmanager
    def single_keys() -> Iterator[Reader]:
        """Read keys without Enter. Earlier presses are dropped."""
        keyboard = sys.stdin.fileno()

        def is_pressed() -> bool:
            return bool(select.select([keyboard], [], [], POLL_PERIOD)[0])

        def read() -> str | None:
            if not is_pressed():
                return None
            key = os.read(keyboard, 1)
            while (
                key[:1] == b"\033" and not re.fullmatch(rb"\033.+[A-Za-z~]", key) and is_pressed()
            ):
                key += os.read(keyboard, 1)
            return key.decode(errors="replace")

        before = termios.tcgetattr(keyboard)
        tty.setcbreak(keyboard, termios.TCSAFLUSH)
        try:
            yield read
        finally:
            termios.tcsetattr(keyboard, termios.TCSADRAIN, before)
