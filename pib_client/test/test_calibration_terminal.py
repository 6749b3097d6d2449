"""The keys of a calibration, on a real pseudo-terminal, with the bytes that xterm sends."""

import os
import pty
import sys
import termios
import threading

import pytest

from pib_client.cli import calibration_terminal
from pib_client.cli.calibration_terminal import TerminalUser
from pib_core import CancelledError
from pib_draw.calibration import Answer, Kind, Prompt

TOUCH = Prompt(Kind.TOUCH, "Touch it.")


@pytest.fixture
def press(monkeypatch):
    """Return a function that asks, and sends keys as soon as the terminal waits for one."""
    keyboard, terminal = pty.openpty()
    with open(terminal) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        monkeypatch.setattr(calibration_terminal, "has_keyboard", lambda: True)
        user = TerminalUser()

        def wait_for_lines(wanted):
            while bool(termios.tcgetattr(terminal)[3] & termios.ICANON) != wanted:
                threading.Event().wait(0.001)

        def send(key, rest):
            wait_for_lines(False)
            os.write(keyboard, key)
            if rest:
                wait_for_lines(True)
                os.write(keyboard, rest)

        def ask(key, rest=b"", early=b""):
            os.write(keyboard, early)
            os.read(keyboard, 1000) if early else None  # Its echo shows that it has arrived.
            threading.Thread(target=send, args=(key, rest), daemon=True).start()
            return user.ask(TOUCH)

        yield ask
    os.close(keyboard)


@pytest.mark.parametrize(
    ("key", "jog"),
    [
        (b"\033[D", (-0.01, 0, 0)),
        (b"\033OA", (0, 0.01, 0)),
        (b"\033[1;2C", (0.04, 0, 0)),
        (b"\033[1;5B", (0, -0.002, 0)),
        (b"9", (0, 0, -0.06)),
        (b"-", (0, 0, -0.003)),
        (b"+", (0, 0, 0.005)),
    ],
)
def test_one_key_is_one_jog_which_enter_repeats(press, key, jog):
    assert press(key) == press(b"\n") == Answer(Kind.JOG, jog)


def test_keys_that_were_pressed_while_the_arm_moved_are_dropped(press):
    assert press(b"t", early=b"999") == Answer(Kind.TOUCH)


def test_the_digits_of_a_typed_command_do_not_lower_the_pen(press):
    assert press(b"l", b"eft 5\n") == Answer(Kind.JOG, (-0.005, 0, 0))


def test_the_end_of_input_cancels(press):
    with pytest.raises(CancelledError):
        press(b"\x04")


def test_only_enter_alone_gives_up_an_earlier_run(monkeypatch):
    lines = iter(["contineu", "Continue", ""])
    monkeypatch.setattr("builtins.input", lambda _: next(lines))
    prompt, user = Prompt(Kind.SHEET, "Lay it out.", "an earlier run ended"), TerminalUser()
    assert [user.ask(prompt).kind for _ in range(2)] == [Kind.CONTINUE, Kind.READY]
