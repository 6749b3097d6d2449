"""Set-up steps that run when their inputs change and finish after an interruption."""

import hashlib
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LOG_TAIL_LINES = 15


class SetupError(Exception):
    """The environment cannot be made. Not a PibError: this runs before pib_core can be imported."""


def say(text: str) -> None:
    print(f"pib: {text}", file=sys.stderr, flush=True)


def fingerprint(files: Iterable[Path], *words: str) -> str:
    digest = hashlib.sha256("\0".join(words).encode())
    for file in sorted(files):
        digest.update(f"\0{file.name}\0".encode() + file.read_bytes())
    return digest.hexdigest()


def run_unless_stamped(stamp: Path, inputs: str, step: Callable[[], None]) -> None:
    """Run `step` unless it has finished before with the same fingerprint of its inputs."""
    if stamp.is_file() and stamp.read_text() == inputs:
        return
    stamp.unlink(missing_ok=True)
    step()
    stamp.write_text(inputs)


def run_logged(
    command: Sequence[str | Path], variables: Mapping[str, str], log: Path, failure: str
) -> None:
    """Run a command quietly; if it fails, show the end of its output and then `failure`."""
    with log.open("w") as output:
        status = subprocess.call(
            command, env=variables, stdin=subprocess.DEVNULL, stdout=output, stderr=output
        )
    if status != 0:
        tail = log.read_text(errors="replace").splitlines()[-LOG_TAIL_LINES:]
        print(*tail, sep="\n", file=sys.stderr)
        raise SetupError(f"{failure} (the whole output is in {log})")
