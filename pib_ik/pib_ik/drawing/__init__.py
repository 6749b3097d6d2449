"""From a sketch to a timed plan."""

from pib_ik.drawing.placing import in_mm
from pib_ik.drawing.planner import plan_drawing
from pib_ik.drawing.posture import Posture
from pib_ik.drawing.reach import ReachMap, largest_sheet, reachable_sheet
from pib_ik.drawing.reach_picture import render_reach
from pib_ik.drawing.siting import profile_for, whereabouts
from pib_ik.drawing.workspace import Workspace

__all__ = [
    "Posture",
    "ReachMap",
    "Workspace",
    "in_mm",
    "largest_sheet",
    "plan_drawing",
    "profile_for",
    "reachable_sheet",
    "render_reach",
    "whereabouts",
]
