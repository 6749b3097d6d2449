"""Kinematics, collisions, timing and arm corrections."""

from pib_core.catalogue import load_model
from pib_core.plan_settings import PlanSettings
from pib_ik.drawing.planner import sketch_to_trajectory
from pib_ik.kinematics.inverse import solve_ik

__all__ = ["PlanSettings", "load_model", "sketch_to_trajectory", "solve_ik"]
