"""pib reach"""

import argparse
import math
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np

from pib_bringup import SystemSettings
from pib_client.cli.connection import add_settings, chosen_model, given_settings
from pib_client.cli.terminal import warn
from pib_core.errors import InputError, UnreachableError
from pib_core.files import write_whole
from pib_core.model import RobotModel
from pib_core.motors import offline_model
from pib_core.paper import Paper
from pib_core.plan_settings import PlanSettings, setup_for
from pib_core.profile import DrawingSetup, Profile
from pib_ik.drawing import (
    ReachMap,
    Workspace,
    in_mm,
    largest_sheet,
    profile_for,
    render_reach,
    whereabouts,
)

MM = 1000  # per metre
FARTHEST = 2000  # mm that a height or a distance may be


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", default="reach.png", metavar="FILE.png", help="The picture's file"
    )
    parser.add_argument("--paper", help="Find a place for this size: A3 to A6, or WxH in mm")
    parser.add_argument("--profile", metavar="FILE", help="The robot's profile file")
    parser.add_argument("--save", action="store_true", help="Store the sheet in the profile")
    board = parser.add_argument_group("the board (by default as in the profile)")
    board.add_argument(
        "--table-height",
        type=float,
        metavar="MM",
        help="Its height in the root link, where pib's shoulders are at 836",
    )
    board.add_argument("--slope", type=float, metavar="DEG", help="0 is a table, 90 an easel")
    board.add_argument(
        "--distance",
        type=float,
        metavar="MM",
        help="From the robot's axis to a slope, at that height",
    )
    add_settings(parser, PlanSettings, "plan", only=("arm", "grip", "lift"))
    add_settings(parser, SystemSettings, "which robot", only=("model", "tip"))


def run(options: argparse.Namespace) -> None:
    _check_files(options)
    given = given_settings(options, PlanSettings) | {"paper": options.paper or ""}
    settings, model = PlanSettings().changed(given), chosen_model(options)
    profile = _profile(options).for_model(model)
    setup = setup_for(profile_for(model, profile, settings), settings)
    workspace = Workspace(setup, settings, offline_model(profile, model))
    workspace = workspace.on(_on_board(setup.paper, options, model))
    sheet = _sheet(workspace, keep_size=bool(options.paper))
    lines = directions(sheet, setup, workspace.model, largest=not options.paper)
    reach = ReachMap.survey(workspace.on(sheet))
    write_whole(options.output, render_reach(reach, sheet, workspace.model, lines))
    print(*lines, f"The picture is in {options.output}", sep="\n")
    if options.save:
        _save(sheet, setup, profile, options)


def _check_files(options: argparse.Namespace) -> None:
    if Path(options.output).suffix.lower() != ".png":
        raise InputError(f"the picture is saved as .png, not as {options.output}; change the name")
    if options.save and not options.profile:
        raise InputError("--save needs a file to save to; add --profile FILE")


def _profile(options: argparse.Namespace) -> Profile:
    if not options.profile or (options.save and not Path(options.profile).expanduser().exists()):
        return Profile()
    return Profile.load(options.profile)


def _on_board(paper: Paper, options: argparse.Namespace, model: RobotModel) -> Paper:
    """Move the paper onto the board that the flags describe."""
    center, least = list(paper.center), 0 if model.is_pib else -FARTHEST
    for axis, flag, value in (
        (0, "--distance", options.distance),
        (2, "--table-height", options.table_height),
    ):
        if value is not None:
            if not least <= value <= FARTHEST:
                raise InputError(f"{flag} must be from {least} to {FARTHEST} mm, not {value:g}")
            center[axis] = value / MM
    if options.slope is not None:
        if not 0 <= options.slope <= 90:
            raise InputError(f"--slope must be from 0 to 90 deg, not {options.slope:g}")
        slope = math.radians(options.slope)
        paper = replace(paper, right=(0, -1, 0), up=(math.cos(slope), 0, math.sin(slope)))
    return replace(paper, center=tuple(center))


def _sheet(workspace: Workspace, keep_size: bool) -> Paper:
    """Return the largest sheet or, with `keep_size`, the paper in the middle of that."""
    setup, model = workspace.setup, workspace.model
    # Another arm's paper was placed with more care than the search below takes.
    half = np.divide(setup.paper.size, 2)
    is_placed = not model.is_pib and not ReachMap.survey(workspace, half).faults.any()
    sheet = None if is_placed and keep_size else largest_sheet(workspace)
    if is_placed and (sheet is None or sheet.size[0] < setup.paper.size[0]):
        return setup.paper
    if sheet is None and not model.is_pib:
        raise UnreachableError(
            f"{model.name} cannot draw on a board there; try another --table-height (in mm), "
            "--slope or --distance, or leave them out"
        )
    if sheet is None:
        raise UnreachableError(
            f"the {setup.arm} {setup.grip} cannot draw on a board there; try another "
            "--table-height (in mm, such as 620), --slope, --distance or --grip"
        )
    if keep_size and sheet.size[0] < setup.paper.size[0]:
        raise UnreachableError(
            f"a sheet of {in_mm(setup.paper.size)} is out of reach on this board; "
            f"up to {in_mm(sheet.size)} would fit"
        )
    return replace(sheet, size=setup.paper.size) if keep_size else sheet


def directions(sheet: Paper, setup: DrawingSetup, model: RobotModel, largest: bool) -> list[str]:
    """Say where the sheet lies, from places on the robot that a ruler can be held against."""
    title = "The largest sheet" if largest else "The sheet"
    if not model.is_pib:
        how, ahead_of, aside_of = whereabouts(model, replace(setup, paper=sheet))
        return [
            f"{title} for {model.name}: {in_mm(sheet.size)}.",
            f"Put it {how},",
            f"{ahead_of}, {aside_of}.",
        ]
    torso = model.links[model.root].collisions
    chest = max(shape.origin[0, 3] + shape.size[0] / 2 for shape in torso)
    shoulder = model.chain(setup.tool.link)[0].origin[2, 3]
    ahead, aside, above = MM * np.subtract(sheet.center, (chest, 0, shoulder))
    slope = math.degrees(np.arccos(sheet.axes[2, 2].clip(-1, 1)))
    return [
        f"{title} for the {setup.arm} {setup.grip}: "
        f"{in_mm(sheet.size)}, {f'sloping at {slope:.0f} deg' if slope >= 0.5 else 'lying flat'}.",
        f"Put its centre {ahead:.0f} mm in front of pib's chest, "
        f"{abs(aside):.0f} mm to pib's {'left' if aside > 0 else 'right'} of the middle,",
        f"and {abs(above):.0f} mm {'above' if above > 0 else 'below'} the axis of the shoulders.",
    ]


def _save(sheet: Paper, setup: DrawingSetup, profile: Profile, options: argparse.Namespace) -> None:
    replace(profile, papers={**profile.papers, setup.key: sheet}).save(options.profile)
    named = ((flag, getattr(options, flag)) for flag in ("model", "tip", "profile"))
    flags = " ".join(f"--{flag} {shlex.quote(value)}" for flag, value in named if value)
    flags += f" --arm {setup.arm}" * (setup.arm != profile.arm)
    flags += f" --grip {setup.grip}" * (setup.grip != profile.grip)
    print(f"Saved the sheet. To draw on it: pib draw INPUT {flags}")
    if setup.calibration is not None and sheet != profile.papers.get(setup.key):
        warn(["the calibration was made for the paper's old place; run `pib calibrate` again"])
