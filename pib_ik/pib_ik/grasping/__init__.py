"""Picking and placing: grasps that fit a shape, the ways to them, and running them."""

from pib_ik.grasping.choices import preferred_arms
from pib_ik.grasping.grasps import sign_of
from pib_ik.grasping.planner import Handling, blocked, hand_contacts, picks, placings
from pib_ik.grasping.spots import spots_for, spread

__all__ = [
    "Handling",
    "blocked",
    "hand_contacts",
    "picks",
    "placings",
    "preferred_arms",
    "sign_of",
    "spots_for",
    "spread",
]
