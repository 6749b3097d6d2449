"""A thread-safe client of the rosbridge protocol, for a stock pib and for our bridge."""

import itertools
import json
import socket
import threading
from collections.abc import Callable, Mapping
from concurrent import futures
from contextlib import suppress
from http import HTTPStatus
from typing import Any

import websocket

from pib_core.address import Address, drop_unsent_on_close
from pib_core.errors import (
    InputError,
    PibError,
    RobotError,
    TimedOutError,
    UnavailableError,
    error_of_kind,
)

PORT = 9090
CONNECT_TIMEOUT = 4.0  # s
CALL_TIMEOUT = 5.0  # s
ROSAPI_TIMEOUT = 2.0  # s; it is known to hang on some robots
PING_PERIOD = 0.1  # s

Message = dict[str, Any]


class Rosbridge:
    """One connection, opened at once. A lost one stays lost: make a new one to reconnect.

    It counts as lost when the server has answered no ping for `ping_timeout` seconds.
    """

    def __init__(self, address: str, ping_timeout: float = 5.0, path: str = "/") -> None:
        self.address = Address.parse(address, PORT)
        self.fault = ""  # why the connection is of no more use; empty while it lives
        self._socket, self._websocket = _open(self.address, path)
        self.headers = self._websocket.getheaders() or {}  # of the server's greeting
        self._lock = threading.Lock()
        self._ended = threading.Event()
        self._ids = itertools.count()
        self._calls: dict[str, futures.Future[Message]] = {}
        self._callbacks: dict[str, Callable[[Message], None]] = {}
        self._advertised: set[str] = set()
        self._unanswered_pings = 0
        threading.Thread(target=self._receive, daemon=True).start()
        threading.Thread(target=self._ping, args=(ping_timeout,), daemon=True).start()

    def call(
        self,
        service: str,
        args: Mapping[str, Any] | None = None,
        timeout: float = CALL_TIMEOUT,
        server_timeout: float | None = None,
    ) -> Message:
        """Return a service's response. Raises RobotError, TimedOutError or UnavailableError."""
        options = {} if server_timeout is None else {"timeout": server_timeout}
        try:
            return self.call_async(service, args, **options).result(timeout)
        except futures.TimeoutError:
            raise TimedOutError(
                f"{service} on {self.address.host} did not answer within {timeout:g} s; "
                "wait until pib has started up, or restart it"
            ) from None

    def call_async(
        self, service: str, args: Mapping[str, Any] | None = None, **options: float
    ) -> futures.Future[Message]:
        """Send a request. The future ends with the response, a RobotError or UnavailableError."""
        call_id = f"call:{next(self._ids)}"
        return self._ask(call_id, op="call_service", service=service, args=args or {}, **options)

    def send_goal(
        self,
        action: str,
        action_type: str,
        args: Mapping[str, Any],
        on_feedback: Callable[[Message], None] | None = None,
    ) -> tuple[futures.Future[Message], Callable[[], None]]:
        """Return a future of the result's `values` and `status`, and the function that cancels."""
        goal_id = f"goal:{next(self._ids)}"
        if on_feedback:
            self._callbacks[goal_id] = on_feedback
        goal = {"action": action, "action_type": action_type, "feedback": bool(on_feedback)}
        future = self._ask(goal_id, op="send_action_goal", args=args, **goal)
        return future, lambda: self._send(op="cancel_action_goal", id=goal_id, action=action)

    def subscribe(
        self, topic: str, message_type: str, callback: Callable[[Message], None], **options: int
    ) -> None:
        """Have `callback`, which must be quick, called with each message in the receiving thread.

        `options` are the protocol's own, such as `throttle_rate` (ms) and `queue_length`.
        """
        self._callbacks[topic] = callback
        self._send(op="subscribe", topic=topic, type=message_type, **options)

    def unsubscribe(self, topic: str) -> None:
        """End a subscription. Does nothing without one, or on a lost connection."""
        if self._callbacks.pop(topic, None) and not self.fault:
            self._send(op="unsubscribe", topic=topic)

    def publish(self, topic: str, message_type: str, message: Mapping[str, Any]) -> None:
        """Send a message, advertising its topic the first time. Raises UnavailableError."""
        if topic not in self._advertised:
            self._send(op="advertise", topic=topic, type=message_type)
            self._advertised.add(topic)
        self._send(op="publish", topic=topic, msg=message)

    def close(self) -> None:
        """Disconnect. Calls that are under way end with UnavailableError."""
        with suppress(OSError, websocket.WebSocketException):
            if not self.fault:
                self._websocket.send_close()
        self._end(f"the connection to {self.address} is closed")

    def __enter__(self) -> "Rosbridge":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _check(self) -> None:
        if self.fault:
            raise UnavailableError(self.fault)

    def _ask(self, key: str, **message: Any) -> futures.Future[Message]:
        future: futures.Future[Message] = futures.Future()
        with self._lock:
            self._check()
            self._calls[key] = future
        self._send(id=key, **message)
        return future

    def _send(self, **message: Any) -> None:
        text = json.dumps(message, allow_nan=False, separators=(",", ":"))
        try:
            self._websocket.send(text)
        except (OSError, websocket.WebSocketException):
            self._lose()
        self._check()

    def _receive(self) -> None:
        try:
            while True:
                kind, frame = self._websocket.recv_data_frame(control_frame=True)
                self._unanswered_pings = 0
                if kind == websocket.ABNF.OPCODE_CLOSE:
                    break
                if kind == websocket.ABNF.OPCODE_TEXT:
                    self._deliver(json.loads(frame.data))
        except (OSError, ValueError, websocket.WebSocketException):
            pass
        finally:
            self._lose()
            self._socket.close()

    def _deliver(self, message: Message) -> None:
        op, key = message.get("op"), message.get("id", "")
        if op == "publish":
            if callback := self._callbacks.get(message["topic"]):
                callback(message["msg"])
        elif op == "action_feedback":
            if callback := self._callbacks.get(key):
                callback(message["values"])
        elif op in ("service_response", "action_result"):
            with self._lock:
                future = self._calls.pop(key, None)
            self._callbacks.pop(key, None)
            if future is None:
                return
            if not message.get("result", True):
                future.set_exception(_failure_of(message))
            else:
                future.set_result(message if op == "action_result" else message.get("values") or {})

    def _ping(self, ping_timeout: float) -> None:
        # Counting pings, not seconds, keeps a stall of our own process from looking like a loss.
        with suppress(OSError, websocket.WebSocketException):
            while not self._ended.wait(PING_PERIOD):
                self._unanswered_pings += 1
                if self._unanswered_pings > round(ping_timeout / PING_PERIOD):
                    break
                self._websocket.ping()
        self._lose()

    def _lose(self) -> None:
        if not self.fault:
            with suppress(OSError):
                drop_unsent_on_close(self._socket)
        self._end(self.address.lost)

    def _end(self, reason: str) -> None:
        with self._lock:
            if self.fault:
                return
            self.fault = reason
            calls, self._calls = self._calls, {}
        self._ended.set()
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        for future in calls.values():
            future.set_exception(UnavailableError(reason))


