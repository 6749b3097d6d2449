"""What pupils have sent but not yet handed in: in memory alone, and within limits."""

import os
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from pib_core.errors import PibError
from pib_view.classroom.errors import RefusalError
from pib_view.classroom.previews import Order, Outcome, Worker

MAX_UPLOAD_BYTES = 12 * 2**20
MAX_WAITING_BYTES = 200 * 2**20
MAX_DRAFTS = 100
# In RATE_PERIOD. A whole class may share one address, so a device is known by a token of its own.
MAX_UPLOADS_OF_DEVICE, MAX_UPLOADS = 10, 150
RATE_PERIOD = 60.0  # s
LIFETIME = 15 * 60.0  # s
WORKERS = max(2, min(4, (os.cpu_count() or 1) - 1))


@dataclass(eq=False)
class Draft:
    """`source` is dropped as soon as `outcome` is final."""

    source: bytes | str
    outcome: Outcome | None = None
    is_taken: bool = False  # by a worker
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    sent_at: float = field(default_factory=time.monotonic)


class Drafts:
    """One for each device. `order_for` adds to a source how it will be drawn, and may wait."""

    def __init__(self, order_for: Callable[[bytes | str, bool], Order]) -> None:
        self._order_for, self._is_closed = order_for, False
        self._drafts: dict[str, Draft] = {}
        self._uploads: deque[tuple[float, str]] = deque()
        self._changed = threading.Condition()
        self._workers = [Worker() for _ in range(WORKERS)]
        for worker in self._workers:
            threading.Thread(target=self._work, args=(worker,), daemon=True).start()

    def add(self, device: str, source: bytes | str) -> Draft:
        """Replace a device's draft, or raise RefusalError and keep it."""
        with self._changed:
            self.expire()
            others = [draft for key, draft in self._drafts.items() if key != device]
            if sum(sender == device for _, sender in self._uploads) >= MAX_UPLOADS_OF_DEVICE:
                raise RefusalError("too_often")
            waiting = len(source) + sum(len(draft.source) for draft in others)
            if len(self._uploads) >= MAX_UPLOADS or len(others) >= MAX_DRAFTS:
                raise RefusalError("crowded")
            if waiting > MAX_WAITING_BYTES:
                raise RefusalError("crowded")
            self._uploads.append((time.monotonic(), device))
            self._drafts[device] = draft = Draft(source)
            self._changed.notify()
        return draft

    def of(self, device: str) -> Draft | None:
        """Return a device's draft."""
        return self._drafts.get(device)

    def drop(self, device: str | None = None) -> None:
        """Forget a device's draft, or all."""
        with self._changed:
            self._drafts = {k: v for k, v in self._drafts.items() if device not in (k, None)}

    def expire(self) -> None:
        """Forget the drafts that were left lying."""
        with self._changed:
            now = time.monotonic()
            self._drafts = {k: v for k, v in self._drafts.items() if now - v.sent_at < LIFETIME}
            while self._uploads and now - self._uploads[0][0] > RATE_PERIOD:
                self._uploads.popleft()

    def close(self) -> None:
        """End the workers."""
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        for worker in self._workers:
            worker.close()

    def _work(self, worker: Worker) -> None:
        while draft := self._take():
            try:
                # When a whole class sends at once, all get a first look before any gets more.
                is_hurried = draft.outcome is None and len(self._waiting()) > 0
                outcome = worker.preview_of(self._order_for(draft.source, is_hurried))
            except PibError:
                outcome = "no_robot"
            with self._changed:
                draft.outcome, draft.is_taken = outcome, False
                if not isinstance(outcome, bytes):
                    draft.source = b""

    def _waiting(self) -> list[Draft]:
        with self._changed:
            return [draft for draft in self._drafts.values() if draft.source and not draft.is_taken]

    def _take(self) -> Draft | None:
        """Wait for the oldest draft that shows nothing yet, or else only a first look."""
        with self._changed:
            self._changed.wait_for(lambda: self._is_closed or self._waiting())
            if self._is_closed:
                return None
            draft = min(self._waiting(), key=lambda each: (bool(each.outcome), each.sent_at))
            draft.is_taken = True
            return draft
