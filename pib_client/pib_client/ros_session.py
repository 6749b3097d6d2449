"""A node of our own that is joined to a running pib system, or to a private one that it starts."""

import logging
import os
import re
import threading
import time
from collections.abc import Collection, Iterable
from contextlib import ExitStack
from dataclasses import replace

import rclpy
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from pib_bringup import (
    NodeProcesses,
    SystemSettings,
    check_namespace,
    discovery_default,
    private_domain,
)
from pib_client.session import START_TIMEOUT, Parameters, Session, chosen_nodes
from pib_core.errors import COMPILING, UnavailableError
from pib_core.ros.calling import RosTransport
from pib_core.ros.discovery import joining
from pib_core.ros.running import destroy

# Each process costs 90 MB, and in a private system these two seldom work at the same time.
ONE_PROCESS = ("sketch", "ik")
NOTICE_PERIOD = 1.0  # s
LOOPBACK_ONLY = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}


class RosSession(Session):
    """Has its own ROS context and thread, so it can live beside a program's nodes."""

    def __init__(self, namespace: str, variables: dict[str, str], cleanup: ExitStack) -> None:
        self.node = _spinning_node(namespace, variables, cleanup)
        super().__init__(RosTransport(self.node), cleanup)
        self.variables = variables  # with which another process joins this system
        self.processes: NodeProcesses | None = None  # of a private system
        self._settings = SystemSettings()
        self._parameters: Parameters = {}

    @classmethod
    def attach(cls, namespace: str = "", domain: int | None = None) -> "RosSession":
        check_namespace(namespace)
        return cls(
            namespace,
            discovery_default() if domain is None else _variables_for(domain),
            ExitStack(),
        )

    @classmethod
    def start(
        cls,
        settings: SystemSettings,
        nodes: Collection[str],
        parameters: Parameters | None = None,
    ) -> "RosSession":
        cleanup = ExitStack()
        try:
            if settings.controller:  # It is in the user's domain, so a namespace keeps runs apart.
                variables, own = discovery_default(), f"run_{os.urandom(4).hex()}"
                settings = replace(settings, namespace=f"{settings.namespace.rstrip('/')}/{own}")
            else:
                variables = _variables_for(cleanup.enter_context(private_domain()))
            processes = NodeProcesses([], settings.namespace, settings.params_file, variables)
            cleanup.callback(processes.stop)
            _launch(processes, settings, parameters or {}, nodes)
            session = cls(settings.namespace, variables, cleanup)
            session.processes, session._settings = processes, settings
            session._parameters, session.is_private = parameters or {}, True
            session.may_have_camera = settings.has_camera
            _pass_on_compiling(processes, cleanup)
            session.require(*nodes)
        except BaseException:
            cleanup.close()
            raise
        return session

    def require(self, *nodes: str) -> None:
        if self.processes is None:
            return
        with self._lock:
            _launch(self.processes, self._settings, self._parameters, nodes)
        deadline = time.monotonic() + START_TIMEOUT
        while missing := self.missing_nodes(nodes):
            self.processes.check()
            if time.monotonic() > deadline:
                raise UnavailableError(f"these nodes did not start: {', '.join(sorted(missing))}")
            time.sleep(0.02)

    def missing_nodes(self, names: Iterable[str]) -> set[str]:
        """Return those of these nodes that are not seen in our namespace."""
        here, running = self.node.get_namespace(), self.node.get_node_names_and_namespaces()
        return {name for name in names if (name, here) not in running}

    def check(self) -> None:
        if self.processes:
            self.processes.check()


def _pass_on_compiling(processes: NodeProcesses, cleanup: ExitStack) -> None:
    """Nobody sees the output of private nodes, but the user should know what they wait for."""
    closing = threading.Event()

    def watch() -> None:
        while not closing.wait(NOTICE_PERIOD):
            if processes.is_compiling():
                logging.getLogger(__name__).warning(COMPILING)
                return

    (thread := threading.Thread(target=watch, daemon=True)).start()
    cleanup.callback(thread.join)
    cleanup.callback(closing.set)


def _variables_for(domain: int) -> dict[str, str]:
    return {**LOOPBACK_ONLY, "ROS_DOMAIN_ID": str(domain)}


def _launch(
    processes: NodeProcesses,
    settings: SystemSettings,
    parameters: Parameters,
    names: Collection[str],
) -> None:
    chosen = chosen_nodes(settings, parameters, names)
    wanted = [node for node in chosen if node.name not in processes.processes]
    together = [node for node in wanted if node.name in ONE_PROCESS]
    for group in filter(None, (together, *([node] for node in wanted if node not in together))):
        processes.start(*group)


def _spinning_node(namespace: str, variables: dict[str, str], cleanup: ExitStack) -> Node:
    context = Context()
    with joining(variables):
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        cleanup.callback(context.try_shutdown)
        node = Node(
            f"client_{os.getpid()}_{id(context):x}",
            namespace=re.sub("/+$", "", namespace),
            context=context,
            start_parameter_services=False,
            enable_rosout=False,
        )
    cleanup.callback(destroy, node)
    executor, closing = SingleThreadedExecutor(context=context), threading.Event()
    executor.add_node(node)
    cleanup.callback(executor.shutdown)

    def spin() -> None:
        while not closing.is_set():
            executor.spin_once()

    thread = threading.Thread(target=spin, daemon=True)
    thread.start()
    cleanup.callback(thread.join)
    cleanup.callback(lambda: executor.create_task(closing.set))
    return node
