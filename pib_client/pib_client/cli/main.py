"""Choose a subcommand, run it, and turn every foreseen failure into one line."""

import argparse
import atexit
import gc
import importlib
import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

INTERRUPTED = 130
NEW_OBJECTS_PER_COLLECTION = 100_000

# Only the chosen command's module is imported, which keeps start-up short.
COMMANDS = {
    "draw": "Draw a picture, an SVG or a text",
    "portrait": "Find the person before pib's camera, and draw them",
    "sketch": "Turn an input into strokes, without moving",
    "plan": "Plan the arm's motion for an input, without moving",
    "reach": "Show where the paper can lie",
    "pause": "Lift the pen and wait",
    "resume": "Continue a paused or interrupted drawing",
    "speed": "Change the speed of a running drawing",
    "stop": "Hold all joints until released",
    "release": "Allow motion again after a stop",
    "park": "Take the arms to pib's start pose, before switching it off",
    "move": "Move an arm, a hand or the head to a target",
    "scene": "List the objects on the table, move them, or look for them",
    "pick": "Take an object",
    "place": "Put an object on the board, on another or in the rack",
    "wait": "Keep body parts still for a time, in turn with their motions",
    "task": "Plan and reach a goal on the table, or plan for any PDDL",
    "joints": "Read and set joints, and save and recall poses",
    "run": "Play a trajectory file",
    "say": "Speak a text",
    "play": "Play a sound file",
    "record": "Record from a microphone",
    "find": "Find faces, objects and markers in a picture or before the camera",
    "learn": "Teach pib a thing or a person from a few photos",
    "forget": "Delete what pib was taught under a name",
    "models": "List, describe and register robot models; download the vision models",
    "setup": "Find how a physical pib's motors turn",
    "doctor": "Check the install and the robot, without moving",
    "calibrate": "Measure the arm's errors and correct for them",
    "view": "Show and drive the robot in a browser, alone or with a class",
    "fleet": "Simulate a hall of robots from a scenario file",
    "links": "Print the links of the running nodes, with QR codes",
    "webots": "Check that pib works in your Webots",
    "examples": "Copy the example pictures and programs to a folder",
    "up": "Keep the nodes running, for other ROS programs",
}
SHARED_MODULES = dict.fromkeys(("say", "play", "record"), "audio")
SHARED_MODULES |= {"sketch": "inputs", "plan": "inputs", "draw": "draw", "run": "draw"}
SHARED_MODULES |= dict.fromkeys(("stop", "release", "pause", "resume", "speed"), "control")
SHARED_MODULES |= dict.fromkeys(("find", "learn", "forget"), "vision")
SHARED_MODULES |= dict.fromkeys(("scene", "pick", "place", "wait"), "grasping")
# Starting nodes would take these longer than their work on a private simulator does.
QUICK = ("draw", "run", "move", "joints")
FOR_PIB_ALONE = ("portrait", "park", "scene", "pick", "place", "task", "setup", "calibrate")


class Parser(argparse.ArgumentParser):
    """Tells a mistake in one line, without the usage."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"pib: {message}; see `{self.prog} --help`\n")


def parser_for(command: str) -> Parser:
    """Return a command's parser. Its options have `run`, which takes them."""
    shared = SHARED_MODULES.get(command)
    module = importlib.import_module(f"pib_client.cli.{shared or command}")
    parser = Parser(prog=f"pib {command}", description=COMMANDS[command], allow_abbrev=False)
    getattr(module, f"add_{command}" if shared else "add_arguments")(parser)
    parser.set_defaults(run=getattr(module, command if shared else "run"))
    return parser


def _choose_command(arguments: Sequence[str]) -> str:
    parser = Parser(
        prog="pib",
        usage="pib COMMAND ...",
        description="The pib humanoid draws, moves and speaks.",
        epilog="commands:\n"
        + "".join(f"  {name:11}{text}\n" for name, text in COMMANDS.items())
        + "\nIn a checkout, ./pib also has the commands test, benchmark and python.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("command", choices=COMMANDS, metavar="COMMAND")
    return str(parser.parse_args(arguments[:1] or ["--help"]).command)


def main() -> None:
    """Run the command in sys.argv. A PibError ends it with one line and the status 1."""
    for pool in ("OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
        os.environ.setdefault(pool, "1")  # Our calls are too short to gain from threads.
    # Imports make many objects and no garbage. Searching those would take a fifth of a drawing.
    gc.set_threshold(NEW_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    for name in ("SIGINT", "SIGTERM", "SIGBREAK" if sys.platform == "win32" else "SIGHUP"):
        signal.signal(getattr(signal, name), signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding != "utf-8":
        sys.stdout.reconfigure(errors="replace")  # A code page lacks most characters.
    try:
        _run(sys.argv[1:])
    except KeyboardInterrupt:
        print("pib: interrupted", file=sys.stderr)
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        sys.stdout = sys.stderr  # The reader has left; Python must not flush to it again.
        sys.exit(1)


def _leave_out_nodes(options: argparse.Namespace) -> None:
    """Have the servers run in this process, without ROS, unless the flags need nodes."""
    from pib_client.cli.connection import needs_nodes
    from pib_core.ros.interfaces import prefer_plain_types

    options.without_nodes = not needs_nodes(options)
    if options.without_nodes:
        prefer_plain_types()


def _run(arguments: Sequence[str]) -> None:
    from pib_core.errors import PibError

    try:
        command = _choose_command(arguments)
        options = parser_for(command).parse_args(arguments[1:])
        if command in FOR_PIB_ALONE and getattr(options, "model", None):
            from pib_client.cli.connection import chosen_model
            from pib_core.pib_only import check_pib

            check_pib(chosen_model(options), f"`pib {command}`")
        if command in QUICK:
            _leave_out_nodes(options)
        options.run(options)
    except PibError as error:
        sys.exit(f"pib: {error}")
