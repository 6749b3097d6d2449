"""Calibrated arms as one model, in which grasps are planned as commands."""

from dataclasses import replace

import numpy as np

from pib_core.gearing import geared_model
from pib_core.joints import ARMS, PARTS
from pib_core.model import RobotModel, rotation_by
from pib_core.objects import SceneObject
from pib_core.profile import Profile
from pib_ik.correction import ArmModel, Calibration
from pib_ik.grasping.grasps import sample_grasps
from pib_ik.grasping.reaching import Reacher

USUAL_BLOCK = SceneObject("block", "box", np.full(3, 0.04))  # The arm's sag is that of its grasps.
USUAL_GRASPS = 64


def calibration_of(profile: Profile, arm: str) -> Calibration | None:
    """Return what is known of an arm's errors over the board."""
    return Calibration.usable_for(profile.drawing_setup(arm, "fist"))


def true_model(model: RobotModel, profile: Profile) -> RobotModel:
    """Return a model that takes commands, and has each hand where it is over the true board."""
    for arm in ARMS:
        if errors := calibration_of(profile, arm):
            paper, random = errors.paper, np.random.default_rng(0)
            block = USUAL_BLOCK.at(paper.to_base([0, 0, USUAL_BLOCK.size[2] / 2]))
            postures = sample_grasps(Reacher(model, arm), block, USUAL_GRASPS, random).postures
            postures = postures if len(postures) else np.zeros((1, 6))
            gearing = ArmModel(model, profile.drawing_setup(arm, "fist")).gearing(errors, postures)
            shift = np.eye(4)
            shift[:3, :3] = paper.axes.T @ rotation_by(errors.paper_turn).T @ paper.axes
            shift[:3, 3] = paper.center - shift[:3, :3] @ paper.to_base(errors.paper_shift)
            model = geared_model(model, gearing)
            shoulder = model.joints[PARTS[f"{arm}_arm"][0]]
            model = model.with_joints([replace(shoulder, origin=shift @ shoulder.origin)])
    return model
