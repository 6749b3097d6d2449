"""The client, joined to a running pib system or to a private one that it starts."""

from collections.abc import Collection, Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, TypeVar

from pib_bringup import LocalSystem, NodeSpec, SystemSettings, nodes_for
from pib_client.tasks import is_cancelled
from pib_core.errors import UnavailableError
from pib_core.ros.client import Client
from pib_core.ros.interfaces import HAS_ROS
from pib_core.ros.transport import Transport

START_TIMEOUT = 60.0  # s; a busy Raspberry Pi imports slowly

Parameters = Mapping[str, Mapping[str, Any]]  # by node
SomeSession = TypeVar("SomeSession", bound="Session")


class Session(Client):
    """A client that owns its transport. Make one with `attach`, `at` or `start`."""

    is_private = False
    may_have_camera = True

    def __init__(self, transport: Transport, cleanup: ExitStack) -> None:
        super().__init__(transport)
        self.cancel_when, self._cleanup = is_cancelled, cleanup

    @classmethod
    def attach(cls, namespace: str = "", domain: int | None = None) -> "Session":
        """Join the system that runs in `namespace`, by default in the environment's domain."""
        require_ros("joining nodes by their namespace")
        from pib_client.ros_session import RosSession

        return RosSession.attach(namespace, domain)

    @staticmethod
    def at(url: str) -> "Session":
        """Join the system whose bridge has this URL."""
        from pib_core.ros.bridged import BridgeTransport

        transport, cleanup = BridgeTransport(url), ExitStack()
        cleanup.callback(transport.close)
        return Session(transport, cleanup)

    @classmethod
    def start(
        cls, settings: SystemSettings, nodes: Collection[str], parameters: Parameters | None = None
    ) -> "Session":
        """Start the named nodes, with extra `parameters`, where no one else meets them."""
        if not HAS_ROS:
            return LocalSession(settings, nodes, parameters or {})
        from pib_client.ros_session import RosSession

        return RosSession.start(settings, nodes, parameters)

    def require(self, *nodes: str) -> None:
        """In a private system, start those of the nodes that do not run yet and wait for them."""

    def check(self) -> None:
        """Raise UnavailableError, with its last words, if a node of a private system has died."""

    def close(self) -> None:
        """Leave the network, and end the nodes of a private system."""
        self._cleanup.close()

    def __enter__(self: SomeSession) -> SomeSession:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        try:
            if isinstance(error, UnavailableError):
                self.check()  # A node's last words say more than its absence.
        finally:
            self.close()


class LocalSession(Session):
    """A private simulated pib whose servers run in this process."""

    is_private = True
    may_have_camera = False

    def __init__(self, settings: SystemSettings, nodes: Collection[str], more: Parameters) -> None:
        if settings.backend != "sim":
            require_ros("driving a physical pib or Webots from here")
        if settings.params_file:
            require_ros("a file of node parameters")
        if {"bridge", "classroom"}.intersection(nodes):
            require_ros("the node bridge or classroom")
        self._system, self._settings, self._parameters = LocalSystem(), settings, more
        with ExitStack() as cleanup:
            cleanup.callback(self._system.stop)
            self.require(*nodes)
            super().__init__(self._system.transport, cleanup.pop_all())

    def require(self, *nodes: str) -> None:
        self._system.start(chosen_nodes(self._settings, self._parameters, nodes))


def require_ros(purpose: str) -> None:
    """Raise UnavailableError where ROS does not run."""
    if not HAS_ROS:
        raise UnavailableError(
            f"{purpose} needs ROS 2, which is not installed here; run the nodes on pib "
            "(docs/on-pib.md) and reach them with --url, or Robot(url=...)"
        )


def chosen_nodes(
    settings: SystemSettings, more: Parameters, names: Collection[str]
) -> list[NodeSpec]:
    """Return the named nodes, with `more` parameters than the settings give them."""
    return [
        replace(node, parameters={**node.parameters, **more.get(node.name, {})})
        for node in nodes_for(replace(settings, view=True, vision=True, tasks=True))
        if node.name in names
    ]
