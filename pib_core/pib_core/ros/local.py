"""Servers and their clients in one process, which call each other directly. Needs no ROS."""

import logging
import threading
from collections import defaultdict
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import nullcontext
from typing import Any

from pib_core.ros.host import ActionServer, Goal, GoalHandler, ServiceHandler, Timer, run_handler
from pib_core.ros.interfaces import GoalStatus, ParameterValue, copied
from pib_core.ros.names import ACTIONS, LATCHED_TOPICS, SERVICES
from pib_core.ros.options import VALUE_FIELDS, Defaults
from pib_core.ros.transport import (
    DISCOVERY_TIMEOUT,
    Action,
    Ending,
    Listener,
    RunningGoal,
    Service,
    Topic,
    Transport,
)
from pib_core.settings import SomeSettings

PARAMETER_TYPES = {bool: 1, int: 2, float: 3, str: 4}


class LocalTransport(Transport):
    """What its LocalHosts offer. Each message is copied, so that no two servers share one."""

    is_immediate = True

    def __init__(self) -> None:
        self.services: dict[str, Callable[[Any], Any]] = {}
        self.actions: dict[str, _LocalActionServer] = {}
        self.topics: dict[str, _LocalTopic] = defaultdict(_LocalTopic)
        self.closed = threading.Event()

    def service(self, name: str) -> Service:
        return _LocalService(self, name)

    def action(self, name: str) -> Action:
        return _LocalAction(self, name)

    def topic(self, name: str, lossy: bool = False) -> "_LocalTopic":
        self.topics[name].name = name
        return self.topics[name]

    def listen(self, name: str, listener: Listener) -> None:
        (topic := self.topic(name)).listeners.append(listener)
        if name in LATCHED_TOPICS and topic.has_message:
            listener(topic.get())

    def provide(self, name: str, make: Callable[[], Any]) -> None:
        """Have a topic's message made whenever it is read. Call it before anyone subscribes."""
        self.topics[name] = _ProvidedTopic(make)


class LocalHost:
    """A `Host` that stands where the node `name` would. `values` are its parameters."""

    def __init__(self, transport: LocalTransport, name: str, values: Mapping[str, Any]) -> None:
        self.transport: Transport = transport
        self._local, self._values = transport, dict(values)
        self._turn = threading.RLock()  # Timers and quick handlers take turns, as in a node.
        if (service := f"{name}/get_parameters") in SERVICES:
            self.serve(service, self._get_parameters)

    def settings(self, kind: type[SomeSettings], read_only: bool = False) -> Defaults[SomeSettings]:
        given = {name: self._values[name] for name in vars(kind()).keys() & self._values}
        self._values |= vars(current := kind().changed(given))
        return Defaults(current)

    def serve(self, name: str, handler: ServiceHandler, may_wait: bool = False) -> None:
        def respond(request: Any) -> Any:
            response = SERVICES[name].Response()
            with nullcontext() if may_wait else self._turn:
                run_handler(self, lambda: handler(request, response), response)
            return response

        self._local.services[name] = respond

    def serve_action(
        self, name: str, handler: GoalHandler, on_accept: GoalHandler | None = None
    ) -> ActionServer:
        self._local.actions[name] = server = _LocalActionServer(self, name, handler, on_accept)
        if (service := f"{name}/_action/cancel_goal") in SERVICES:
            self.serve(service, lambda request, response: server.cancel_all())
        return server

    def publisher(self, name: str) -> Listener:
        (topic := self._local.topic(name)).is_published = True
        return topic.publish

    def timer(self, period: float, callback: Callable[[], None]) -> Timer:
        timer = _LocalTimer()

        def repeat() -> None:
            while not self._local.closed.wait(period):
                with self._turn:
                    if timer.runs:
                        callback()

        threading.Thread(target=repeat, daemon=True).start()
        return timer

    def log_news(self, text: str) -> None:
        logging.getLogger(__name__).info(text)

    def log_error(self, text: str) -> None:
        logging.getLogger(__name__).error(text)

    def _get_parameters(self, request: Any, response: Any) -> None:
        for value in map(self._values.__getitem__, request.names):
            kind = PARAMETER_TYPES[type(value)]
            response.values.append(ParameterValue(type=kind, **{VALUE_FIELDS[kind]: value}))


class _LocalTimer:
    runs = True

    def cancel(self) -> None:
        self.runs = False

    def reset(self) -> None:
        self.runs = True


class _LocalTopic(Topic):
    def __init__(self) -> None:
        self.is_published, self._count = False, 0
        self.listeners: list[Listener] = []

    @property
    def has_publisher(self) -> bool:
        return self.is_published

    def publish(self, message: Any) -> None:
        self._message = copied(message)
        self._count += 1
        for listener in self.listeners:
            listener(self._newest())

    def fetch(self) -> int:
        return self._count

    def _newest(self) -> Any:
        return copied(self._message)


class _ProvidedTopic(_LocalTopic):
    def __init__(self, make: Callable[[], Any]) -> None:
        super().__init__()
        self.is_published, self._make = True, make

    def fetch(self) -> int:
        self._count += 1
        return self._count

    def _newest(self) -> Any:
        return self._make()


class _LocalService(Service):
    def __init__(self, transport: LocalTransport, name: str) -> None:
        super().__init__(SERVICES[name], name)
        self._services = transport.services

    def is_ready(self) -> bool:
        return self.name in self._services

    def send(self, request: Any, timeout: float) -> Any:
        self.wait(min(timeout, DISCOVERY_TIMEOUT))
        return self._services[self.name](copied(request))


class _LocalAction(Action):
    def __init__(self, transport: LocalTransport, name: str) -> None:
        super().__init__(ACTIONS[name], name)
        self._servers = transport.actions

    def is_ready(self) -> bool:
        return self.name in self._servers

    def send(self, goal: Any, on_feedback: Listener | None) -> RunningGoal:
        self.wait()
        return self._servers[self.name].accept(goal, on_feedback or (lambda feedback: None))


class _LocalActionServer(ActionServer):
    def __init__(
        self, host: LocalHost, name: str, handler: GoalHandler, on_accept: GoalHandler | None
    ) -> None:
        super().__init__(handler, on_accept)
        self._host, self._name = host, name

    def accept(self, request: Any, on_feedback: Listener) -> RunningGoal:
        result, ending = ACTIONS[self._name].Result(), Future[Ending]()
        goal = Goal(copied(request), result, lambda feedback: on_feedback(copied(feedback)))

        def work() -> None:
            failure = run_handler(self._host, lambda: self._handler(goal), result)
            del self._goals[goal]
            if not failure:
                ending.set_result(Ending(GoalStatus.STATUS_SUCCEEDED, result))
            elif not hasattr(result, "success"):  # It has no place for the reason.
                ending.set_exception(failure)
            elif goal.cancelled.is_set():
                ending.set_result(Ending(GoalStatus.STATUS_CANCELED, result))
            else:
                ending.set_result(Ending(GoalStatus.STATUS_ABORTED, result))

        self._goals[goal] = goal
        self._on_accept(goal)
        threading.Thread(target=work, daemon=True).start()
        period = self._host.transport.poll_period
        return RunningGoal(self._name, ending, goal.cancelled.set, poll_period=period)
