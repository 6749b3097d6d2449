"""Pupils on phones in Chromium, for the tests and the benchmark of the classroom page."""

import io
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from PIL import Image

from tests.browser import TIMEOUT, new_browser

PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
PHOTOS = ("astronaut", "chelsea", "coffee", "rocket")  # of scikit-image
# Holds back the event that sends, so that all pages can repeat it at one moment.
HOLD_BACK = """() => {
    const hold = (event) => {
        if (!["file", "send-pad", "send-text"].includes(event.target.id)) return;
        event.stopPropagation();
        window.held = event;
    };
    for (const type of ["click", "change"]) addEventListener(type, hold, true);
    window.sendAt = (moment) => setTimeout(() => {
        for (const type of ["click", "change"]) removeEventListener(type, hold, true);
        document.getElementById("preview").onload = (event) => {
            window.first ??= (Date.now() - moment) / 1000;
            if (!event.target.src.includes("first")) window.final = (Date.now() - moment) / 1000;
        };
        held.target.dispatchEvent(new Event(held.type));
    }, moment - Date.now());
}"""


def photo(number: int, side: int = 1600) -> dict[str, Any]:
    """Return a photograph as a file. The page makes a phone's own this small before sending it."""
    import skimage.data

    image = Image.fromarray(getattr(skimage.data, PHOTOS[number % len(PHOTOS)])())
    scale, file = side / max(image.size), io.BytesIO()
    image.resize([round(scale * each) for each in image.size]).save(file, "JPEG", quality=95)
    return {"name": "photo.jpg", "mimeType": "image/jpeg", "buffer": file.getvalue()}


@contextmanager
def phones() -> Iterator[Any]:
    """Yield a function that opens a link on a new phone. No page may meet an error."""
    errors: list[object] = []
    with new_browser() as browser:

        def open_link(link: str, locale: str = "en-GB") -> Any:
            page = browser.new_context(locale=locale, **PHONE).new_page()
            page.set_default_timeout(TIMEOUT)
            page.on("pageerror", lambda error: errors.append(error))
            page.on("dialog", lambda dialog: dialog.accept())
            page.goto(link)
            page.wait_for_selector("#status:not(:empty)")
            return page

        yield open_link
    assert not errors


def make(page: Any, kind: str, number: int) -> None:
    """Send a "photo", a "finger" drawing or a "text"."""
    if kind == "photo":
        page.set_input_files("#file", photo(number))
    elif kind == "text":
        page.click("#to-type")
        page.fill("#text", f"Hallo {number}")
        page.click("#send-text")
    else:
        page.click("#to-pad")
        box = page.locator("#canvas").bounding_box()
        for step in range(12):
            turn, radius = step * (number + 3) / 5, box["height"] / 3
            middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
            page.mouse.move(
                middle[0] + radius * math.cos(turn), middle[1] + radius * math.sin(turn)
            )
            if not step:
                page.mouse.down()
        page.mouse.up()
        page.click("#send-pad")


def prepare(pages: Sequence[Any], kinds: Sequence[str]) -> None:
    """Bring each page to the moment before it sends, with the kinds in turn."""
    for number, page in enumerate(pages):
        page.evaluate(HOLD_BACK)
        make(page, kinds[number % len(kinds)], number)


def send_at_once(pages: Sequence[Any]) -> list[list[float]]:
    """Send from all prepared pages. Return each one's seconds to its first and final preview."""
    moment = 1000 * (time.time() + 0.05 * len(pages))
    for page in pages:
        page.evaluate("(moment) => { sendAt(moment); }", moment)
    waited = "() => window.final && [first, final]"
    return [page.wait_for_function(waited, polling=500).json_value() for page in pages]


def join(page: Any, name: str) -> None:
    """Put the previewed drawing in the queue."""
    page.fill("#name", name)
    page.click("#join")
    page.wait_for_selector("#notice.good")
