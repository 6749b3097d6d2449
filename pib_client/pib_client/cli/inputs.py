"""pib sketch and plan, and the flags that say what to draw."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import pib_sketch
from pib_bringup import SystemSettings
from pib_client.cli.connection import (
    add_attach,
    add_settings,
    attach,
    chosen_model,
    given_settings,
    is_attaching,
    load_profile,
)
from pib_client.cli.preflight import saved_preview, warn_with_preview
from pib_client.cli.terminal import clock_time
from pib_client.planning import profile_with_paper, sketch_settings_of
from pib_core.errors import InputError
from pib_core.joints import ARMS
from pib_core.plan_settings import DRAWING_SETTINGS, PlanSettings
from pib_core.profile import Profile
from pib_core.render import SUFFIXES, checked_output, save_sketch
from pib_core.sketch import Sketch
from pib_sketch import SketchSettings

ROBOT_FLAGS = ("model", "tip", "profile")


def add_input(parser: argparse.ArgumentParser) -> None:
    """Add INPUT, --text, --camera and the sketch's settings."""
    parser.add_argument(
        "input", nargs="?", metavar="INPUT", help="A picture, SVG, PDF, DXF or sketch file"
    )
    parser.add_argument("--text", help="Write this text instead")
    parser.add_argument("--camera", metavar="TOPIC", help="Take the latest frame of this topic")
    add_settings(parser, SketchSettings, "sketch", without=DRAWING_SETTINGS)


def check_input(options: argparse.Namespace) -> None:
    """Raise InputError unless exactly one input is given."""
    if [options.input, options.text, options.camera].count(None) != 2:
        raise InputError("give one thing to draw: a file, --text or --camera")


def sketch_settings(options: argparse.Namespace, profile: Profile) -> dict[str, Any]:
    """Return the settings that were given, and those that follow from the paper and the plan."""
    given = given_settings(options, SketchSettings) | given_settings(options, PlanSettings)
    return sketch_settings_of(profile, given)


def sketch_from(options: argparse.Namespace, profile: Profile) -> Sketch:
    """Return the input's sketch. Only a camera's frame needs running nodes."""
    check_input(options)
    settings = sketch_settings(options, profile)
    if options.camera is not None:
        return _sketch_from_camera(options, settings)
    if options.text is not None:
        return pib_sketch.text_to_sketch(options.text, **settings)
    return pib_sketch.file_to_sketch(options.input, **settings)


def _sketch_from_camera(options: argparse.Namespace, settings: dict[str, Any]) -> Sketch:
    from pib_core.ros.interfaces import SketchOptions
    from pib_core.ros.messages import sketch_from_msg
    from pib_core.ros.options import options_msg

    if not is_attaching(options):
        raise InputError(
            "--camera needs the nodes that run beside the camera; add --attach or --url"
        )
    with attach(options) as session:
        fields = SketchOptions.get_fields_and_field_types().keys() & settings.keys()
        message = options_msg(
            SketchOptions, SketchSettings, {name: settings[name] for name in fields}
        )
        response = session.sketch({"camera_topic": options.camera}, message, None)
    return replace(sketch_from_msg(response.sketch), warnings=tuple(response.warnings))


def add_sketch(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE", help=f"One of {', '.join(SUFFIXES)}"
    )
    parser.add_argument("--paper", help="A4, A5, or WxH in mm (default: the profile's)")
    parser.add_argument("--arm", choices=ARMS, help="The arm whose paper in the profile counts")
    add_settings(parser, SystemSettings, "robot", only=ROBOT_FLAGS)
    add_attach(parser)


def sketch(options: argparse.Namespace) -> None:
    output, given = checked_output(options.output), given_settings(options, PlanSettings)
    profile = profile_with_paper(chosen_model(options), load_profile(options), given)
    result = sketch_from(options, profile)
    settings = SketchSettings().changed(sketch_settings(options, profile))
    save_sketch(result, output, settings.pen_width, settings.scale_for)
    is_picture = output.suffix.lower() != ".json"
    warn_with_preview(result.warnings, lambda: output if is_picture else saved_preview(result))
    print(f"{len(result.strokes)} stroke{'s' * (len(result.strokes) != 1)} in {output}")


def add_plan(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE.json", help="The plan's file"
    )
    add_settings(parser, PlanSettings, "plan")
    add_settings(parser, SystemSettings, "robot", only=ROBOT_FLAGS)
    add_attach(parser)


def plan(options: argparse.Namespace) -> None:
    from pib_ik import sketch_to_trajectory

    if Path(options.output).suffix.lower() != ".json":
        raise InputError(f"a plan is saved as .json, not as {options.output}; change the name")
    _check_output(options)
    given, model = given_settings(options, PlanSettings), chosen_model(options)
    profile = load_profile(options)
    source = sketch_from(options, profile_with_paper(model, profile, given))
    result = sketch_to_trajectory(source, profile, model=model, **given)
    warn_with_preview(
        [*source.warnings, *result.metadata["warnings"]], lambda: saved_preview(source)
    )
    result.save(options.output)
    print(
        f"Planned {len(source.strokes)} strokes in {len(result.times)} points. "
        f"The robot takes {clock_time(result.duration)}. Saved {options.output}"
    )


def _check_output(options: argparse.Namespace) -> None:
    output = Path(options.output)
    if options.input and output.exists() and output.resolve() == Path(options.input).resolve():
        raise InputError(f"the plan would replace its input {options.input}; choose another name")
