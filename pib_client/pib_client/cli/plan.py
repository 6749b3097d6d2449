"""pib plan"""

import argparse
from pathlib import Path

from pib_bringup.nodes import SystemSettings
from pib_client.cli.connection import add_attach, load_profile
from pib_client.cli.flags import add_settings, given_settings
from pib_client.cli.inputs import add_input, sketch_from
from pib_client.cli.terminal import clock_time, warn
from pib_core.errors import InputError
from pib_ik.drawing.settings import PlanSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE.json", help="The plan's file"
    )
    add_settings(parser, PlanSettings, "plan")
    add_settings(parser, SystemSettings, "robot", only=("profile",))
    add_attach(parser)


def run(options: argparse.Namespace) -> None:
    from pib_ik import sketch_to_trajectory

    if Path(options.output).suffix.lower() != ".json":
        raise InputError(f"a plan is saved as .json, not as {options.output}; change the name")
    check_output(options)
    given = given_settings(options, PlanSettings)
    settings, profile = PlanSettings().changed(given), load_profile(options)
    paper = profile.drawing_setup(settings.arm, settings.grip, settings.paper).paper
    sketch = sketch_from(options, paper)
    plan = sketch_to_trajectory(sketch, profile, **given)
    warn(dict.fromkeys([*sketch.warnings, *plan.metadata["warnings"]]))
    plan.save(options.output)
    print(
        f"Planned {len(sketch.strokes)} strokes in {len(plan.times)} points. "
        f"The robot takes {clock_time(plan.duration)}. Saved {options.output}"
    )


def check_output(options: argparse.Namespace) -> None:
    output = Path(options.output)
    if options.input and output.exists() and output.resolve() == Path(options.input).resolve():
        raise InputError(f"the plan would replace its input {options.input}; choose another name")
