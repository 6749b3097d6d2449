"""From a picture to a trajectory in this process, without ROS or a robot."""

import os
from collections.abc import Mapping
from typing import Any

from pib_core.catalogue import load_model
from pib_core.errors import InputError
from pib_core.files import PathLike
from pib_core.model import RobotModel
from pib_core.plan_settings import DRAWING_SETTINGS, PlanSettings, sketch_settings_for
from pib_core.profile import Profile
from pib_core.sketch import Sketch
from pib_core.trajectory import Trajectory
from pib_sketch.settings import SketchSettings


def split_settings(settings: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return those of the settings that are the sketch's, and those that are the plan's."""
    plan_names = [declared.name for declared in PlanSettings.declarations()]
    sketch_names = [d.name for d in SketchSettings.declarations() if d.name not in DRAWING_SETTINGS]
    for name in settings.keys() - {*sketch_names, *plan_names}:
        raise InputError(
            f"there is no setting {name!r}; try {', '.join(sketch_names + plan_names)}"
        )
    return (
        {name: settings[name] for name in sketch_names if name in settings},
        {name: settings[name] for name in plan_names if name in settings},
    )


def sketch_settings_of(profile: Profile, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the sketch's own settings, and those that follow from the paper and the plan's."""
    for_sketch, for_plan = split_settings(settings)
    return for_sketch | sketch_settings_for(profile, PlanSettings().changed(for_plan))


def profile_with_paper(model: RobotModel, profile: Profile, settings: Mapping[str, Any]) -> Profile:
    """Return the profile with the paper that this robot will draw on, for a sketch to suit."""
    if model.is_pib:  # Its paper is known, so a sketch need not load the planner.
        return profile
    from pib_ik.drawing import profile_for

    return profile_for(model, profile, PlanSettings().changed(split_settings(settings)[1]))


def to_sketch(source: Any, profile: Profile, settings: Mapping[str, Any]) -> Sketch:
    """Return the sketch of any input, made for the profile's paper. Raises InputError."""
    import pib_sketch

    if isinstance(source, Sketch):
        return source
    for_sketch = sketch_settings_of(profile, settings)
    if isinstance(source, str | os.PathLike | bytes):
        return pib_sketch.file_to_sketch(source, **for_sketch)
    return pib_sketch.image_to_sketch(source, **for_sketch)


def generate_trajectory(
    image: Any,
    *,
    profile: Profile | PathLike | None = None,
    model: RobotModel | PathLike = "pib",
    **settings: Any,
) -> Trajectory:
    """Plan the drawing of a file, bytes, NumPy array, PIL image or Sketch. Nothing moves.

    `model` is the robot, or its name or file.
    `settings` are those of sketches and plans, in SI units.
    """
    from pib_ik import sketch_to_trajectory

    if not isinstance(profile, Profile):
        profile = Profile() if profile is None else Profile.load(profile)
    model = model if isinstance(model, RobotModel) else load_model(model)
    sketch = to_sketch(image, profile_with_paper(model, profile, settings), settings)
    return sketch_to_trajectory(sketch, profile, model=model, **split_settings(settings)[1])
