"""The backend that drives an embedded simulator."""

import threading

import numpy as np

from pib_core.arrays import Array
from pib_core.joints import HOME, MOTORS
from pib_core.paper import Paper, Tool
from pib_executor.backend import Backend, Limits
from pib_sim.simulator import Simulator


class SimulatedBackend(Backend):
    """Like a real pib, it reports the angles that were commanded."""

    burst = 100

    def __init__(self, simulator: Simulator) -> None:
        self._simulator, self._lock = simulator, threading.Lock()
        self._positions = np.array([HOME[name] for name in MOTORS])

    def connect(self) -> None:
        """The simulator is always there."""

    def positions(self) -> Array:
        return self._positions

    def command(self, positions: Array) -> None:
        with self._lock:
            self._positions = positions
            self._simulator.step(positions, self.period)

    def limits(self) -> Limits:
        return Limits.of_model()

    def set_pen(self, tool: Tool, paper: Paper, new_sheet: bool) -> None:
        with self._lock:
            self._simulator.set_pen(tool, paper, new_sheet)

    def ink(self) -> list[Array]:
        with self._lock:
            return self._simulator.ink()
