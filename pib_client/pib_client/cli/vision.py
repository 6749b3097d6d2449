"""pib find, learn and forget"""

import argparse
import io
import math
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pib_vision
from pib_client.cli.connection import (
    add_connection,
    add_settings,
    connect,
    given_settings,
    is_attaching,
)
from pib_client.cli.terminal import stop_key, warn
from pib_core.camera import HEAD_CAMERA
from pib_core.errors import InputError
from pib_core.files import write_json, write_whole
from pib_vision.settings import VisionSettings

if TYPE_CHECKING:
    from pib_vision import Detection, Detections


def add_find(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("picture", nargs="?", metavar="PICTURE")
    purpose = "Look through the head camera, or the camera of this topic"
    source.add_argument("--camera", nargs="?", const=HEAD_CAMERA, metavar="TOPIC", help=purpose)
    source.add_argument("--table", action="store_true", help="Turn the head to the paper, and look")
    source.add_argument(
        "--follow", action="store_true", help="Keep the head turned to the nearest face"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="A .json, or a .png with the boxes")
    parser.add_argument(
        "--region",
        nargs=4,
        type=float,
        metavar=("LEFT", "TOP", "WIDTH", "HEIGHT"),
        help="Look only at these pixels",
    )
    add_settings(parser, VisionSettings, "detectors")
    add_connection(parser)


def find(options: argparse.Namespace) -> None:
    if options.follow:
        _follow(options)
        return
    settings = given_settings(options, VisionSettings)
    detectors, suffix = VisionSettings().changed(settings).detectors, _output_suffix(options)
    if options.picture is not None:
        picture = options.picture
        found = pib_vision.find(picture, region=options.region, **settings)
    else:
        from pib_client.looking import face_table, look

        with connect(options, "executor", *["ik"] * options.table) as session:
            if not is_attaching(options) and session.may_have_camera:
                pib_vision.fetch_models(detectors)  # Here, its progress shows.
            if options.table and session.may_have_camera:
                face_table(session)
            found, picture = look(
                session,
                options.camera or HEAD_CAMERA,
                suffix == ".png",
                region=options.region,
                **settings,
            )
    warn(found.warnings)
    print(*map(_line, found) if found else ["Nothing found."], sep="\n")
    if suffix:
        _save(found, picture, options.output)


def _output_suffix(options: argparse.Namespace) -> str:
    if options.output is None:
        return ""
    output = Path(options.output).expanduser()
    if output.suffix.lower() not in (".json", ".png"):
        raise InputError(f"cannot tell what to write to {options.output}; end it in .json or .png")
    if options.picture and output.resolve() == Path(options.picture).expanduser().resolve():
        raise InputError(f"the result would replace {options.picture}; choose another name")
    return output.suffix.lower()


def _line(each: "Detection") -> str:
    left, top, width, height = each.box
    line = f"{each.label:16} {each.confidence:4.0%}  "
    line += f"{width:.0f} x {height:.0f} px at {left:.0f}, {top:.0f}"
    if each.place:
        line += "; " + " ".join(f"{1000 * value:.0f}" for value in each.place) + " mm in base_link"
    return line


def _save(found: "Detections", picture: Any, output: str) -> None:
    if output.lower().endswith(".json"):
        write_json(output, found.to_dict())
    else:
        pib_vision.annotated(picture, found).save(content := io.BytesIO(), "PNG")
        write_whole(output, content.getvalue())
    print(f"Saved {output}")


def _follow(options: argparse.Namespace) -> None:
    from pib_client.looking import follow_face

    if options.output or options.region or given_settings(options, VisionSettings):
        raise InputError("--follow only turns the head; give it just the flags that name the robot")
    with (
        connect(options, "executor", "ik", real_time=True) as session,
        stop_key(session),
        suppress(KeyboardInterrupt),
    ):
        print("pib follows the nearest face. Ctrl-C ends it.", flush=True)
        follow_face(session, math.inf)


def add_learn(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME")
    parser.add_argument("pictures", nargs="+", metavar="PICTURE", help="Each shows it alone")
    parser.add_argument(
        "--person", action="store_true", help="Learn a face; the person must have agreed"
    )


def learn(options: argparse.Namespace) -> None:
    path = pib_vision.learn(options.name, options.pictures, person=options.person)
    print(f"Learned {options.name}. {path} holds no photo, and `pib forget` deletes it.")


def add_forget(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="Without it, list what pib knows")


def forget(options: argparse.Namespace) -> None:
    if options.name is None:
        print(*pib_vision.taught_names() or ["pib has learned nothing."], sep="\n")
        return
    pib_vision.forget(options.name)
    print(f"Forgot {options.name}.")
