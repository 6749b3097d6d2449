"""Text and pictures in the panels. Whatever a card is given stays text, never markup."""

import base64
import html
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

import viser

from pib_core.errors import CancelledError, PibError

Tone = Literal["plain", "hint", "good", "warning", "error"]
MAX_TEXT = 1500  # characters
BRAND_COLOR = (224, 0, 115)
PANEL_WIDTH = 340  # pixels


class Card:
    """A box in a panel, which begins with a `hint`."""

    CSS_CLASS = "pib-card"

    def __init__(self, gui: viser.GuiApi, hint: str = "") -> None:
        self._html = gui.add_html("")
        self.show(text=hint, tone="hint")

    def show(
        self,
        title: str = "",
        text: str = "",
        tone: Tone = "plain",
        png: bytes = b"",
        progress: float | None = None,
    ) -> None:
        """Replace the content; with none, the card is hidden. `progress` runs from 0 to 1."""
        body = f"<b>{_escaped(title)}</b>" if title else ""
        body += _escaped(text)
        if progress is not None:
            body += f'<progress value="{progress:.3f}"></progress>'
        if png:
            body += f'<img alt="" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
        self._html.content = body and f'<div class="{self.CSS_CLASS} pib-{tone}">{body}</div>'


class Notice(Card):
    """Says why the last request was refused. It floats, so no control shifts under the mouse."""

    CSS_CLASS = "pib-card pib-notice"

    @contextmanager
    def on_failure(self, title: str, clear_first: bool = True) -> Iterator[None]:
        """Show why the enclosed work fails. The last reason goes before it, or once it succeeds."""
        if clear_first:
            self.show()
        try:
            yield
            if not clear_first:
                self.show()
        except CancelledError:
            pass
        except PibError as error:
            self.show(title, sentence(str(error)), "error")
        except Exception as error:  # The page must outlive a request that meets a bug.
            logging.exception(title)
            self.show(title, f"Internal error: {error!r}; please report it.", "error")

    def handler(self, title: str, work: Callable[[], object]) -> Callable[[Any], None]:
        """Return `work` as a callback for what a person does with a control."""

        def handle(event: Any) -> None:
            if event.client is not None:  # viser also calls back when we set a value.
                with self.on_failure(title):
                    work()

        return handle


def style_panel(gui: viser.GuiApi) -> None:
    """Dock the panel at the right, in pib's colour."""
    gui.configure_theme(show_logo=False, show_share_button=False, brand_color=BRAND_COLOR)
    gui.main_panel.dock_right()
    gui.main_panel.set_width(PANEL_WIDTH)


def sentence(message: str) -> str:
    """Give a node's message a capital and a full stop. A name at its start keeps its case."""
    first_word = message.partition(" ")[0].rstrip(",;")
    if first_word.isalpha() and first_word != "pib":
        message = message[0].upper() + message[1:]
    return message if message.endswith((".", "?", "!")) or not message else f"{message}."


def minutes_and_seconds(seconds: float) -> str:
    """Return seconds as in "2:05 min"."""
    return "{}:{:02} min".format(*divmod(round(seconds), 60))


def _escaped(text: str) -> str:
    shortened = text if len(text) <= MAX_TEXT else f"{text[:MAX_TEXT]}\u2026"
    return html.escape(shortened.encode(errors="replace").decode())
