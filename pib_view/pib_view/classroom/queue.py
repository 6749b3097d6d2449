"""The pupils' drawings in their order, on disk. It holds their strokes, never their pictures."""

import re
import threading
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import filelock

from pib_core.arrays import finite_array
from pib_core.errors import InputError, UnavailableError
from pib_core.files import check_format, parse_json, read_bytes, reading, write_json, write_whole
from pib_view.classroom.errors import RefusalError
from pib_view.classroom.previews import Preview

FORMAT, VERSION = "pib-queue", 1
MAX_ENTRIES, MAX_ENTRIES_OF_DEVICE = 100, 2
ID = "[0-9a-f]{16}"


@dataclass(frozen=True)
class Entry:
    """A drawing that waits, and the device that may take it back."""

    id: str
    name: str
    device: str
    seconds: float


@dataclass(frozen=True)
class State:
    """`begun` is the id of the entry that has the sheet. A used sheet `needs_paper`."""

    entries: tuple[Entry, ...] = ()
    begun: str = ""
    needs_paper: bool = False


class Queue:
    """A change is on disk before it shows in `state`, or it raises InputError."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._file, self._changing = folder, folder / "queue.json", threading.RLock()
        self._claim = filelock.FileLock(folder / "lock", blocking=False, thread_local=False)
        try:
            folder.mkdir(0o700, parents=True, exist_ok=True)
            self._claim.acquire()
        except filelock.Timeout:
            raise UnavailableError(
                "a classroom page is served from here already; use its links, or end it first"
            ) from None
        except OSError as error:
            raise InputError(f"cannot keep the queue in {folder}: {error.strerror}") from None
        try:
            self.state = _read(self._file) if self._file.exists() else State()
        except InputError:
            self.close()
            raise
        self._delete_unlisted()

    def close(self) -> None:
        """Let another process open the queue."""
        self._claim.release()

    def entry(self, entry_id: str) -> Entry | None:
        """Return the entry with this id."""
        return next((entry for entry in self.state.entries if entry.id == entry_id), None)

    def sketch_file(self, entry: Entry) -> bytes:
        """Return the content of an entry's pib-sketch file."""
        return read_bytes(self._folder / f"{entry.id}.json")

    def png(self, entry: Entry) -> bytes:
        """Return an entry's preview."""
        return read_bytes(self._folder / f"{entry.id}.png")

    def add(self, entry: Entry, preview: Preview, is_teachers: bool = False) -> None:
        """Put an entry last, unless it is there. Raises RefusalError at a limit."""
        with self._changing:
            entries = self.state.entries
            if self.entry(entry.id):
                return
            if len(entries) >= MAX_ENTRIES:
                raise RefusalError("queue_full")
            own = sum(other.device == entry.device for other in entries)
            if own >= MAX_ENTRIES_OF_DEVICE and not is_teachers:
                raise RefusalError("enough")
            try:
                preview.sketch.save(self._folder / f"{entry.id}.json")
                write_whole(self._folder / f"{entry.id}.png", preview.png)
                self.change(entries=(*entries, entry))
            finally:
                self._delete_unlisted()

    def move(self, entry: Entry, place: int) -> None:
        """Put an entry at this index."""
        with self._changing:
            if entry in (entries := list(self.state.entries)):
                entries.remove(entry)
                entries.insert(min(max(place, 0), len(entries)), entry)
                self.change(entries=tuple(entries))

    def remove(self, *ids: str) -> None:
        """Take entries out, and delete their files."""
        with self._changing:
            kept = tuple(entry for entry in self.state.entries if entry.id not in ids)
            self.change(entries=kept, begun="" if self.state.begun in ids else self.state.begun)
            self._delete_unlisted()

    def change(self, **changes: Any) -> None:
        """Replace fields of the state."""
        with self._changing:
            state = replace(self.state, **changes)
            write_json(self._file, {"format": FORMAT, "version": VERSION, **asdict(state)}, 1)
            self.state = state

    def _delete_unlisted(self) -> None:
        """This also clears what a power cut has left between two writes."""
        for file in self._folder.iterdir():
            is_ours = re.fullmatch(ID, file.stem) or file.suffix == ".part"
            if is_ours and not self.entry(file.stem):
                with suppress(OSError):
                    file.unlink()


def _read(file: Path) -> State:
    data = read_bytes(file)
    with reading(f"{file} (delete it to begin with an empty queue)"):
        check_format(document := parse_json(data), FORMAT, VERSION)
        entries = []
        for each in document["entries"]:
            if not re.fullmatch(ID, each["id"]):
                raise InputError(f"{each['id']!r} is not an entry's id")
            seconds = float(finite_array(each["seconds"], (), "seconds"))
            entries.append(Entry(each["id"], str(each["name"]), str(each["device"]), seconds))
        return State(tuple(entries), str(document["begun"]), bool(document["needs_paper"]))
