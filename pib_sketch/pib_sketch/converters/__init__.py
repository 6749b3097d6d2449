"""Libraries that read users' files, each run as a script in a process of its own.

A damaged or huge file can then neither crash nor stall a node. A script reads standard input and
writes standard output; it refuses a file with `sys.exit("refused: ...")`.
"""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from pib_core.errors import InputError

TIME_LIMIT = 30  # s
MEMORY_LIMIT = 4 * 2**30  # bytes of address space, where the system can limit it
REFUSAL = "refused: "


def convert(script: str, kind: str, data: bytes, *arguments: object) -> bytes:
    """Return what a script here makes of the data, or raise InputError. `kind` is for messages."""
    command = [sys.executable, "-S", Path(__file__).with_name(f"{script}.py"), *arguments]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
        "PYTHONUTF8": "1",
        "OPENBLAS_NUM_THREADS": "1",  # Its threads' buffers would count against the limit.
    }
    pipe = subprocess.PIPE
    with subprocess.Popen(
        list(map(str, command)), stdin=pipe, stdout=pipe, stderr=pipe, env=environment
    ) as process:
        try:
            if sys.platform == "linux":
                import resource

                with suppress(OSError, ValueError):  # A lower limit holds already.
                    resource.prlimit(process.pid, resource.RLIMIT_AS, (MEMORY_LIMIT,) * 2)
            output, errors = process.communicate(data, TIME_LIMIT)
        except subprocess.TimeoutExpired:
            raise InputError(
                f"the {kind} is over the time limit of {TIME_LIMIT} s for reading; simplify it"
            ) from None
        finally:
            process.kill()
    if not process.returncode:
        return output
    cause = (errors.decode(errors="replace").strip().splitlines() or ["its reader failed"])[-1]
    if cause.startswith(REFUSAL):
        raise InputError(cause.removeprefix(REFUSAL))
    raise InputError(f"the {kind} is damaged or too complex ({cause[:150]}); save it again")
