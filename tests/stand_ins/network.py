"""A stretch of network in front of a stand-in: late, uneven, and breakable."""

import queue
import random
import socket
import threading
import time
from contextlib import suppress

LOOPBACK = "127.0.0.1"


def in_background(work, *arguments):
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def hang_up(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
    connection.close()


class Listener:
    """Hands each connection to a free loopback port to `serve`, in a thread of its own."""

    def __init__(self, serve):
        self._socket = socket.create_server((LOOPBACK, 0))
        self.port = self._socket.getsockname()[1]
        self._connections = set()
        in_background(self._accept, serve)

    def hang_up(self):
        for connection in list(self._connections):
            hang_up(connection)

    def close(self):
        hang_up(self._socket)
        self.hang_up()

    def _accept(self, serve):
        def attend(connection):
            with connection, suppress(OSError):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                serve(connection)
            self._connections.discard(connection)

        with suppress(OSError):
            while True:
                connection, _ = self._socket.accept()
                self._connections.add(connection)
                in_background(attend, connection)


class Network:
    """Relays `port` to a server. Data reaches it in order, each piece `latency` (low, high) late.

    Answers come back at once, so the whole round trip is spent before the robot acts.
    """

    def __init__(self, server_port, latency=(0.0, 0.0), seed=0):
        self.latency = latency
        self._server_port = server_port
        self._random = random.Random(seed)
        self._broken = False
        self._listener = Listener(self._relay)
        self.port = self._listener.port

    def cut(self, silently=False):
        """Reset all connections, or let them fall silent as a pulled cable does, until `mend`."""
        self._broken = True
        if not silently:
            self._listener.hang_up()

    def mend(self):
        self._listener.hang_up()
        self._broken = False

    def close(self):
        self._listener.close()

    def _relay(self, client):
        if self._broken:
            return
        with socket.create_connection((LOOPBACK, self._server_port)) as server:
            server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            under_way = queue.SimpleQueue()
            in_background(self._collect, client, under_way)
            in_background(self._answer, server, client)
            while piece := under_way.get():
                due, data = piece
                if (wait := due - time.monotonic()) > 0:
                    time.sleep(wait)
                if not self._broken:
                    server.sendall(data)
            hang_up(server)

    def _collect(self, client, under_way):
        with suppress(OSError):
            while data := client.recv(2**16):
                under_way.put((time.monotonic() + self._random.uniform(*self.latency), data))
        under_way.put(None)

    def _answer(self, server, client):
        with suppress(OSError):
            while data := server.recv(2**16):
                if not self._broken:
                    client.sendall(data)
        hang_up(client)
