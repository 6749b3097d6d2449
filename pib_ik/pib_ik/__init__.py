"""Kinematics, collisions, timing and arm corrections."""

from pib_core.plan_settings import PlanSettings
from pib_ik.drawing.planner import sketch_to_trajectory

__all__ = ["PlanSettings", "sketch_to_trajectory"]
