"""The nodes' servers in this process, where there is no ROS to start nodes with."""

import importlib
import threading
import time
from collections.abc import Iterable
from contextlib import ExitStack

from pib_bringup.nodes import NodeSpec

WIND_DOWN_TIMEOUT = 4.0  # s


class LocalSystem:
    """The server of the node `name` is `NameServer(host)` in its package's module `server`."""

    def __init__(self) -> None:
        from pib_core.ros.local import LocalTransport  # It loads all message types.

        self.transport, self._cleanup = LocalTransport(), ExitStack()
        self._started: set[str] = set()
        self._lock = threading.Lock()

    def start(self, nodes: Iterable[NodeSpec]) -> None:
        """Start those that do not run yet."""
        from pib_core.ros.local import LocalHost

        with self._lock:
            for node in (node for node in nodes if node.name not in self._started):
                module = importlib.import_module(f"{node.package}.server")
                host = LocalHost(self.transport, node.name, node.parameters)
                server = getattr(module, f"{node.name.title()}Server")(host)
                self._cleanup.callback(getattr(server, "close", lambda: None))
                self._started.add(node.name)

    def stop(self) -> None:
        """Cancel all goals, let them wind down, and end the servers' threads."""
        servers, deadline = self.transport.actions.values(), time.monotonic() + WIND_DOWN_TIMEOUT
        for server in servers:
            server.cancel_all()
        while any(server.busy for server in servers) and time.monotonic() < deadline:
            time.sleep(0.01)
        self.transport.closed.set()
        self._cleanup.close()
