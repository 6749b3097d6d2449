"""Set-up steps that run when their inputs change and finish after an interruption."""

import hashlib
import platform
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HAS_ROS_WHEELS = (sys.platform, platform.machine()) == ("linux", "x86_64") and sys.version_info < (
    3,
    14,
)


class SetupError(Exception):
    """The environment cannot be made. Not a PibError: this runs before pib_core can be imported."""


def say(text: str) -> None:
    """Tell the user on stderr, so that the command's own output stays clean."""
    print(f"pib: {text}", file=sys.stderr, flush=True)


def fingerprint(files: Iterable[Path], *words: str) -> str:
    """Return a hash of the files' names and contents, and of the words."""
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
