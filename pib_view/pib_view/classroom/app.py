"""The page's requests, and who may make which. The first part of each path is a secret."""

import io
import re
import unicodedata
from collections.abc import Callable
from dataclasses import asdict
from http import HTTPStatus
from pathlib import Path
from typing import Any

import segno
from flask import Flask, Response, abort, g, jsonify, request
from werkzeug.exceptions import RequestEntityTooLarge

from pib_core.errors import PibError, UnavailableError
from pib_core.listening import Secret
from pib_core.ros.client import Client
from pib_view.classroom.drafts import MAX_UPLOAD_BYTES, Drafts
from pib_view.classroom.errors import RefusalError
from pib_view.classroom.lesson import Lesson
from pib_view.classroom.previews import Outcome, Preview
from pib_view.classroom.queue import Entry, Queue

MAX_NAME, MAX_TEXT = 30, 200  # characters
FILES = {
    "": "text/html",
    "page.css": "text/css",
    "page.js": "text/javascript",
    "pad.js": "text/javascript",
    "texts.js": "text/javascript",
}
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data: blob:; frame-ancestors 'none'; base-uri 'none'; "
        "form-action 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
NO_ENTRY = "Scan the QR code that your teacher shows.\nScanne den QR-Code deiner Lehrkraft.\n"
JOINERS = "\u200c\u200d"  # invisible, but part of emoji and of some scripts


