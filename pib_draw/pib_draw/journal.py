"""A job's plan and progress on disk, from which it continues after a crash or a power cut."""

import fcntl
import os
import shutil
import time
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from pib_core.arrays import finite_array
from pib_core.errors import InputError
from pib_core.files import check_format, parse_json, read_bytes, reading, write_json
from pib_core.trajectory import Trajectory

FORMAT, VERSION = "pib-job", 1


@dataclass(frozen=True)
class Progress:
    """`exact` says that the arm came to rest at `plan_time`, so the ink ends just there."""

    name: str
    return_to: Mapping[str, float]
    single_pen: bool = False
    plan_time: float = 0.0
    exact: bool = True
    pen: int = 0  # index of the pen that is in the hand


class Journal:
    """One job's folder. It is locked while the job runs, so no other process takes it up."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            self.close()
            raise

    @classmethod
    def begin(cls, shelf: Path, plan: Trajectory, progress: Progress) -> "Journal":
        """Start a journal on a robot's shelf, in place of those of its unfinished jobs."""
        folder = shelf / f"{time.time_ns()}-{os.getpid()}"
        try:
            folder.mkdir(parents=True)
            journal = cls(folder)
        except OSError as error:
            raise InputError(f"cannot write {folder}: {error.strerror}") from None
        plan.save(folder / "plan.json")
        journal.record(progress)
        for abandoned in cls._unfinished(shelf):
            abandoned.discard()
        return journal

    @classmethod
    def latest(cls, shelf: Path) -> "Journal":
        for journal in cls._unfinished(shelf):
            return journal
        raise InputError("there is no paused or interrupted drawing to resume on this robot")

    @classmethod
    def _unfinished(cls, shelf: Path) -> Iterator["Journal"]:
        for file in sorted(shelf.glob("*/job.json"), reverse=True):
            try:
                journal = cls(file.parent)
            except OSError:
                continue
            yield journal

    def read(self) -> tuple[Trajectory, Progress]:
        file = self._folder / "job.json"
        data = read_bytes(file)
        with reading(file):
            document = parse_json(data)
            check_format(document, FORMAT, VERSION)
            progress = Progress(
                name=str(document["name"]),
                return_to={name: float(angle) for name, angle in document["return_to"].items()},
                single_pen=bool(document["single_pen"]),
                plan_time=float(finite_array(document["plan_time"], (), "plan_time")),
                exact=bool(document["exact"]),
                pen=int(document["pen"]),
            )
        return Trajectory.load(self._folder / "plan.json"), progress

    def record(self, progress: Progress) -> None:
        write_json(
            self._folder / "job.json", {"format": FORMAT, "version": VERSION, **asdict(progress)}
        )

    def discard(self) -> None:
        (self._folder / "job.json").unlink(missing_ok=True)
        shutil.rmtree(self._folder, ignore_errors=True)
        self.close()

    def close(self) -> None:
        if self._lock >= 0:
            os.close(self._lock)
            self._lock = -1
