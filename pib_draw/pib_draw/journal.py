"""A job's plan and progress on disk, from which it continues after a crash or a power cut."""

import os
import shutil
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from pib_core.address import same_robot
from pib_core.arrays import finite_array
from pib_core.errors import InputError
from pib_core.files import (
    check_format,
    parse_json,
    read_bytes,
    reading,
    safe_name,
    user_folder,
    write_json,
)
from pib_core.objects import SceneObject
from pib_core.trajectory import Trajectory

FORMAT, VERSION = "pib-job", 1


@dataclass(frozen=True)
class RackProgress:
    """What a job that fetches its pens knows of them. Pens are named as objects."""

    pens: Sequence[str]  # for each of the plan's
    kept: str = ""  # was in the hand at the start, and may stay there
    objects: Sequence[Mapping[str, Any]] = ()  # racks and pens, for nodes that have lost them
    measured: str = ""  # is in the hand with `offset`
    offset: Sequence[float] = (0.0, 0.0, 0.0)  # m in the palm, of its tip
    marks: int = 0  # places that are taken in the margin


@dataclass(frozen=True)
class Progress:
    """`exact` says that the arm came to rest at `plan_time`, so the ink ends just there."""

    name: str
    return_to: Mapping[str, float]
    single_pen: bool = False
    plan_time: float = 0.0
    exact: bool = True
    pen: int = 0  # index of the pen that is in the hand
    rack: RackProgress | None = None  # if the job fetches its pens


class Journal:
    """One job's folder. It is locked while the job runs, so no other process takes it up."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, -1
        if sys.platform == "win32":  # It cannot lock a folder, and runs only simulators.
            return
        import fcntl

        self._lock = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            self.close()
            raise

    @classmethod
    def begin(cls, jobs: Path, plan: Trajectory, progress: Progress) -> "Journal":
        """Start a journal in a robot's `jobs` folder, in place of those of its unfinished jobs."""
        folder = jobs / f"{time.time_ns()}-{os.getpid()}"
        try:
            folder.mkdir(parents=True)
            journal = cls(folder)
        except OSError as error:
            raise InputError(f"cannot write {folder}: {error.strerror}") from None
        plan.save(folder / "plan.json")
        journal.record(progress)
        for abandoned in cls._unfinished(jobs):
            abandoned.discard()
        return journal

    @classmethod
    def latest(cls, jobs: Path) -> "Journal":
        """Lock and return the newest unfinished job, or raise InputError."""
        for journal in cls._unfinished(jobs):
            return journal
        raise InputError(
            "there is no paused or interrupted drawing to resume on this robot; "
            "for another, give the --robot or --attach with which it was drawing"
        )

    @classmethod
    def _unfinished(cls, jobs: Path) -> Iterator["Journal"]:
        for file in sorted(jobs.glob("*/job.json"), reverse=True):
            try:
                journal = cls(file.parent)
            except OSError:
                continue
            yield journal

    def read(self) -> tuple[Trajectory, Progress]:
        """Return the plan and how far it is drawn, or raise InputError."""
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
                rack=_read_rack(document["rack"]) if document.get("rack") else None,
            )
        return Trajectory.load(self._folder / "plan.json"), progress

    def record(self, progress: Progress) -> None:
        """Replace the progress on disk, or raise InputError."""
        known = {key: value for key, value in asdict(progress).items() if value is not None}
        write_json(self._folder / "job.json", {"format": FORMAT, "version": VERSION, **known})

    def discard(self) -> None:
        """Delete the job, so that it cannot be resumed."""
        (self._folder / "job.json").unlink(missing_ok=True)
        shutil.rmtree(self._folder, ignore_errors=True)
        self.close()

    def close(self) -> None:
        if self._lock >= 0:
            os.close(self._lock)
            self._lock = -1


def _read_rack(entry: Mapping[str, Any]) -> RackProgress:
    for note in entry["objects"]:
        SceneObject(**note)  # raises if it is damaged
    return RackProgress(
        pens=list(map(str, entry["pens"])),
        kept=str(entry["kept"]),
        objects=list(entry["objects"]),
        measured=str(entry["measured"]),
        offset=finite_array(entry["offset"], (3,), "the pen's offset").tolist(),
        marks=int(entry["marks"]),
    )


def jobs_folder(robot: str, namespace: str) -> Path:
    """Return the folder of a robot's journals, which may bear another spelling of its address."""
    root, suffix = user_folder("state") / "jobs", namespace.rstrip("/")
    if robot.startswith("/"):  # A controller, whose nodes have a new namespace in each run.
        return root / safe_name(robot)
    used: dict[str, Path] = {}
    for file in sorted(root.glob("*/*/job.json"), key=lambda file: file.parent.name, reverse=True):
        address, slash, rest = unquote(file.parents[1].name).partition("/")
        if robot and address != "local" and slash + rest == suffix:
            used.setdefault(address, file.parents[1])
    own = root / safe_name((robot or "local") + suffix)
    return next((used[address] for address in same_robot(robot, used)), own)
