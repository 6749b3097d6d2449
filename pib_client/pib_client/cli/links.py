"""pib links"""

import argparse
import sys
from contextlib import suppress
from typing import TYPE_CHECKING

from pib_client.cli.connection import add_attach, attach
from pib_core.errors import UnavailableError
from pib_core.ros.state import DISCOVERY_TIME

if TYPE_CHECKING:
    from pib_client.session import Session

PUPILS, TEACHER = "classroom/pupils_url", "classroom/teacher_url"
TITLES = {
    "bridge/url": "For --url and Robot(url=...)",
    "view/url": "The view",
    TEACHER: "For the teacher only",
    PUPILS: "For the pupils",
}
BLOCKS = " \u2584\u2580\u2588"  # none, the lower, the upper and both halves
DISCOVERY_WAIT = 2.0  # s by which one node may be found later than another


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_attach(parser)


def run(options: argparse.Namespace) -> None:
    with attach(options) as session:
        links = served_links(session, *TITLES)
    if not links:
        raise UnavailableError(
            "no running node serves a link; start them with --bridge, --view or --classroom"
        )
    print_links(links)


def served_links(session: "Session", *topics: str) -> dict[str, str]:
    """Return the links that running nodes tell on these topics."""
    session.connect(*topics)
    with suppress(UnavailableError):
        session.topic("profile").get(DISCOVERY_TIME)
    links, wait = {}, DISCOVERY_WAIT
    for name in topics:
        try:
            links[name] = str(session.topic(name).get(wait).data)
        except UnavailableError:
            wait = 0.0
    return links


def print_links(links: dict[str, str]) -> None:
    """Print each link by its topic, and a QR code of those for a phone."""
    for name in filter(links.__contains__, TITLES):
        print(f"{TITLES[name]}: {links[name]}")
        if name in (TEACHER, PUPILS):
            _print_qr_code(links[name])
    sys.stdout.flush()


def _print_qr_code(link: str) -> None:
    with suppress(ImportError, UnicodeEncodeError):  # The link alone will do.
        import segno

        BLOCKS.encode(sys.stdout.encoding or "utf-8")
        rows = [[*row] for row in segno.make_qr(link, error="l").matrix_iter(border=2)]
        rows += [[0] * len(rows)] * (len(rows) % 2)
        # Black on white whatever the terminal's colours, since many phones read no inverted code.
        for upper, lower in zip(rows[::2], rows[1::2], strict=True):
            line = "".join(BLOCKS[2 * a + b] for a, b in zip(upper, lower, strict=True))
            print(f"\033[30;107m{line}\033[0m" if sys.stdout.isatty() else line)
