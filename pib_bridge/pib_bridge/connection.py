"""One client's requests in the rosbridge protocol, passed on to pib's nodes."""

import json
import logging
import math
import socket
import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

from websockets.exceptions import ConnectionClosed
from websockets.sync.server import ServerConnection

from pib_core.errors import InputError, PibError, UnavailableError
from pib_core.ros.client import SKETCH_TIMEOUT, Client
from pib_core.ros.interfaces import PATHS, GoalStatus
from pib_core.ros.json_messages import from_json, to_json
from pib_core.ros.names import ACTIONS, FOLLOW, LATCHED_TOPICS, SERVICES, TOPICS
from pib_core.ros.transport import RunningGoal, Topic
from pib_core.rosbridge import Message

ACTION_NAMES = [name for name in ACTIONS if name != FOLLOW]  # All motion passes the gate.
# The others are cancelled when their sender is gone, since nobody is left to end them.
LASTING_ACTIONS = ("draw", "draw_brief", "speak", "play_audio")
MAX_REQUESTS = 64  # under way at once; a stop is always taken
POLL_PERIOD = 0.02  # s


@dataclass
class _Subscription:
    topic: Topic
    is_latched: bool
    count: int  # of the messages that the client has had or does not want
    period: float  # s
    ids: set[str]
    due: float = 0.0


