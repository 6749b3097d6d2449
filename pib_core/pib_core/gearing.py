"""How far the joints of a calibrated arm truly turn, for those who see only its commands.

Read as angles, the commands for an arm that turns a tenth too little would reach into its torso.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pib_core.arrays import finite_array
from pib_core.errors import InputError
from pib_core.model import RobotModel
from pib_core.profile import SCALES

# For some joints a scale and an offset (rad): true angle = scale x command + offset.
# A trajectory of such commands has it in its metadata, as "gearing".
Gearing = Mapping[str, Sequence[float]]


def geared_model(model: RobotModel, gearing: Gearing) -> RobotModel:
    """Return a model that takes commands and moves as the true arm does, or raise InputError."""
    if not isinstance(gearing, Mapping) or not gearing.keys() <= model.joints.keys():
        raise InputError("a trajectory's gearing must map joints to a scale and an offset")
    joints = []
    for name, values in gearing.items():
        scale, offset = finite_array(values, (2,), f"the gearing of {name}").tolist()
        if not SCALES[0] <= scale <= SCALES[1]:
            raise InputError(f"the gearing of {name} needs a scale from {SCALES[0]} to {SCALES[1]}")
        joints.append(replace(model.joints[name], multiplier=scale, offset=offset))
    return model.with_joints(joints) if joints else model
