"""A stand-in for rosbridge_server, to which a test adds the services and topics that it needs."""

import json
import logging
import random
import threading
import time
from collections import defaultdict, deque
from contextlib import suppress

from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

from tests.stand_ins.network import LOOPBACK, Network, in_background

# As measured on the real server with threads: a few calls wait for their new ROS client.
STALL_SHARE, STALL_TIME = 0.025, (0.08, 0.1)  # of the calls; s
QUIET = logging.getLogger(__name__)
QUIET.disabled = True  # Tests break connections on purpose.


def filled(given, blank):
    """Fill what a request omits from `blank`, and fail on an unknown field, as rosbridge does.

    In `blank`, a list holds one blank element.
    """
    if isinstance(blank, list):
        return [filled(element, blank[0]) for element in given or []]
    if not isinstance(blank, dict):
        if given is None:
            return blank
        if type(given) is not type(blank) and (type(given), type(blank)) != (int, float):
            raise TypeError(f"{given!r} is not of type {type(blank).__name__}")
        return type(blank)(given)
    for name in (given or {}).keys() - blank.keys():
        raise ValueError(f"the message type does not have a field {name}")
    return {name: filled((given or {}).get(name), value) for name, value in blank.items()}


class Subscription:
    """With a period, it sends at most that often, and then the newest message."""

    def __init__(self, client, topic, period):
        self._client, self._topic, self._period = client, topic, period
        self._newest, self._due = deque(maxlen=1), 0.0
        self._lock = threading.Lock()

    def offer(self, message):
        with self._lock:
            waits, delay = bool(self._newest), self._due - time.monotonic()
            self._newest.append(message)
        if not waits:
            threading.Timer(delay, self._send).start() if delay > 0 else self._send()

    def _send(self):
        with self._lock:
            message, self._due = self._newest.pop(), time.monotonic() + self._period
        with suppress(ConnectionClosed):
            self._client.send(json.dumps({"op": "publish", "topic": self._topic, "msg": message}))


class RosbridgeStandIn:
    """Like the real server, it runs one client's calls in turn or, with `threads`, side by side.

    Each of the next calls meets one of the `mishaps`: an error's text, or None to get no answer.
    """

    def __init__(self, latency=(0.0, 0.0), seed=0, threads=False):
        self.mishaps = deque()
        self.stalls = False
        self._threads, self._random = threads, random.Random(seed)
        self.published = defaultdict(list)  # what clients have published, by topic
        self._services = {}
        self._subscribers = defaultdict(dict)  # by topic and client
        self._closed = threading.Event()
        self._server = serve(
            self._attend,
            LOOPBACK,
            0,
            compression=None,
            ping_interval=None,
            max_size=None,
            max_queue=None,
            logger=QUIET,
        )
        in_background(self._server.serve_forever)
        self.network = Network(self._server.socket.getsockname()[1], latency, seed)
        self.address = f"{LOOPBACK}:{self.network.port}"

    def add_service(self, name, blank_request, answer):
        """Serve `answer(request)`, which returns the fields or None, and may block or raise."""
        self._services[name] = lambda request: answer(filled(request, blank_request))

    def has_subscriber(self, topic):
        return bool(self._subscribers[topic])

    def publish(self, topic, message):
        for subscription in list(self._subscribers[topic].values()):
            subscription.offer(message)

    def publish_every(self, period, topic, make_message):
        """Publish `make_message()`, unless it is None, once per period while anyone subscribes."""

        def repeat():
            while not self._closed.wait(period):
                if self.has_subscriber(topic) and (message := make_message()) is not None:
                    self.publish(topic, message)

        in_background(repeat)

    def close(self):
        self._closed.set()
        self.network.close()
        self._server.shutdown()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def _attend(self, client):
        with suppress(ConnectionClosed):
            for text in client:
                self._obey(client, json.loads(text))
        for clients in list(self._subscribers.values()):
            clients.pop(client, None)

    def _obey(self, client, order):
        match order["op"]:
            case "subscribe":
                topic, period = order["topic"], order.get("throttle_rate", 0) / 1000
                self._subscribers[topic][client] = Subscription(client, topic, period)
            case "unsubscribe":
                self._subscribers[order["topic"]].pop(client, None)
            case "publish":
                self.published[order["topic"]].append(order["msg"])
            case "call_service" if self._threads:
                in_background(self._respond, client, order)
            case "call_service":
                self._respond(client, order)

    def _respond(self, client, order):
        if self.stalls and self._random.random() < STALL_SHARE:
            time.sleep(self._random.uniform(*STALL_TIME))
        if response := self._call(order["service"], order.get("args")):
            with suppress(ConnectionClosed):  # Calls that have arrived are still run.
                client.send(json.dumps({**response, "id": order.get("id")}))

    def _call(self, service, request):
        response = {"op": "service_response", "service": service}
        with suppress(IndexError):
            mishap = self.mishaps.popleft()
            return mishap and {**response, "result": False, "values": mishap}
        if service not in self._services:
            return {**response, "result": False, "values": f"Service {service} does not exist"}
        try:
            values = self._services[service](request)
            return None if values is None else {**response, "result": True, "values": values}
        except Exception as error:
            return {**response, "result": False, "values": str(error)}
