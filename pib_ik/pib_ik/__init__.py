"""Kinematics, collisions, timing and arm corrections."""

from pib_core.catalogue import load_model
from pib_core.plan_settings import PlanSettings
from pib_ik.drawing.planner import sketch_to_trajectory

__all__ = ["PlanSettings", "load_model", "sketch_to_trajectory"]
