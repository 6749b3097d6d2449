"""The physics simulator as a backend, with the eyes and hands of a person beside its board."""

import numpy as np
from numpy.typing import NDArray
from rclpy.node import Node

from pib_core.ros.messages import packed
from pib_core.ros.parameters import Parameters
from pib_core.ros.serving import serve
from pib_executor.simulated import SimulatedBackend
from pib_interfaces.srv import StandBy
from pib_sim.flaws import FlawSettings
from pib_sim.physics import PhysicsSimulator


class PhysicsBackend(SimulatedBackend):
    settling_time = 0.3
    has_camera = True

    def __init__(self, node: Node, flaws_seed: int | None) -> None:
        bounds = Parameters(node, FlawSettings, read_only=True).current
        self._physics = PhysicsSimulator(flaws_seed, bounds)
        super().__init__(self._physics)
        serve(node, StandBy, "executor/stand_by", self._stand_by)

    def camera(self) -> NDArray[np.uint8]:
        with self._lock:
            return self._physics.camera()

    def _stand_by(self, request: StandBy.Request, response: StandBy.Response) -> None:
        with self._lock:
            if request.sheet:
                self._physics.lay_sheet(bytes(request.sheet))
            response.tip, response.touching = self._physics.watch_pen()
            if request.photo:
                response.photo = packed("B", np.frombuffer(self._physics.phone_photo(), np.uint8))
