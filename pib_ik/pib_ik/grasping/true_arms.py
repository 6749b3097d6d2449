"""Calibrated arms as one model, in which grasps are planned as commands."""

from dataclasses import replace

import numpy as np

from pib_core.gearing import geared_model
from pib_core.joints import ARMS, PARTS
from pib_core.model import RobotModel, rotation_by
from pib_core.profile import Profile
from pib_ik.correction import ArmModel, Calibration

# Palm down over the middle of the paper, where the sag of a grasp is taken.
USUAL_POSTURES = {"left": (46, -42, -61, 59, -25, 10), "right": (-46, -42, 61, 59, 25, 10)}


def calibration_of(profile: Profile, arm: str) -> Calibration | None:
    """Return what is known of an arm's errors over the board."""
    return Calibration.usable_for(profile.drawing_setup(arm, "fist"))


def true_model(model: RobotModel, profile: Profile) -> RobotModel:
    """Return a model that takes commands, and has each hand where it is over the true board."""
    for arm in ARMS:
        if errors := calibration_of(profile, arm):
            posture, paper = np.radians([USUAL_POSTURES[arm]]), errors.paper
            gearing = ArmModel(model, profile.drawing_setup(arm, "fist")).gearing(errors, posture)
            shift = np.eye(4)
            shift[:3, :3] = paper.axes.T @ rotation_by(errors.paper_turn).T @ paper.axes
            shift[:3, 3] = paper.center - shift[:3, :3] @ paper.to_base(errors.paper_shift)
            model = geared_model(model, gearing)
            shoulder = model.joints[PARTS[f"{arm}_arm"][0]]
            model = model.with_joints([replace(shoulder, origin=shift @ shoulder.origin)])
    return model
