"""The classroom page as a running server."""

import logging
import select
import threading
from contextlib import ExitStack
from typing import Any

import waitress
from waitress import wasyncore

from pib_core.files import safe_name, user_folder
from pib_core.listening import Port
from pib_core.ros.client import Client
from pib_core.ros.transport import Transport
from pib_view.classroom.app import App
from pib_view.classroom.drafts import MAX_UPLOAD_BYTES, Drafts
from pib_view.classroom.lesson import Lesson
from pib_view.classroom.previews import Order
from pib_view.classroom.queue import Queue
from pib_view.settings import ClassroomSettings

LOOK_PERIOD = 0.2  # s
THREADS = 8
MAX_CONNECTIONS = 400  # A browser opens up to six, and Windows watches at most 512.
IDLE_TIMEOUT = 30  # s, after which a silent connection is closed


class Site:
    """Serves at once. `close` cancels a drawing that was started here; the queue keeps it."""

    def __init__(self, transport: Transport, settings: ClassroomSettings) -> None:
        self.client, self._closed = Client(transport), threading.Event()
        self.client.cancel_when, self._seconds = self._closed.is_set, settings.classroom_time
        with ExitStack() as cleanup:
            self._port = Port("classroom", settings.classroom_host, settings.classroom_port)
            cleanup.enter_context(self._port.socket)
            queue = Queue(
                user_folder("state") / safe_name(f"classroom{transport.namespace}".rstrip("/"))
            )
            cleanup.callback(queue.close)
            drafts, lesson = Drafts(self._order_for), Lesson(self.client, queue)
            cleanup.callback(drafts.close)
            self._app = App(self.client, drafts, queue, lesson)
            threads = [threading.Thread(target=self._serve, daemon=True)]
            threads.append(threading.Thread(target=self._look, args=(lesson, drafts), daemon=True))
            for thread in threads:
                thread.start()
            cleanup.callback(threads[0].join)
            self._cleanup = cleanup.pop_all()

    @property
    def pupils_url(self) -> str:
        """The link with which to join the queue, and to stop."""
        return f"{self._port.url('http')}{self._app.pupils.text}/"

    @property
    def teacher_url(self) -> str:
        """The link that may do all."""
        return f"{self._port.url('http')}{self._app.teacher.text}/"

    def close(self) -> None:
        """Close the port and all connections."""
        self._closed.set()
        self._cleanup.close()

    def _order_for(self, source: bytes | str, is_hurried: bool) -> Order:
        settings, profile = self.client.plan_settings(), self.client.profile().to_json()
        urdf = "" if (model := self.client.model()).is_pib else model.urdf
        return Order(source, profile, settings, self._seconds, is_hurried, urdf)

    def _look(self, lesson: Lesson, drafts: Drafts) -> None:
        while not self._closed.wait(LOOK_PERIOD):
            lesson.look()
            drafts.expire()

    def _serve(self) -> None:
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # A class always makes one.
        channels: dict[int, Any] = {}
        server = waitress.create_server(
            self._app,
            channels,
            sockets=[self._port.socket],
            threads=THREADS,
            connection_limit=MAX_CONNECTIONS,
            channel_timeout=IDLE_TIMEOUT,
            cleanup_interval=IDLE_TIMEOUT // 3,
            max_request_body_size=MAX_UPLOAD_BYTES + 1,
        )
        while not self._closed.is_set():  # Its own `run` ends only with the process.
            wasyncore.loop(LOOK_PERIOD, hasattr(select, "poll"), channels, count=1)
        server.task_dispatcher.shutdown()
        wasyncore.close_all(channels)
