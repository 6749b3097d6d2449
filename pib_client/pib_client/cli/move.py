"""pib move"""

import argparse
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pib_client.cli.connection import (
    add_connection,
    add_settings,
    chosen_model,
    connect,
    given_settings,
    is_attaching,
)
from pib_client.cli.terminal import ProgressLine
from pib_core.arrays import finite_array, unit_vector
from pib_core.errors import InputError
from pib_core.joints import ARMS, motor_name
from pib_core.model import RobotModel, rotation_about
from pib_core.rotations import rotation_onto
from pib_core.units import shown, unit_of
from pib_ik.kinematics import FULL_POSE, PEN_AXIS, POSITION
from pib_ik.settings import MotionSettings

if TYPE_CHECKING:
    from pib_client.session import Session

MM = 1000.0  # in a metre
VECTOR: dict[str, Any] = {"nargs": 3, "type": float, "metavar": ("X", "Y", "Z")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    title = "what to do (mm and degrees; x is forward, y left, z up)"
    what = parser.add_argument_group(title).add_mutually_exclusive_group(required=True)
    what.add_argument("--to", **VECTOR, help="Bring the pen's tip, or --link, to this place")
    what.add_argument("--align", **VECTOR, help="Turn the pen, or --axis, into this direction")
    what.add_argument("--advance", type=float, metavar="MM", help="Go straight along that axis")
    what.add_argument("--look-at", **VECTOR, help="Point the camera, or an arm's pen, at a place")
    what.add_argument("--joints", nargs="+", metavar="NAME=DEG", help="Go to these angles, or mm")
    what.add_argument("--home", action="store_true", help="Go to the home pose: pib's is all zero")
    what.add_argument("--fingers", type=float, metavar="PERCENT", help="0 opens, 100 closes")
    what.add_argument("--queue", action="store_true", help="List the queued motions")
    what.add_argument("--stop", action="store_true", help="Drop the queued motions")
    what.add_argument(
        "--box",
        nargs="+",
        metavar=("NAME", "MM"),
        help="Add an obstacle, by its centre's x y z and its size in each; a name alone removes it",
    )

    which = parser.add_argument_group("which part")
    part = which.add_mutually_exclusive_group()
    part.add_argument("--arm", choices=ARMS, help="By default the one that holds the pen")
    part.add_argument("--part", default="", help="Such as head, left_arm or right_hand")
    which.add_argument("--link", default="", help="The link to place, such as palm_left")
    which.add_argument("--axis", **VECTOR, help="The axis in that link; by default its z")
    which.add_argument("--frame", default="", help="The link in which the target is given")

    how = parser.add_argument_group("how")
    turn = how.add_mutually_exclusive_group()
    turn.add_argument("--pointing", **VECTOR, help="With --to: the direction of the pen")
    turn.add_argument(
        "--rpy", **{**VECTOR, "metavar": "DEG"}, help="With --to: roll, pitch and yaw"
    )
    how.add_argument(
        "--weights", nargs=6, type=float, metavar="W", help="With --to: x, y, z, then rotations"
    )
    how.add_argument("--speed", type=float, default=100.0, metavar="PERCENT", help="Default: 100")
    how.add_argument("--closest", action="store_true", help="If out of reach, go as near as can be")
    how.add_argument("--dry-run", action="store_true", help="Only print the joint angles")
    how.add_argument("--visual", action="store_true", help="Correct by the marker on the hand")
    add_settings(parser, MotionSettings, "settings", without=("frame_prefix",))
    add_connection(parser)


def run(options: argparse.Namespace) -> None:
    _check(options)
    if options.arm:
        options.part = f"{options.arm}_arm"
    if options.queue or options.stop or options.box:
        if not is_attaching(options):
            raise InputError(
                "queues and boxes belong to nodes that are running; add --attach or --url"
            )
        with connect(options) as session:
            (_set_box if options.box else _show_queue)(session, options)
        return
    if not is_attaching(options):  # A mistake shows before any node is started.
        _target(chosen_model(options), options)
    with connect(options, "executor", "ik") as session:
        model = session.model()
        target = _target(model, options)
        result = session.solve(target) if options.dry_run else _move(session, target, options)
    for name, angle in zip(result.joint_names, result.positions, strict=True):
        print(shown(name, angle, "deg", model, digits=2))
    distance, angle = result.position_error * MM, math.degrees(result.orientation_error)
    outcome = "nothing has moved" if options.dry_run else result.message
    print(f"{distance:.2f} mm and {angle:.2f} deg from the target; {outcome}")


def _check(options: argparse.Namespace) -> None:
    MotionSettings().changed(given_settings(options, MotionSettings))
    for flag in ("rpy", "pointing", "weights", "visual"):
        if getattr(options, flag) and not options.to:
            raise InputError(f"--{flag} works only together with --to")
    if (options.visual_threshold or options.visual_timeout) and not options.visual:
        raise InputError("--threshold and --timeout work only together with --visual")
    if not 0 < options.speed <= 100:
        raise InputError(f"--speed must be above 0 and at most 100, not {options.speed:g}")
    if options.fingers is not None and not 0 <= options.fingers <= 100:
        raise InputError(f"--fingers must be from 0 to 100, not {options.fingers:g}")
    if options.solver and is_attaching(options):
        raise InputError("--solver cannot change nodes that are running; give it to `pib up`")


def _target(model: RobotModel, options: argparse.Namespace) -> Any:
    from pib_core.ros.interfaces import Target

    target = Target(part=options.part, link=options.link, frame=options.frame)
    target.axis = options.axis or [0.0, 0.0, 1.0]
    if options.to or options.look_at:
        target.mode = Target.POSE if options.to else Target.LOOK_AT
        target.pose, target.weights = _pose_and_weights(options)
    elif options.align:
        target.mode, target.direction = Target.ALIGN, options.align
    elif options.advance is not None:
        target.mode, target.distance = Target.ADVANCE, options.advance / MM
    elif options.fingers is not None:
        target.mode, target.closure = Target.FINGERS, options.fingers / 100
    elif options.joints:
        names, _, values = zip(*(word.partition("=") for word in options.joints), strict=True)
        target.mode, target.joint_names = Target.JOINTS, list(names)
        numbers = _numbers(values, "--joints elbow_left=30")
        joints = [model.joints[motor_name(name, model.motors, model.name)] for name in names]
        target.positions = [n * unit_of(j)[1] for n, j in zip(numbers, joints, strict=True)]
    else:
        target.mode = Target.HOME
    return target


def _pose_and_weights(options: argparse.Namespace) -> tuple[Any, list[float]]:
    from pib_core.ros.messages import pose_to_msg

    pose, weights = np.eye(4), POSITION
    pose[:3, 3] = finite_array(options.to or options.look_at, (3,), "the place") / MM
    if options.pointing:
        pose[:3, :3], weights = rotation_onto(unit_vector(options.pointing, "--pointing")), PEN_AXIS
    if options.rpy:
        angles = np.radians(finite_array(options.rpy, (3,), "--rpy"))
        roll, pitch, yaw = map(rotation_about, np.eye(3), angles)
        pose[:3, :3], weights = yaw @ pitch @ roll, FULL_POSE
    return pose_to_msg(pose), list(map(float, options.weights or weights))


def _move(session: "Session", target: Any, options: argparse.Namespace) -> Any:
    settings = given_settings(options, MotionSettings)
    with ProgressLine() as line:
        return session.move(
            target,
            watch=line.show_motion,
            speed=options.speed / 100,
            move_to_closest=options.closest,
            visual=options.visual,
            threshold=settings.get("visual_threshold", 0.0),
            timeout=settings.get("visual_timeout", 0.0),
        )


def _show_queue(session: "Session", options: argparse.Namespace) -> None:
    service = session.service("stop_queue" if options.stop else "get_queue")
    motions = service.call(part=options.part).motions
    prefix = "dropped " if options.stop else ""
    print("\n".join(prefix + motion for motion in motions) or "Nothing is queued.")


def _set_box(session: "Session", options: argparse.Namespace) -> None:
    name, *words = options.box
    example = "--box cup 300 0 680 80 80 120"
    if len(words) not in (0, 6):
        raise InputError(f"a box takes six numbers, as in {example}")
    numbers = [number / MM for number in _numbers(words, example)]
    print(session.set_box(name, numbers[:3], numbers[3:]))


def _numbers(words: Sequence[str], example: str) -> list[float]:
    try:
        return [float(word) for word in words]
    except ValueError:
        raise InputError(f"a number is missing or misspelt; write it as in {example}") from None
