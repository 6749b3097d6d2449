"""pib view"""

import argparse
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

from pib_bringup import NodeProcesses, NodeSpec
from pib_client.cli.connection import add_connection, add_settings, connect, given_settings
from pib_client.cli.links import PUPILS, TEACHER, print_links, served_links
from pib_client.session import START_TIMEOUT, Session
from pib_core.claims import is_view_claimed
from pib_core.errors import InputError, UnavailableError
from pib_core.ros.client import Client
from pib_core.ros.interfaces import HAS_ROS
from pib_view import open_classroom, open_view
from pib_view.settings import ClassroomSettings, ViewSettings

if TYPE_CHECKING:
    from pib_client.ros_session import RosSession

NODES = ("executor", "sketch", "ik", "draw")
CHECK_PERIOD = 0.2  # s
WIND_DOWN_TIMEOUT = 4.0  # s for what the page has started to come to rest


@dataclass(frozen=True)
class StartedView:
    """`check` raises if the view has died. It is None for one that was there before."""

    url: str
    check: Callable[[], None] | None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--classroom", action="store_true", help="Serve a queue for pupils' tablets instead"
    )
    add_settings(parser, ViewSettings, "browser view")
    add_settings(parser, ClassroomSettings, "classroom")
    add_connection(parser)


def run(options: argparse.Namespace) -> None:
    for_view = given_settings(options, ViewSettings)
    for_class = given_settings(options, ClassroomSettings)
    if for_class and not options.classroom:
        raise InputError("the classroom's settings work only together with --classroom")
    ViewSettings().changed(for_view)
    fallback = {name.replace("view", "classroom"): value for name, value in for_view.items()}
    classroom = ClassroomSettings().changed(fallback | for_class)
    with (
        connect(options, *NODES, real_time=True, may_create_profile=True) as session,
        suppress(KeyboardInterrupt),
    ):
        if options.classroom:
            _serve_class(session, classroom)
            return
        if session.may_have_camera:
            session.require("vision")
        with started_view(session, options) as view:
            if view.check is None:
                print(f"The view is running already: open {view.url} in a browser.")
                return
            print(f"Open {view.url} in a browser. Ctrl-C ends it.", flush=True)
            _watch(session.check, view.check)


def _serve_class(session: Session, settings: ClassroomSettings) -> None:
    session.profile()
    if not session.is_private and (links := served_links(session, TEACHER, PUPILS)):
        print("The classroom page is running already.")
        print_links(links)
        return
    site = open_classroom(session.transport, settings)
    with _serving(site.close, site.client):
        print("Ctrl-C ends the classroom page; its queue is kept.")
        print_links({TEACHER: site.teacher_url, PUPILS: site.pupils_url})
        _watch(session.check)


def _watch(*checks: Callable[[], None]) -> None:
    while True:
        for check in checks:
            check()
        time.sleep(CHECK_PERIOD)


@contextmanager
def started_view(session: Session, options: argparse.Namespace) -> Iterator[StartedView]:
    """Serve the view: by a node beside the session's, or else from this process."""
    given = given_settings(options, ViewSettings)
    robot = options.robot or ""
    if HAS_ROS and options.url is None:
        node = NodeSpec("view", "pib_view", given | ({"robot": robot} if robot else {}))
        yield from _view_node(cast("RosSession", session), node, options)
        return
    view = open_view(session.transport, ViewSettings().changed(given), robot)
    with _serving(view.close, view.client):
        yield StartedView(view.server.url, lambda: None)


@contextmanager
def _serving(close: Callable[[], None], client: Client) -> Iterator[None]:
    """Close a page at the end, and let what it has started come to rest."""
    try:
        yield
    finally:
        close()
        deadline = time.monotonic() + WIND_DOWN_TIMEOUT
        while client.goals and time.monotonic() < deadline:
            time.sleep(CHECK_PERIOD)


def _view_node(
    session: "RosSession", node: NodeSpec, options: argparse.Namespace
) -> Iterator[StartedView]:
    nodes, namespace = [] if _has_view(session) else [node], session.transport.namespace
    processes = NodeProcesses(nodes, namespace, options.params_file or "", session.variables)
    try:
        url, deadline = session.topic("view/url"), time.monotonic() + START_TIMEOUT
        while not url.has_message:
            processes.check()
            if time.monotonic() > deadline:
                raise UnavailableError("the view node did not start; `pib up --view` shows why")
            time.sleep(CHECK_PERIOD / 10)
        yield StartedView(url.get().data, processes.check if nodes else None)
    finally:
        processes.stop()


def _has_view(session: "RosSession") -> bool:
    if session.is_private:
        return False
    if is_view_claimed(session.node.context.get_domain_id(), session.transport.namespace):
        return True
    url = session.topic("view/url")
    session.joints()
    served_links(session, "view/url")
    return url.has_publisher
