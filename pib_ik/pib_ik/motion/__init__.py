"""Targets, the routes to them, the queues, and the gate that all motion passes."""

from pib_ik.motion.checks import Checks
from pib_ik.motion.gate import Gate, Request
from pib_ik.motion.planner import SpeedLimits
from pib_ik.motion.target_solver import TargetSolution, solve_target
from pib_ik.motion.targets import Target

__all__ = ["Checks", "Gate", "Request", "SpeedLimits", "Target", "TargetSolution", "solve_target"]
