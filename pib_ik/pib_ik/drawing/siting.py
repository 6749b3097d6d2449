"""A pen and a place for the paper, for robots other than pib."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from pib_core.errors import UnreachableError
from pib_core.joints import ARMS, GRIPS
from pib_core.model import RobotModel
from pib_core.paper import PAPER_SIZES, Paper, Tool, Vector, default_tool, parse_paper_size
from pib_core.plan_settings import PlanSettings
from pib_core.profile import DrawingSetup, Profile
from pib_ik.drawing.workspace import Workspace


def profile_for(
    model: RobotModel, profile: Profile, settings: PlanSettings | None = None
) -> Profile:
    """Return the profile with the model's pen, and a paper that the chosen arm reaches.

    What the profile or the model says of either is kept, and pib's profile stays as it is.
    Raises InputError if the model has no arm, and UnreachableError if no sheet is in reach.
    """
    if model.is_pib:
        return profile
    settings, anatomy = settings or PlanSettings(), model.anatomy
    side, grip = settings.arm or profile.arm, settings.grip or profile.grip
    pens = {f"{arm}_{each}": default_tool(arm, each, model) for arm in ARMS for each in GRIPS}
    tools, key = pens | dict(profile.tools), f"{side}_{grip}"
    paper = profile.papers.get(key) or (anatomy.paper and Paper.from_dict(anatomy.paper))
    if not paper:
        size = parse_paper_size(settings.paper) if settings.paper else None
        paper = _site(model, tools[key], size)
    papers = {name: paper for name, tool in tools.items() if tool == tools[key]}
    return replace(profile, tools=tools, papers=papers | dict(profile.papers), calibrations={})


@lru_cache(maxsize=16)
def _site(model: RobotModel, tool: Tool, size: Vector | None) -> Paper:
    for each in [size] if size else [PAPER_SIZES[name] for name in ("A4", "A5", "A6")]:
        grid = np.array([(x, y) for x in (-0.5, 0, 0.5) for y in (-0.5, 0, 0.5)]) * each
        for ahead in (0.45, 0.55, 0.35, 0.24):
            paper = Paper((ahead, 0, 0), (0, -1, 0), (1, 0, 0), each)
            setup = DrawingSetup("left", "fist", tool, paper)
            if not Workspace(setup, model=model).drawing_faults(grid).any():
                return paper
    raise UnreachableError(f"{model.name} reaches no sheet; put a paper in the profile")
