"""A node of our own that is joined to a running pib system, or to a private one that it starts."""

import os
import re
import threading
import time
from collections.abc import Collection, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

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
    nodes_for,
    private_domain,
)
from pib_client.tasks import is_cancelled
from pib_core.errors import UnavailableError
from pib_core.ros.client import Client
from pib_core.ros.discovery import joining
from pib_core.ros.running import destroy

START_TIMEOUT = 60.0  # s; a busy Raspberry Pi imports slowly
# Each process costs 90 MB, and in a private system these two seldom work at the same time.
ONE_PROCESS = ("sketch", "ik")
LOOPBACK_ONLY = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}


class Session(Client):
    """A client with its own ROS context and thread, so it can live beside a program's nodes."""

    def __init__(self, namespace: str, variables: dict[str, str], cleanup: ExitStack) -> None:
        self.variables = variables  # with which another process joins this system
        self.processes: NodeProcesses | None = None  # of a private system
        self._cleanup, self._settings = cleanup, SystemSettings()
        self._parameters: Mapping[str, Mapping[str, Any]] = {}
        super().__init__(_spinning_node(namespace, variables, cleanup))
        self.cancel_when = is_cancelled

    @classmethod
    def attach(cls, namespace: str = "", domain: int | None = None) -> "Session":
        """Join the system that runs in `namespace`, by default in the environment's domain."""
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
        parameters: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> "Session":
        """Start the named nodes, with extra `parameters` by node, where no one else meets them."""
        cleanup = ExitStack()
        try:
            variables = _variables_for(cleanup.enter_context(private_domain()))
            processes = NodeProcesses([], settings.namespace, settings.params_file, variables)
            cleanup.callback(processes.stop)
            _launch(processes, settings, parameters or {}, nodes)
            session = cls(settings.namespace, variables, cleanup)
            session.processes, session._settings = processes, settings
            session._parameters = parameters or {}
            session.require(*nodes)
        except BaseException:
            cleanup.close()
            raise
        return session

    def require(self, *nodes: str) -> None:
        """In a private system, start those of the nodes that do not run yet and wait for them."""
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

    def close(self) -> None:
        """Leave the network, and end the nodes of a private system."""
        self._cleanup.close()

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        try:
            if isinstance(error, UnavailableError) and self.processes:
                self.processes.check()  # A node's last words say more than its absence.
        finally:
            self.close()


def _variables_for(domain: int) -> dict[str, str]:
    return {**LOOPBACK_ONLY, "ROS_DOMAIN_ID": str(domain)}


def _launch(
    processes: NodeProcesses,
    settings: SystemSettings,
    parameters: Mapping[str, Mapping[str, Any]],
    names: Collection[str],
) -> None:
    wanted = [
        replace(node, parameters={**node.parameters, **parameters.get(node.name, {})})
        for node in nodes_for(replace(settings, view=True))
        if node.name in names and node.name not in processes.processes
    ]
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
