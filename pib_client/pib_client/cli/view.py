"""pib view"""

import argparse
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from pib_bringup import NodeProcesses, NodeSpec
from pib_client.cli.connection import add_connection, add_settings, connect, given_settings
from pib_core.claims import is_view_claimed
from pib_core.errors import UnavailableError
from pib_view.settings import ViewSettings

if TYPE_CHECKING:
    from pib_client.session import Session

NODES = ("executor", "sketch", "ik", "draw")
DISCOVERY_WAIT = 2.0  # s by which a view on another machine may be found later than the executor


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_settings(parser, ViewSettings, "browser view")
    add_connection(parser)


def view_url(session: "Session", processes: NodeProcesses | None = None) -> str:
    """Wait for the view node's address. `processes` holds that node, unless the session does."""
    from pib_client.session import START_TIMEOUT

    url, deadline = session.topic("view/url"), time.monotonic() + START_TIMEOUT
    while time.monotonic() < deadline:
        if owner := processes or session.processes:
            owner.check()
        with suppress(UnavailableError):
            return str(url.get(timeout=0.1).data)
    raise UnavailableError("the view node did not start; run it with `pib up --view` to see why")


def _has_view(session: "Session") -> bool:
    if session.processes is not None:
        return False
    if is_view_claimed(session.node.context.get_domain_id(), session.node.get_namespace()):
        return True
    url = session.topic("view/url")
    session.joints()
    with suppress(UnavailableError):
        url.get(DISCOVERY_WAIT)
    return url.has_publisher


@contextmanager
def started_view(session: "Session", options: argparse.Namespace) -> Iterator[NodeProcesses]:
    """Run the view node beside the session's nodes, be they private or not, unless one is there."""
    given = given_settings(options, ViewSettings)
    nodes = [] if _has_view(session) else [NodeSpec("view", "pib_view", given)]
    namespace = session.node.get_namespace()
    processes = NodeProcesses(nodes, namespace, options.params_file or "", session.variables)
    try:
        yield processes
    finally:
        processes.stop()


def run(options: argparse.Namespace) -> None:
    ViewSettings().changed(given_settings(options, ViewSettings))
    with (
        connect(options, *NODES, real_time=True, may_create_profile=True) as session,
        started_view(session, options) as view,
        suppress(KeyboardInterrupt),
    ):
        url = view_url(session, view)
        if not view.processes:
            print(f"The view is running already: open {url} in a browser.")
            return
        print(f"Open {url} in a browser. Ctrl-C ends it.", flush=True)
        while True:
            for processes in filter(None, (view, session.processes)):
                processes.check()
            time.sleep(0.2)
