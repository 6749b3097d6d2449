from types import SimpleNamespace

import pytest

from pib_core.errors import CancelledError, InputError

pytest.importorskip("viser")

from pib_view.panels.cards import Card, Notice, minutes_and_seconds, sentence


@pytest.fixture
def gui():
    element = SimpleNamespace(content="")
    return SimpleNamespace(add_html=lambda content: element, element=element)


def test_markup_is_shown_as_text(gui):
    Card(gui).show("<i>a</i>", "<script>")
    assert "&lt;i&gt;a&lt;/i&gt;" in gui.element.content
    assert "<script>" not in gui.element.content


@pytest.mark.parametrize(
    ("error", "shown"), [(InputError("too far"), "Too far."), (KeyError("x"), "Internal error")]
)
def test_a_failure_is_shown_until_the_next_request(gui, error, shown):
    notice = Notice(gui)
    with notice.on_failure("Cannot move"):
        raise error
    assert shown in gui.element.content
    with notice.on_failure("Cannot move"):
        raise CancelledError("cancelled")
    assert gui.element.content == ""


@pytest.mark.parametrize(
    "message", ["pib is stopped.", "cat.png is empty.", "elbow_left hits.", ""]
)
def test_names_keep_their_case(message):
    assert sentence(message.rstrip(".")) == message


def test_times_round_to_whole_seconds():
    assert minutes_and_seconds(119.7) == "2:00 min"
