"""An arm of the fleet under its namespace, with the servers and the names of a pib."""

from collections.abc import Callable
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.node import Node

from pib_audio.silent import SilentAudioServer
from pib_core.ros.client import Client
from pib_core.ros.names import FOLLOW
from pib_draw.markers import DrawingMarkers
from pib_draw.server import DrawServer
from pib_executor.stepped import SteppedExecutor
from pib_fleet.ros.hosting import ArmNode, ArmTransport, Commons, ExposedHost, Spinner
from pib_ik.server import IkServer
from pib_sketch.server import SketchServer


def namespace_of(fleet_node: Node, robot: str) -> str:
    """Return the whole namespace of a robot."""
    return f"{fleet_node.get_namespace().rstrip('/')}/{robot}"


class ExposedArm:
    """Has its topics at once, and moves whenever its `executor` is advanced."""

    def __init__(
        self, name: str, model: str, beside: Node, commons: Commons, now: Callable[[], Time]
    ) -> None:
        namespace = namespace_of(beside, name)
        self._node = node = ArmNode(namespace, beside.context)
        self._transport = transport = ArmTransport(node)
        prefix = f"{namespace[1:]}/"

        def host(server: str, **values: Any) -> ExposedHost:
            return ExposedHost(transport, server, values, node, commons)

        self.executor = SteppedExecutor(host("executor", model=model), transport, node, now)
        node.offers[FOLLOW] = self.executor.offer_action
        SketchServer(host("sketch"))
        IkServer(host("ik", frame_prefix=prefix))
        DrawServer(draw := host("draw"), markers=DrawingMarkers(node, prefix, draw))
        SilentAudioServer(host("audio"))
        Client(transport).model()  # Parsed now, it is shared; thirty jobs would each parse one.
        self._spinner = Spinner(node)
        self.close = self._spinner.close

    @property
    def unoffered(self) -> list[str]:
        """The services and actions that are not served yet."""
        return list(self._node.offers)

    def offer(self, *names: str) -> None:
        """Serve these from now on, as far as the arm has them."""
        for name in names:
            if make := self._node.offers.pop(name, None):
                self._spinner.run(make)

    def wind_down(self) -> None:
        """Cancel all goals and end all motion."""
        self._node.wind_down()
        for server in self._transport.actions.values():
            server.cancel_all()
        self.executor.shut_down()

    def is_wound_down(self) -> bool:
        """Whether every goal has its result."""
        inner = any(server.busy for server in self._transport.actions.values())
        return self._node.is_wound_down() and not inner
