"""The backends that drive the embedded simulators."""

import threading
from collections.abc import Collection

import numpy as np

from pib_core.arrays import Array
from pib_core.camera import Pixels
from pib_core.catalogue import load_model
from pib_core.files import read_bytes
from pib_core.model import RobotModel, pib_model
from pib_core.objects import Objects, SceneObject
from pib_core.paper import Paper, Tool
from pib_core.ros.host import Host
from pib_core.ros.interfaces import StandBy
from pib_core.ros.messages import packed
from pib_executor.backend import Backend
from pib_executor.settings import ExecutorSettings, PropSettings
from pib_sim import FlawSettings, IdealSimulator, PhysicsSimulator, Simulator


class SimulatedBackend(Backend):
    """Like a real pib, it reports the angles that were commanded."""

    burst = 100

    def __init__(self, simulator: Simulator, model: RobotModel | None = None) -> None:
        self.model = model = model or pib_model()
        self._simulator, self._lock = simulator, threading.Lock()
        self._positions = np.array([model.anatomy.home[name] for name in model.motors])

    def connect(self) -> None:
        """The simulator is always there."""

    def positions(self) -> Array:
        return self._positions

    def command(self, positions: Array) -> None:
        with self._lock:
            self._positions = positions
            self._simulator.step(positions, self.period)

    def set_pen(self, tool: Tool, paper: Paper, new_sheet: bool) -> None:
        with self._lock:
            self._simulator.set_pen(tool, paper, new_sheet)

    def ink(self) -> list[Array]:
        with self._lock:
            return self._simulator.ink()

    def set_objects(self, objects: Objects, remove: Collection[str] | None = None) -> None:
        with self._lock:
            self._simulator.set_objects(objects, remove)

    def objects(self) -> dict[str, SceneObject]:
        with self._lock:
            return self._simulator.objects()

    def finger_currents(self) -> dict[str, float]:
        with self._lock:
            return self._simulator.finger_currents()


class PhysicsBackend(SimulatedBackend):
    """Also serves `executor/stand_by`, the eyes and hands of a person beside the board."""

    settling_time = 0.3
    has_camera = True

    def __init__(self, host: Host, flaws_seed: int | None, harder: bool) -> None:
        bounds = host.settings(FlawSettings, read_only=True).current
        self._physics = PhysicsSimulator(flaws_seed, bounds, harder)
        props = host.settings(PropSettings, read_only=True).current
        if props.sitter:
            self._physics.seat(read_bytes(props.sitter))
        super().__init__(self._physics)
        host.serve("executor/stand_by", self._stand_by)

    def camera(self) -> Pixels:
        with self._lock:
            return self._physics.camera()

    def _stand_by(self, request: StandBy.Request, response: StandBy.Response) -> None:
        with self._lock:
            if request.sheet:
                self._physics.lay_sheet(bytes(request.sheet))
            response.tip, response.touching = self._physics.watch_pen()
            if request.photo:
                response.photo = packed("B", np.frombuffer(self._physics.phone_photo(), np.uint8))


def simulated_backend(host: Host, settings: ExecutorSettings) -> SimulatedBackend:
    """Return the embedded simulator that the settings choose."""
    if settings.sim == "physics":
        seed = settings.flaws if settings.flaws >= 0 else None
        return PhysicsBackend(host, seed, settings.harder)
    model = load_model(settings.model, settings.tip)
    return SimulatedBackend(IdealSimulator(model), model)
