"""The planner's programs, each in a process of its own that ends with the work."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from pib_core.errors import TimedOutError, UnavailableError, import_extra

POLL_SECONDS = 0.003


def package_folder(name: str) -> Path | None:
    """Return where a package is installed, without importing it."""
    spec = find_spec(name)
    folders = list(spec.submodule_search_locations or ()) if spec else []
    return Path(folders[0]).resolve() if folders else None


def python_command(package: str, statement: str) -> list[str]:
    """Return a command that runs a statement beside one package, with no slow site set-up."""
    folder = package_folder(package) or Path(import_extra(package, "tasks").__path__[0])
    code = f"import runpy, sys; sys.path.append({str(folder.parent)!r}); {statement}"
    return [sys.executable, "-I", "-S", "-c", code]


@dataclass
class Workshop:
    """The folder and the time that one search has."""

    folder: Path
    time_limit: float
    started: float
    check_cancelled: Callable[[], None]

    @property
    def seconds_left(self) -> float:
        """The time until the limit."""
        return self.started + self.time_limit - time.monotonic()

    def check(self) -> None:
        """Raise if the search is cancelled or out of time."""
        self.check_cancelled()
        if self.seconds_left <= 0:
            raise TimedOutError(
                f"no plan was found within the time limit of {self.time_limit:g} s; "
                "allow more time, or ask for less"
            )

    @contextmanager
    def start(self, command: list[str], input_name: str = "") -> Iterator[subprocess.Popen[bytes]]:
        """Run a program in the folder until the block ends."""
        source = self.folder / input_name if input_name else Path(os.devnull)
        with source.open("rb") as stdin, (self.folder / "log").open("wb") as log:
            try:
                # In a session of its own, Ctrl-C reaches only us and does not look like a crash.
                process = subprocess.Popen(
                    command,
                    cwd=self.folder,
                    stdin=stdin,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )
            except OSError as error:
                raise UnavailableError(f"cannot start the planner: {error}") from None
            try:
                self._limit(process.pid)
                yield process
            finally:
                process.kill()
                process.wait()

    def wait(self, process: subprocess.Popen[bytes], seconds: float = math.inf) -> int | None:
        """Return a program's exit status, or None if it still runs after these seconds."""
        end = time.monotonic() + seconds
        while process.poll() is None and time.monotonic() < end:
            self.check()
            time.sleep(POLL_SECONDS)
        return process.returncode

    def last_words(self) -> str:
        """Return the end of what the last program wrote."""
        return " ".join((self.folder / "log").read_text(errors="replace").splitlines()[-3:])

    def _limit(self, pid: int) -> None:
        """Leave the robot half of the memory, and end the program even if we are killed."""
        if sys.platform == "linux":
            import resource

            memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
            seconds = int(min(max(self.seconds_left, 0), 1e9)) + 2
            for kind, limit in ((resource.RLIMIT_AS, memory), (resource.RLIMIT_CPU, seconds)):
                with suppress(OSError, ValueError):  # It has ended, or has a lower limit.
                    resource.prlimit(pid, kind, (limit, limit))
