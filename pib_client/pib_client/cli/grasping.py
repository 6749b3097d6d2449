"""pib scene, pick, place and wait"""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pib_client.cli.connection import add_connection, connect, is_attaching
from pib_client.cli.jobs import check_folder
from pib_client.cli.preflight import confirm
from pib_client.cli.terminal import ProgressLine, stop_key
from pib_core.errors import InputError
from pib_core.joints import ARMS, PARTS

if TYPE_CHECKING:
    from pib_client.session import Session

MM = 1000.0  # in a metre


def add_table_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `at_the_table` reads, and --speed."""
    parser.add_argument("--dry-run", action="store_true", help="Only plan; nothing moves")
    parser.add_argument("--speed", type=_speed, default=1.0, metavar="PERCENT", help="Default: 100")
    parser.add_argument("--out", metavar="DIR", help="Gets scene.yaml, as it is afterwards")
    parser.add_argument(
        "--yes", action="store_true", help="Do not ask whether a physical pib's hands are bare"
    )
    add_connection(parser)


@contextmanager
def at_the_table(options: argparse.Namespace) -> Iterator["Session"]:
    """Yield the session for a command that uses the hands; save the scene however it ends."""
    from pib_client import table

    if not options.scene and not is_attaching(options):
        raise InputError("say what is on the table with --scene FILE, such as examples/table.yaml")
    if options.out:
        check_folder(options.out)
    with connect(options, "executor", "ik") as session:
        if session.motors().physical and not (options.yes or options.dry_run):
            question = "The fingers will open, which breaks a pen holder. Is it off?"
            confirm(question, "pib has not moved; take the pen holder off, and say so with --yes")
        try:
            with stop_key(session):
                yield session
        finally:
            if options.out:
                table.save(session, Path(options.out, "scene.yaml"))


def add_pick(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("object", nargs="?", default="", metavar="OBJECT")
    what.add_argument(
        "--near", nargs=2, type=float, metavar=("X", "Y"), help="The object nearest to here (mm)"
    )
    parser.add_argument("--arm", choices=ARMS, default="", help="By default the better one")
    add_table_flags(parser)


def pick(options: argparse.Namespace) -> None:
    with at_the_table(options) as session:
        _run(session, options, "pick", near=_metres(options.near))


def add_place(parser: argparse.ArgumentParser) -> None:
    purpose = "Is picked first if need be; by default what pib holds"
    parser.add_argument("object", nargs="?", default="", metavar="OBJECT", help=purpose)
    parser.add_argument("--onto", default="", metavar="OBJECT", help="Or a rack; else the board")
    parser.add_argument("--at", nargs=2, type=float, metavar=("X", "Y"), help="Its centre (mm)")
    parser.add_argument("--arm", choices=ARMS, default="", help="By default the better one")
    add_table_flags(parser)


def place(options: argparse.Namespace) -> None:
    from pib_core.objects import object_named

    with at_the_table(options) as session:
        if options.object and not object_named(session.set_objects(), options.object).held_by:
            _run(session, options, "pick", onto=options.onto)
            if options.dry_run:
                return
        _run(session, options, "place", onto=options.onto, at=_metres(options.at))


def add_wait(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("seconds", type=float, metavar="SECONDS")
    parser.add_argument("--part", choices=PARTS, action="append", help="By default all")
    add_connection(parser)


def wait(options: argparse.Namespace) -> None:
    if not is_attaching(options):
        raise InputError("queues belong to nodes that are running; add --attach or --url")
    with connect(options) as session:
        print(session.run("wait", parts=options.part or [], duration=options.seconds).message)


def add_scene(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--put", nargs=3, metavar=("OBJECT", "X", "Y"), help="Say where it stands now (mm)"
    )
    parser.add_argument("--remove", metavar="OBJECT", help="Take it out of the scene")
    parser.add_argument("--look", action="store_true", help="Add what the head camera finds")
    parser.add_argument("-o", "--output", metavar="FILE", help="Write the scene file")
    add_connection(parser)


def scene(options: argparse.Namespace) -> None:
    import pib_tasks
    from pib_client import table

    try:
        where = _metres([float(word) for word in (options.put or ())[1:]])
    except ValueError:
        raise InputError("--put takes a name and two numbers, as in --put red 300 120") from None
    with connect(options, "executor", "ik") as session:
        if options.put:
            table.put(session, options.put[0], where)
        if options.look:
            pib_tasks.look_around(session, table.node_starter(session))
        objects = session.set_objects(remove=[options.remove] if options.remove else [])
        print("\n".join(_lines(objects, table.places(session, objects))) or "The scene is empty.")
        if options.output:
            table.save(session, options.output)


def _lines(objects: Any, places: Any) -> Iterator[str]:
    from pib_core.objects import BOARD
    from pib_core.resting import support_of

    for name, thing in objects.items():
        if thing.hidden:
            yield f"{name:16} {thing.kind:9} not seen yet"
        elif name != BOARD:
            support = support_of(thing, objects)
            word = "in" if support and support.kind == "rack" else "on"
            state = "fixed" if thing.fixed else f"{word} {support.name if support else 'the board'}"
            state = f"in the {thing.held_by} hand" if thing.held_by else state
            numbers = " ".join(f"{MM * value:5.0f}" for value in places[name])
            yield f"{name:16} {thing.kind:9} {numbers} mm, {state}"


def _run(session: "Session", options: argparse.Namespace, action: str, **fields: Any) -> None:
    shared = {name: getattr(options, name) for name in ("object", "arm", "speed", "dry_run")}
    with ProgressLine() as line:
        result = session.run(action, line.show_motion, **shared, **fields)
    print(result.message)


def _metres(millimetres: Sequence[float] | None) -> list[float]:
    return [value / MM for value in millimetres or ()]


def _speed(percent: str) -> float:
    if not 0 < float(percent) <= 100:
        raise argparse.ArgumentTypeError(f"must be above 0 and at most 100, not {percent}")
    return float(percent) / 100