class App(Flask):
    """A pupil's requests reach the robot only through `stop`."""

    def __init__(self, client: Client, drafts: Drafts, queue: Queue, lesson: Lesson) -> None:
        super().__init__(__name__, static_folder=None)
        self.teacher, self.pupils = Secret(), Secret("pupils")
        self._drafts, self._queue, self._lesson = drafts, queue, lesson
        self.config["MAX_CONTENT_LENGTH"] = MAX_UPLOAD_BYTES
        for_all: dict[str, Callable[..., Any]] = {
            "GET ": self._file,
            "GET static/<name>": self._file,
            "GET invitation": self._invitation,
            "GET state": self._state,
            "GET previews/<entry_id>": self._preview,
            "PUT draft": self._upload,
            "DELETE draft": lambda: drafts.drop(g.device),
            "PUT entries/<entry_id>": self._join,
            "DELETE entries/<entry_id>": self._remove,
            "POST stop": client.stop,
        }
        for_teacher: dict[str, Callable[..., Any]] = {
            "POST entries/<entry_id>/start": self._start,
            "POST entries/<entry_id>/move": self._move,
            "DELETE entries": self._clear,
            "POST continue": lesson.continue_drawing,
            "POST pause": client.pause,
            "POST resume": client.resume,
            "POST cancel": client.cancel_job,
            "POST release": client.release,
        }
        for route, handler in (for_all | for_teacher).items():
            method, path = route.split(" ")
            view = self._guarded(handler, route in for_teacher)
            self.add_url_rule(f"/<secret>/{path}", route, view, methods=[method])
        self.register_error_handler(PibError, _failure)
        self.register_error_handler(
            RequestEntityTooLarge, lambda _: _failure(RefusalError("too_large"))
        )
        self.register_error_handler(HTTPStatus.NOT_FOUND, lambda _: _no_entry(HTTPStatus.NOT_FOUND))
        self.after_request(_secured)

    def _guarded(self, handler: Callable[..., Any], is_teachers: bool) -> Callable[..., Any]:
        def view(secret: str, **parts: str) -> Any:
            g.is_teacher = self.teacher.matches(secret)
            if not (g.is_teacher or (self.pupils.matches(secret) and not is_teachers)):
                return _no_entry(HTTPStatus.FORBIDDEN)
            g.device = request.args.get("device", "")[:64]
            return handler(**parts) or {}

        return view

    def _file(self, name: str = "") -> Response:
        if name not in FILES:
            abort(HTTPStatus.NOT_FOUND)
        file = Path(__file__).with_name("static") / (name or "index.html")
        return Response(file.read_bytes(), mimetype=FILES[name])

    def _state(self) -> dict[str, Any]:
        state = self._queue.state
        entries = [
            {"id": e.id, "name": e.name, "seconds": e.seconds, "is_own": e.device == g.device}
            for e in state.entries
        ]
        return {
            "is_teacher": g.is_teacher,
            "robot": asdict(self._lesson.robot),
            "failure": self._lesson.failure if g.is_teacher else "",
            "entries": entries,
            "begun": state.begun,
            "needs_paper": state.needs_paper,
            "draft": self._draft_state(),
            # Under the pupils' own secret, since it is shown to all with the address bar.
            "invitation": f"../{self.pupils.text}/invitation",
            "max_bytes": MAX_UPLOAD_BYTES,
        }

    def _draft_state(self) -> dict[str, Any] | None:
        if (draft := self._drafts.of(g.device)) is None:
            return None
        told: dict[str, Any] = {"id": draft.id, "error": ""}
        if isinstance(outcome := draft.outcome, Preview):
            return told | {"seconds": outcome.seconds, "is_partial": outcome.is_partial}
        if isinstance(outcome, bytes):
            return told | {"has_first_look": True}
        return told | {"error": outcome or ""}

    def _preview(self, entry_id: str) -> Response:
        shown = self._outcome(entry_id)
        if not isinstance(shown, Preview | bytes):
            shown = self._queue.png(self._own_entry(entry_id))
        return Response(shown.png if isinstance(shown, Preview) else shown, mimetype="image/png")

    def _upload(self) -> dict[str, str]:
        data, is_text = request.get_data(cache=False), request.args.get("kind") == "text"
        source = data.decode(errors="replace") if is_text else data
        if is_text and len(source) > MAX_TEXT:
            raise RefusalError("too_long")
        if not source:
            raise RefusalError("blank")
        return {"id": self._drafts.add(g.device, source).id}

    def _join(self, entry_id: str) -> None:
        """Sent twice, as after a lost reply, it still joins once."""
        if not (name := _plain_name(request.get_data()[: 16 * MAX_NAME].decode(errors="ignore"))):
            raise RefusalError("name")
        if isinstance(preview := self._outcome(entry_id), Preview):
            entry = Entry(entry_id, name, g.device, preview.seconds)
            self._queue.add(entry, preview, g.is_teacher)
            self._drafts.drop(g.device)
        else:
            self._own_entry(entry_id)

    def _remove(self, entry_id: str) -> None:
        if entry_id == self._queue.state.begun and not g.is_teacher:
            raise RefusalError("busy")
        self._lesson.remove(self._own_entry(entry_id))

    def _clear(self) -> None:
        self._lesson.remove(*self._queue.state.entries)
        self._drafts.drop()

    def _start(self, entry_id: str) -> None:
        self._lesson.start(self._own_entry(entry_id), request.args.get("paper") == "fresh")

    def _move(self, entry_id: str) -> None:
        self._queue.move(self._own_entry(entry_id), request.args.get("to", 0, int))

    def _invitation(self) -> Response:
        svg, link = io.BytesIO(), f"{request.host_url}{self.pupils.text}/"
        segno.make_qr(link).save(svg, kind="svg", omitsize=True, light="white")
        return Response(svg.getvalue(), mimetype="image/svg+xml")

    def _outcome(self, draft_id: str) -> Outcome | None:
        draft = self._drafts.of(g.device)
        return draft.outcome if draft and draft.id == draft_id else None

    def _own_entry(self, entry_id: str) -> Entry:
        """To the teacher, all are their own."""
        entry = self._queue.entry(entry_id)
        if entry is None or not (g.is_teacher or entry.device == g.device):
            raise RefusalError("gone")
        return entry


def _plain_name(text: str) -> str:
    """Leave out what is invisible or would turn the text around it."""
    words = re.sub(r"\s+", " ", text)
    shown = (c for c in words if c in JOINERS or unicodedata.category(c) not in ("Cc", "Cf"))
    return "".join(shown).strip(" " + JOINERS)[:MAX_NAME]


def _failure(error: PibError) -> tuple[Response, int]:
    if isinstance(error, RefusalError):
        too_many = error.code in ("too_often", "crowded", "queue_full", "enough")
        status = HTTPStatus.TOO_MANY_REQUESTS if too_many else HTTPStatus.CONFLICT
        if error.code == "too_large":
            status = HTTPStatus.REQUEST_ENTITY_TOO_LARGE
        return jsonify(error=error.code), status
    code = "no_robot" if isinstance(error, UnavailableError) else "failed"
    return jsonify(error=code, detail=str(error) * g.is_teacher), HTTPStatus.SERVICE_UNAVAILABLE


def _no_entry(status: int) -> Response:
    return Response(NO_ENTRY, status, mimetype="text/plain")


def _secured(response: Response) -> Response:
    response.headers.update(HEADERS)
    return response
