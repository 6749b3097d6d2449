"""The executor node, noting when each command reaches its backend.

python -m benchmarks.executor_probe LOG.npy
"""

import sys
import time
from array import array
from unittest.mock import patch

import numpy as np

from pib_core.arrays import Array
from pib_executor import node
from pib_executor.simulated import SimulatedBackend


def main(log: str) -> None:
    """Save a row for each command: its time on the monotonic clock, and the head's angle."""
    rows, command = array("d"), SimulatedBackend.command

    def timed_command(self: SimulatedBackend, positions: Array) -> None:
        rows.extend((time.monotonic(), positions[0]))
        command(self, positions)

    with (
        patch.object(SimulatedBackend, "command", timed_command),
        patch("os.sched_setscheduler", side_effect=PermissionError),  # as for most users
    ):
        node.main()
    np.save(log, np.reshape(rows, (-1, 2)))


if __name__ == "__main__":
    main(sys.argv[1])
