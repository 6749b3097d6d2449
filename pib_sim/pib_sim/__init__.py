"""The embedded simulators of pib: arm, paper, ink and camera."""

from pib_sim.flaws import FlawSettings
from pib_sim.ideal import IdealSimulator
from pib_sim.physics import PhysicsSimulator
from pib_sim.simulator import Simulator

__all__ = ["FlawSettings", "IdealSimulator", "PhysicsSimulator", "Simulator"]