def _failure_of(answer: Message) -> PibError:
    cause = " ".join(str(answer.get("values")).split())
    if "error" in answer:  # Our own bridge tells the kind.
        return error_of_kind(answer["error"], cause)
    return RobotError(f"{answer.get('service') or answer.get('action')} failed on pib: {cause}")


def _open(address: Address, path: str) -> tuple[socket.socket, websocket.WebSocket]:
    link = None
    try:
        # Given a socket, the library cannot be sent to a proxy by the environment.
        link = socket.create_connection((address.host, address.port), CONNECT_TIMEOUT)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client = websocket.WebSocket(skip_utf8_validation=True)
        client.connect(f"ws://{address}{path}", socket=link, redirect_limit=0)
        if client.status != 101:
            raise websocket.WebSocketException("redirected")
        client.settimeout(None)
    except (OSError, ValueError, websocket.WebSocketException) as error:
        if link:
            link.close()
        if isinstance(error, websocket.WebSocketConnectionClosedException):
            raise UnavailableError(address.lost) from None
        if getattr(error, "status_code", None) == HTTPStatus.UNAUTHORIZED:
            raise InputError(
                f"{address} wants its secret; copy the whole URL that `pib links` prints there"
            ) from None
        raise address.unreachable("pib's rosbridge", error) from None
    return link, client
