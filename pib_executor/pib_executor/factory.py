"""Makes the backend that the settings name, importing only that one."""

from rclpy.node import Node

from pib_executor.backend import Backend
from pib_executor.settings import ExecutorSettings
from pib_executor.simulated import SimulatedBackend
from pib_sim.ideal import IdealSimulator


def make_backend(settings: ExecutorSettings, node: Node) -> Backend:
    settings.check_backend()
    if settings.backend == "rosbridge":
        from pib_executor.hardware.rosbridge import RosbridgeBackend

        return RosbridgeBackend(settings.robot)
    if settings.backend == "tinkerforge":
        from pib_executor.hardware.tinkerforge import TinkerforgeBackend

        return TinkerforgeBackend(settings.robot)
    if settings.backend == "webots":
        from pib_executor.webots import WebotsBackend

        return WebotsBackend(node)
    if settings.sim == "physics":
        from pib_executor.physics import PhysicsBackend

        return PhysicsBackend(node, settings.flaws if settings.flaws >= 0 else None)
    return SimulatedBackend(IdealSimulator())
