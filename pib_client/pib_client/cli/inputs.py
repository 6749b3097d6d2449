"""The flags that say what to draw, and the sketch that they ask for."""

import argparse
from dataclasses import replace
from typing import Any

import pib_sketch
from pib_client.cli.flags import add_settings, given_settings
from pib_core.errors import InputError
from pib_core.paper import Paper
from pib_core.sketch import Sketch
from pib_sketch.settings import DRAWING_SETTINGS, SketchSettings, drawing_settings


def add_input(parser: argparse.ArgumentParser) -> None:
    """Add INPUT, --text, --camera and the sketch's settings."""
    parser.add_argument("input", nargs="?", metavar="INPUT", help="A picture, SVG or sketch file")
    parser.add_argument("--text", help="Write this text instead")
    parser.add_argument("--camera", metavar="TOPIC", help="Take the latest frame of this topic")
    add_settings(parser, SketchSettings, "sketch", without=DRAWING_SETTINGS)


def check_input(options: argparse.Namespace) -> None:
    if [options.input, options.text, options.camera].count(None) != 2:
        raise InputError("give one thing to draw: a file, --text or --camera")


def sketch_settings(options: argparse.Namespace, paper: Paper) -> dict[str, Any]:
    """Return the settings that were given, and those that follow from the paper and the plan."""
    from pib_ik.drawing.settings import PlanSettings

    plan = PlanSettings().changed(given_settings(options, PlanSettings))
    drawing = drawing_settings(paper.size, plan.margin, plan.pen_speed, plan.true_size)
    return given_settings(options, SketchSettings) | drawing


def sketch_from(options: argparse.Namespace, paper: Paper) -> Sketch:
    """Return the input's sketch. Only a camera's frame needs running nodes."""
    check_input(options)
    settings = sketch_settings(options, paper)
    if options.camera is not None:
        return _sketch_from_camera(options, settings)
    if options.text is not None:
        return pib_sketch.text_to_sketch(options.text, **settings)
    return pib_sketch.file_to_sketch(options.input, **settings)


def _sketch_from_camera(options: argparse.Namespace, settings: dict[str, Any]) -> Sketch:
    from pib_client.session import Session
    from pib_core.ros.messages import sketch_from_msg
    from pib_core.ros.parameters import options_msg
    from pib_interfaces.msg import SketchOptions
    from pib_interfaces.srv import ImageToSketch

    if getattr(options, "attach", None) is None:
        raise InputError("--camera needs the nodes that run beside the camera; add --attach")
    with Session.attach(options.attach) as session:
        response = session.service(ImageToSketch, "image_to_sketch").call(
            camera_topic=options.camera,
            options=options_msg(SketchOptions, SketchSettings, settings),
        )
    return replace(sketch_from_msg(response.sketch), warnings=tuple(response.warnings))
