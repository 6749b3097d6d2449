"""pib view"""

import argparse
import time
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING

from pib_bringup.nodes import NodeSpec
from pib_bringup.processes import NodeProcesses
from pib_client.cli.connection import add_connection, connect
from pib_client.cli.flags import add_settings, given_settings
from pib_core.errors import UnavailableError
from pib_view.settings import ViewSettings

if TYPE_CHECKING:
    from pib_client.session import Session

NODES = ("executor", "sketch", "ik", "draw", "view")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_settings(parser, ViewSettings, "browser view")
    add_connection(parser)


def view_url(session: "Session", processes: NodeProcesses | None = None) -> str:
    """Wait for the view node's address. `processes` holds that node, unless the session does."""
    from std_msgs.msg import String

    from pib_client.session import START_TIMEOUT

    url, deadline = session.topic(String, "view/url", True), time.monotonic() + START_TIMEOUT
    while time.monotonic() < deadline:
        if owner := processes or session.processes:
            owner.check()
        with suppress(UnavailableError):
            return str(url.get(timeout=0.1).data)
    raise UnavailableError("the view node did not start; run it with `pib up --view` to see why")


def run(options: argparse.Namespace) -> None:
    given = given_settings(options, ViewSettings)
    ViewSettings().changed(given)
    with ExitStack() as cleanup:
        session = cleanup.enter_context(
            connect(
                options, *NODES, real_time=True, may_create_profile=True, parameters={"view": given}
            )
        )
        processes = session.processes
        if processes is None:
            session.joints()  # Say so now if there is nothing to attach to.
            if not session.missing_nodes(["view"]):
                print(f"The view is running already: open {view_url(session)} in a browser.")
                return
            node = NodeSpec("view", "pib_view", given)
            processes = NodeProcesses([node], options.attach, variables=session.variables)
            cleanup.callback(processes.stop)
        print(f"Open {view_url(session, processes)} in a browser. Ctrl-C ends it.", flush=True)
        with suppress(KeyboardInterrupt):
            while True:
                processes.check()
                time.sleep(0.2)
