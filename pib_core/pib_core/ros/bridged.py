"""The transport over the rosbridge protocol, to nodes that run elsewhere. Needs no ROS."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from pib_core.address import BRIDGE_PORT
from pib_core.errors import InputError, PibError, UnavailableError
from pib_core.ros.interfaces import PATHS
from pib_core.ros.json_messages import from_json, to_json
from pib_core.ros.names import ACTIONS, SERVICES, TOPICS
from pib_core.ros.transport import (
    Action,
    Ending,
    Listener,
    RunningGoal,
    Service,
    Topic,
    Transport,
)
from pib_core.rosbridge import Message, Rosbridge

NAMESPACE_HEADER = "pib-namespace"
PING_TIMEOUT = 15.0  # s; on a slow network, an answer may queue behind a large plan
REPLY_MARGIN = 2.0  # s beyond a call's timeout, in which the bridge says why it has failed
THROTTLE = 40  # ms between two messages of a topic


class BridgeTransport(Transport):
    """Connects at once, or raises a PibError. After a loss, the next call connects again."""

    def __init__(self, url: str) -> None:
        self._address, self._path = _parts_of(url)
        self._lock, self._is_closed = threading.RLock(), False
        self._listeners: dict[str, list[Callable[[Message], None]]] = {}
        self._link = self._connect()
        self.namespace = self._link.headers.get(NAMESPACE_HEADER, "/")

    def service(self, name: str) -> Service:
        return _BridgedService(self, name)

    def action(self, name: str) -> Action:
        return _BridgedAction(self, name)

    def topic(self, name: str, lossy: bool = False) -> Topic:
        topic = _BridgedTopic(self, name)
        self._subscribe(name, topic.keep)
        return topic

    def listen(self, name: str, listener: Listener) -> None:
        self._subscribe(name, lambda values: listener(from_json(TOPICS[name], values)))

    def link(self) -> Rosbridge:
        """Return a live connection, or raise UnavailableError."""
        with self._lock:
            if self._link.fault and not self._is_closed:
                self._link = self._connect()
            return self._link

    def offers(self, kind: str, name: str) -> bool:
        """Whether a name is among the "services", "topics" or "action_servers" at this moment."""
        offered = self.link().call(f"/rosapi/{kind}")[kind]
        return (name if name[0] == "/" else f"{self.namespace.rstrip('/')}/{name}") in offered

    def close(self) -> None:
        """Disconnect for good."""
        self._is_closed = True
        self._link.close()

    def _connect(self) -> Rosbridge:
        link = Rosbridge(self._address, PING_TIMEOUT, self._path)
        for name in self._listeners:
            self._ask_for(link, name)
        return link

    def _subscribe(self, name: str, listener: Callable[[Message], None]) -> None:
        with self._lock:
            self._listeners.setdefault(name, []).append(listener)
            with suppress(UnavailableError):  # The next connection asks again.
                self._ask_for(self._link, name)

    def _ask_for(self, link: Rosbridge, name: str) -> None:
        def deliver(values: Message) -> None:
            for listener in self._listeners[name]:
                listener(values)

        path = PATHS[TOPICS[name].__name__]
        link.subscribe(name, path, deliver, throttle_rate=THROTTLE, queue_length=1)


class _BridgedService(Service):
    def __init__(self, transport: BridgeTransport, name: str) -> None:
        super().__init__(SERVICES[name], name)
        self._transport = transport

    def is_ready(self) -> bool:
        return self._transport.offers("services", self.name)

    def send(self, request: Any, timeout: float) -> Any:
        link = self._transport.link()
        values = link.call(self.name, to_json(request), timeout + REPLY_MARGIN, timeout)
        return from_json(self.type.Response, values)


class _BridgedAction(Action):
    def __init__(self, transport: BridgeTransport, name: str) -> None:
        super().__init__(ACTIONS[name], name)
        self._transport = transport

    def is_ready(self) -> bool:
        return self._transport.offers("action_servers", self.name)

    def send(self, goal: Any, on_feedback: Listener | None) -> RunningGoal:
        ending = Future[Ending]()

        def end(answer: Future[Message]) -> None:
            try:
                result = from_json(self.type.Result, answer.result()["values"])
                ending.set_result(Ending(answer.result()["status"], result))
            except PibError as error:
                lasts = link.fault and self.name == "draw"
                ending.set_exception(
                    UnavailableError(f"{error}; the drawing goes on") if lasts else error
                )

        relay = on_feedback and (lambda values: on_feedback(from_json(self.type.Feedback, values)))
        link, path = self._transport.link(), PATHS[self.type.__name__]
        answer, cancel = link.send_goal(self.name, path, to_json(goal), relay)
        answer.add_done_callback(end)
        return RunningGoal(self.name, ending, cancel)


class _BridgedTopic(Topic):
    def __init__(self, transport: BridgeTransport, name: str) -> None:
        self._transport, self.name, self._count = transport, name, 0

    @property
    def has_publisher(self) -> bool:
        return self._transport.offers("topics", self.name)

    def keep(self, values: Message) -> None:
        self._values = values
        self._count += 1

    def fetch(self) -> int:
        self._transport.link()
        return self._count

    def _newest(self) -> Any:
        return from_json(TOPICS[self.name], self._values)


def _parts_of(url: str) -> tuple[str, str]:
    """Return HOST:PORT and the rest. The error does not repeat the URL, which holds a secret."""
    with suppress(ValueError):
        parts = urlsplit(url.strip())
        if parts.scheme == "ws" and parts.hostname:
            host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
            path = (parts.path or "/") + f"?{parts.query}" * bool(parts.query)
            return f"{host}:{parts.port or BRIDGE_PORT}", path
    raise InputError(
        f"the URL must look like ws://HOST:{BRIDGE_PORT}/?secret=...; `pib links` prints it "
        "where the nodes run"
    )
