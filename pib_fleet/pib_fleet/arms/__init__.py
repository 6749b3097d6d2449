"""How an arm plans its actions, as stages that the fleet then plays. No time passes here.

All is in the model's root link. A plan that cannot be made raises a PibError with the reason.
Robots in the same stance share their trajectories, so do not change one.
"""

from pib_fleet.arms.drawing import ink_of, plan_draw, sketch_for
from pib_fleet.arms.handling import plan_pick, plan_place
from pib_fleet.arms.moving import check_joints, plan_joints, plan_tip
from pib_fleet.arms.stages import Release, Stage, Stance, Take

__all__ = [
    "Release",
    "Stage",
    "Stance",
    "Take",
    "check_joints",
    "ink_of",
    "plan_draw",
    "plan_joints",
    "plan_pick",
    "plan_place",
    "plan_tip",
    "sketch_for",
]
