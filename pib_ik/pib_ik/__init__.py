"""Kinematics, collisions, timing and arm corrections."""

from pib_ik.drawing.planner import sketch_to_trajectory
from pib_ik.drawing.settings import PlanSettings

__all__ = ["PlanSettings", "sketch_to_trajectory"]
