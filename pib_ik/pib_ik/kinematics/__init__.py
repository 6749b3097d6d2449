"""Chains, Jacobians and solvers."""

from pib_ik.kinematics.objectives import FULL_POSE, PEN_AXIS, POSITION

__all__ = ["FULL_POSE", "PEN_AXIS", "POSITION"]
