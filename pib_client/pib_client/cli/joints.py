"""pib joints"""

import argparse
from collections.abc import Sequence

from pib_client import poses
from pib_client.cli.connection import add_connection, connect
from pib_client.cli.jobs import is_private_simulator
from pib_core.errors import InputError
from pib_core.joints import MOTORS
from pib_core.units import UNITS, from_radians, to_radians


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
    names, wanted = _parse(options.joints, options.unit)
    saving = options.save is not None
    if saving and is_private_simulator(options) and not options.profile:
        raise InputError("a simulator has no profile to keep the pose in; add --profile FILE")
    nodes = ["executor", "ik"] if wanted or options.pose else ["executor"]
    with connect(options, *nodes, may_create_profile=saving) as session:
        profile = session.profile()
        if options.list_poses:
            print(*poses.all_poses(profile), sep="\n")
            return
        if saving:
            poses.with_pose(profile, options.save, {})  # Refuse a bad name before moving.
        if options.pose:
            wanted = {**poses.named_pose(profile, options.pose), **wanted}
        by_name = {word.partition("=")[0] for word in options.joints if "=" in word}
        if others := {name: angle for name, angle in wanted.items() if name not in by_name}:
            known = poses.known_part_of(session.unknown_joints(), others)
            wanted = {name: wanted[name] for name in wanted if name in by_name or name in known}
        if wanted:
            session.move_joints(wanted)
        angles = session.joints()
        shown = {name: angles[name] for name in [*names, *wanted] or MOTORS}
        for name, angle in shown.items():
            print(f"{name:28}{from_radians(name, angle, options.unit):9.3f} {options.unit}")
        if saving:
            session.save_profile(poses.with_pose(profile, options.save, shown))
            print(f"Saved the pose {options.save}.")


def _parse(words: Sequence[str], unit: str) -> tuple[list[str], dict[str, float]]:
    names: list[str] = []
    wanted: dict[str, float] = {}
    for word in words:
        name, equals, value = word.partition("=")
        joints = poses.joints_of([name])
        names += joints
        if equals:
            try:
                number = float(value)
            except ValueError:
                raise InputError(f"{value!r} is not a number; write it as in {name}=12.5") from None
            wanted |= {joint: to_radians(joint, number, unit) for joint in joints}
    return names, wanted
