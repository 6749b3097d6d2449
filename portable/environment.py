"""A virtual environment with the locked wheels."""

import fcntl
import importlib.util
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from portable.steps import ROOT, SetupError, fingerprint, run_unless_stamped, say

PYTHON_NAME = f"python{sys.version_info.major}.{sys.version_info.minor}"
SITE_PACKAGES = Path("lib", PYTHON_NAME, "site-packages")
LOG_TAIL_LINES = 15

# Left by a sourced ROS or by another environment; they would mix two sets of libraries.
FOREIGN_VARIABLES = (
    "_ROS_WHEELS_BOOTSTRAP_COMPLETE",
    "COLCON_PREFIX_PATH",
    "PYTHONHOME",
    "PYTHONPATH",
    "RMW_IMPLEMENTATION",
)


class Environment:
    """Everything that set-up makes, all of it below `home`."""

    def __init__(self, home: Path = ROOT / ".pib" / PYTHON_NAME) -> None:
        self.home = home
        self.prefix = home / "env"
        self.python = self.prefix / "bin" / "python"

    def variables(self) -> dict[str, str]:
        """Return the environment variables for a process in this environment."""
        variables = {
            key: value for key, value in os.environ.items() if key not in FOREIGN_VARIABLES
        }
        for key, folder in (("PATH", "bin"), ("LD_LIBRARY_PATH", "lib")):
            variables[key] = os.pathsep.join(
                filter(None, [str(self.prefix / folder), variables.get(key)])
            )
        variables["AMENT_PREFIX_PATH"] = variables["CMAKE_PREFIX_PATH"] = str(self.prefix)
        return variables

    @contextmanager
    def locked(self, name: str) -> Iterator[None]:
        """Wait for other runs that are at the same part of the set-up."""
        self.home.mkdir(parents=True, exist_ok=True)
        with (self.home / name).open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def run(self, *command: str | Path, failure: str) -> None:
        """Run a command quietly. If it fails, show the end of its output and raise SetupError."""
        log, variables = self.home / "setup.log", self.variables()
        with log.open("w") as output:
            status = subprocess.call(
                command, env=variables, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )
        if status != 0:
            tail = log.read_text(errors="replace").splitlines()[-LOG_TAIL_LINES:]
            print(*tail, sep="\n", file=sys.stderr)
            raise SetupError(f"{failure} (the whole output is in {log})")

    def create(self) -> None:
        """Make the environment, anew if the checkout has moved or its Python is gone."""
        stamp = self.home / "env.stamp"
        if not self.python.exists():
            stamp.unlink(missing_ok=True)
        run_unless_stamped(stamp, fingerprint([], str(self.prefix)), self._create)

    def install(self, lock_name: str) -> None:
        """Install the wheels in locks/LOCK_NAME.txt, unless that is done. Raises SetupError."""
        lock = ROOT / "portable" / "locks" / f"{lock_name}.txt"
        stamp = self.prefix / f"{lock_name}.stamp"
        run_unless_stamped(stamp, fingerprint([lock]), lambda: self._install(lock))

    def _create(self) -> None:
        if importlib.util.find_spec("ensurepip") is None:
            raise SetupError(f"Python lacks venv; run `sudo apt install {PYTHON_NAME}-venv`")
        say(f"making a Python environment in {self.prefix}")
        for folder in (self.prefix, self.home / "build", self.home / "interfaces"):
            shutil.rmtree(folder, ignore_errors=True)
        self.run(sys.executable, "-m", "venv", self.prefix, failure="could not make it")

    def _install(self, lock: Path) -> None:
        say(f"installing the libraries in {lock.relative_to(ROOT)}, which takes a minute or two")
        # pip would take a package that an interrupted run left half written for installed.
        unfinished = self.prefix / f"{lock.stem}.unfinished"
        repair = ["--force-reinstall"] if unfinished.exists() else []
        unfinished.touch()
        self.run(
            self.python,
            *("-m", "pip", "install", "--no-deps", *repair, "--requirement", str(lock)),
            failure="pip failed; check the network and the free disk space, then run this again",
        )
        unfinished.unlink()
