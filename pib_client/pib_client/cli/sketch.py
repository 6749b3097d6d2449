"""pib sketch"""

import argparse
import re
from pathlib import Path

import numpy as np

from pib_client.cli.connection import add_attach, load_profile
from pib_client.cli.inputs import add_input, sketch_from, sketch_settings
from pib_client.cli.terminal import warn
from pib_core.errors import InputError
from pib_core.files import write_whole
from pib_core.joints import ARMS
from pib_core.render import render_png, render_svg
from pib_core.sketch import Sketch
from pib_sketch import SketchSettings

SUFFIXES = (".json", ".svg", ".png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE", help=f"One of {', '.join(SUFFIXES)}"
    )
    parser.add_argument("--paper", help="A4, A5, or WxH in mm (default: the profile's)")
    parser.add_argument("--arm", choices=ARMS, help="The arm whose paper in the profile counts")
    parser.add_argument("--profile", metavar="FILE", help="The robot's profile file")
    add_attach(parser)


def run(options: argparse.Namespace) -> None:
    output = Path(options.output)
    if output.suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot tell what to write to {output}; end it in {', '.join(SUFFIXES)}")
    paper = load_profile(options).drawing_setup(options.arm, paper_size=options.paper).paper
    sketch = sketch_from(options, paper)
    warn(sketch.warnings)
    _save(sketch, output, SketchSettings().changed(sketch_settings(options, paper)))
    print(f"{len(sketch.strokes)} stroke{'s' * (len(sketch.strokes) != 1)} in {output}")


def _save(sketch: Sketch, output: Path, settings: SketchSettings) -> None:
    if output.suffix.lower() == ".json":
        sketch.save(output)
        return
    is_svg = output.suffix.lower() == ".svg"
    render = render_svg if is_svg else render_png
    # A preview shows the pen's line as wide as it will be beside the drawing on paper.
    extent = np.ptp(np.concatenate(sketch.strokes), axis=0)
    scale = settings.scale_for(extent.tolist() if extent.any() else sketch.size)
    scale = (is_svg and sketch.true_size) or scale
    strokes = [stroke * scale for stroke in sketch.strokes]
    size = [side * scale for side in sketch.size]
    colors = [_color_of(sketch.pens[pen]) for pen in sketch.stroke_pens]
    write_whole(output, render(strokes, size, settings.pen_width, colors=colors))


def _color_of(pen: str) -> str:
    code = re.search(r"#[0-9a-f]{6}$", pen)
    return code[0] if code else "black"
