"""pib joints"""

import argparse
from collections.abc import Sequence

from pib_client.cli.connection import add_connection, chosen_model, connect, is_attaching
from pib_client.cli.jobs import is_private_simulator
from pib_core import poses
from pib_core.errors import InputError
from pib_core.model import RobotModel
from pib_core.units import UNITS, shown, to_radians


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "joints",
        nargs="*",
        metavar="NAME[=VALUE]",
        help="Joints, or parts such as left_hand, to read or set; by default, read all",
    )
    parser.add_argument("--unit", choices=UNITS, default="percent", help="Default: percent")
    parser.add_argument("--pose", metavar="NAME", help="Go to a built-in or saved pose")
    parser.add_argument("--save", metavar="NAME", help="Save the joints that are shown as a pose")
    parser.add_argument("--list-poses", action="store_true", help="Name the poses")
    add_connection(parser)


def run(options: argparse.Namespace) -> None:
    if not is_attaching(options):  # A mistake shows before any node is started.
        _parse(chosen_model(options), options.joints, options.unit)
    by_name = {word.partition("=")[0] for word in options.joints if "=" in word}
    saving = options.save is not None
    if saving and is_private_simulator(options) and not options.profile:
        raise InputError("a simulator has no profile to keep the pose in; add --profile FILE")
    nodes = ["executor", "ik"] if by_name or options.pose else ["executor"]
    with connect(options, *nodes, may_create_profile=saving) as session:
        model, profile = session.model(), session.profile()
        names, wanted = _parse(model, options.joints, options.unit)
        if options.list_poses:
            print(*poses.all_poses(model, profile), sep="\n")
            return
        if saving:
            poses.with_pose(model, profile, options.save, {})  # Refuse a bad name before moving.
        if options.pose:
            wanted = {**poses.named_pose(model, profile, options.pose), **wanted}
        if others := {name: angle for name, angle in wanted.items() if name not in by_name}:
            known = poses.known_part_of(session.unknown_joints(), others)
            wanted = {name: wanted[name] for name in wanted if name in by_name or name in known}
        if wanted:
            session.move_joints(wanted)
        angles = session.joints()
        listed = {name: angles[name] for name in [*names, *wanted] or model.motors}
        for name, angle in listed.items():
            print(shown(name, angle, options.unit, model, digits=3))
        if saving:
            session.save_profile(poses.with_pose(model, profile, options.save, listed))
            print(f"Saved the pose {options.save}.")


def _parse(
    model: RobotModel, words: Sequence[str], unit: str
) -> tuple[list[str], dict[str, float]]:
    names: list[str] = []
    wanted: dict[str, float] = {}
    for word in words:
        name, equals, value = word.partition("=")
        joints = poses.joints_of(model, [name])
        names += joints
        if equals:
            try:
                number = float(value)
            except ValueError:
                raise InputError(f"{value!r} is not a number; write it as in {name}=12.5") from None
            wanted |= {joint: to_radians(joint, number, unit, model) for joint in joints}
    return names, wanted