class Connection:
    """One thread sends all, so that a reply overtakes no change of state that came before it."""

    def __init__(self, client: Client, link: ServerConnection) -> None:
        self.is_open = True
        self._client, self._link = client, link
        self._prefix = client.transport.namespace.rstrip("/") + "/"
        self._outbox: SimpleQueue[Message | None] = SimpleQueue()
        self._subscriptions: dict[str, _Subscription] = {}
        self._requests = threading.BoundedSemaphore(MAX_REQUESTS)
        self._goals: dict[threading.Event, tuple[Any, str]] = {}  # id and action, by cancel flag
        self._in_order = ThreadPoolExecutor(1)  # Goals join their queues as they were sent.

    @property
    def is_cancelling(self) -> bool:
        """Whether a goal that was told to end has yet to do so."""
        return any(cancelled.is_set() for cancelled in list(self._goals))

    def run(self) -> None:
        """Serve until the connection ends."""
        threading.Thread(target=self._send_all, daemon=True).start()
        try:
            with suppress(ConnectionClosed):
                for text in self._link:
                    self._take(text)
        finally:
            self.close()
            self._in_order.shutdown(wait=False)

    def close(self) -> None:
        """End the connection, and the goals that need their sender."""
        self.is_open = False
        self._outbox.put(None)
        for cancelled, (_, name) in list(self._goals.items()):
            if name not in LASTING_ACTIONS:
                cancelled.set()
        with suppress(OSError):
            self._link.socket.shutdown(socket.SHUT_RDWR)

    def _take(self, text: str | bytes) -> None:
        operations: dict[str, Callable[[Message], None]] = {
            "call_service": self._call,
            "send_action_goal": self._send_goal,
            "cancel_action_goal": self._cancel,
            "subscribe": self._subscribe,
            "unsubscribe": self._unsubscribe,
        }
        message: Message = {}
        try:
            message = dict(json.loads(text))
            if message.get("op") not in operations:
                raise InputError(f"the op must be one of {', '.join(operations)}")
            operations[message["op"]](message)
        except PibError as error:
            self._fail(message, error)
        except (ValueError, TypeError, KeyError, RecursionError, OverflowError) as error:
            self._fail(message, InputError(f"not a rosbridge request: {error!r}"))

    def _answer(self, request: Message, **answer: Any) -> None:
        names = {key: request[key] for key in ("id", "service", "action") if key in request}
        if self.is_open:
            self._outbox.put(names | answer)

    def _fail(self, request: Message, error: PibError) -> None:
        failure = {"values": str(error), "result": False, "error": error.kind}
        if request.get("op") == "call_service":
            self._answer(request, op="service_response", **failure)
        elif request.get("op") == "send_action_goal":
            self._answer(request, op="action_result", status=GoalStatus.STATUS_UNKNOWN, **failure)
        else:
            self._answer(request, op="status", level="error", msg=str(error))

    def _name(self, given: str, names: Collection[str]) -> str:
        if (name := str(given).removeprefix(self._prefix)) in names or given in names:
            return name if name in names else given
        raise InputError(f"pib's bridge has no {given}; it has {', '.join(map(self._full, names))}")

    def _full(self, name: str) -> str:
        return name if name.startswith("/") else self._prefix + name

    def _admit(self) -> None:
        if not self._requests.acquire(blocking=False):
            raise UnavailableError(f"{MAX_REQUESTS} requests are under way; wait for some to end")

    def _in_thread(self, request: Message, work: Callable[[], None], is_counted: bool) -> None:
        def run() -> None:
            try:
                work()
            except PibError as error:
                self._fail(request, error)
            except Exception as error:  # The client must not wait for ever.
                logging.getLogger(__name__).exception("a request has met a bug")
                self._fail(request, PibError(f"internal error: {error!r}; please report it"))
            finally:
                if is_counted:
                    self._requests.release()

        threading.Thread(target=run, daemon=True).start()

    def _call(self, message: Message) -> None:
        if (kind := str(message["service"]).lstrip("/")).startswith("rosapi/"):
            values = self._listing(kind.removeprefix("rosapi/"))
            self._answer(message, op="service_response", values=values, result=True)
            return
        name = self._name(message["service"], SERVICES)
        request = from_json(SERVICES[name].Request, message.get("args") or {})
        timeout = float(message.get("timeout") or 0)

        def call() -> None:
            service = self._client.service(name)
            response = service.send(request, timeout if timeout > 0 else SKETCH_TIMEOUT)
            self._answer(message, op="service_response", values=to_json(response), result=True)

        if is_counted := name != "stop":
            self._admit()
        self._in_thread(message, call, is_counted)

    def _listing(self, kind: str) -> Message:
        client = self._client
        if kind == "topics":
            names = [name for name in TOPICS if client.topic(name).has_publisher]
            types = [PATHS[TOPICS[name].__name__] for name in names]
            return {kind: list(map(self._full, names)), "types": types}
        if kind == "services":
            names = [name for name in SERVICES if client.service(name).is_ready()]
        elif kind == "action_servers":
            names = [name for name in ACTION_NAMES if client.action(name).is_ready()]
        else:
            raise InputError("of rosapi, pib's bridge has topics, services and action_servers")
        return {kind: list(map(self._full, names))}

    def _send_goal(self, message: Message) -> None:
        name, cancelled = self._name(message["action"], ACTION_NAMES), threading.Event()
        goal = from_json(ACTIONS[name].Goal, message.pop("args", None) or {})

        def tell(feedback: Any) -> None:
            self._answer(message, op="action_feedback", values=to_json(feedback))

        def finish(started: Future[RunningGoal]) -> None:
            try:
                running = started.result()
                result = {"values": to_json(running.wait(cancelled.is_set)), "result": True}
            finally:
                del self._goals[cancelled]
            self._answer(message, op="action_result", status=running.status, **result)

        self._admit()
        self._goals[cancelled] = message.get("id"), name
        listener = tell if message.get("feedback") else None
        started = self._in_order.submit(self._client.action(name).send, goal, listener)
        self._in_thread(message, lambda: finish(started), is_counted=True)

    def _cancel(self, message: Message) -> None:
        for cancelled, (goal_id, _) in list(self._goals.items()):
            if goal_id == message.get("id"):
                cancelled.set()

    def _subscribe(self, message: Message) -> None:
        topic = self._client.topic(name := self._name(message["topic"], TOPICS))
        period = float(message.get("throttle_rate") or 0) / 1000
        if not math.isfinite(period):
            raise InputError("throttle_rate must be a number of milliseconds")
        ids = {str(message.get("id"))}
        if other := self._subscriptions.get(message["topic"]):
            period, ids = min(period, other.period), ids | other.ids
        count = 0 if (is_latched := name in LATCHED_TOPICS) else topic.fetch()
        self._subscriptions[message["topic"]] = _Subscription(topic, is_latched, count, period, ids)
        self._outbox.put(None)

    def _unsubscribe(self, message: Message) -> None:
        if subscription := self._subscriptions.get(message["topic"]):
            subscription.ids.discard(str(message.get("id")))
            if not (subscription.ids and "id" in message):
                del self._subscriptions[message["topic"]]

    def _send_all(self) -> None:
        with suppress(ConnectionClosed):
            while self.is_open:
                answer = None
                with suppress(Empty):
                    answer = self._outbox.get(timeout=POLL_PERIOD if self._subscriptions else None)
                self._publish(at_once=answer is not None and "result" in answer)
                if answer:
                    self._send(answer)

    def _publish(self, at_once: bool) -> None:
        for name, each in list(self._subscriptions.items()):
            now = time.monotonic()
            is_due = now >= each.due or (at_once and each.is_latched)
            if is_due and (count := each.topic.fetch()) > each.count:
                each.count, each.due = count, now + each.period
                self._send({"op": "publish", "topic": name, "msg": to_json(each.topic.get())})

    def _send(self, message: Message) -> None:
        self._link.send(json.dumps(message, separators=(",", ":")))
