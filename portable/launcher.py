"""What `./pib` does: bring the environment up to date, then hand over to the real command."""

import os
import sys
from typing import NoReturn

from portable.environment import SITE_PACKAGES, Environment
from portable.interfaces import check_compiler, install_interfaces
from portable.steps import HAS_ROS_WHEELS, ROOT, SetupError, say
from portable.warming import warm_up

INTERRUPTED = 130
# Not `-m`, with which a user's own select.py in the working folder would be imported.
START_COMMAND = "import sys; sys.path[:] = filter(None, sys.path); import pib_client.__main__"

# Commands of the checkout alone, each with a lock file of its name and the module that it runs.
TOOLS = {
    # Many tests wait for a robot that moves in real time, so four files run at once.
    "test": ["pytest", "-c", "pyproject.toml", "-n4", "--dist=loadfile", "--no-loadscope-reorder"],
    "benchmark": ["benchmarks"],
}
# These do not wait for changed kernels to be compiled: a robot may be moving, or none is needed.
NOT_WARMED = {"stop", "pause", "speed", "release", "python"}


def link_sources(environment: Environment) -> None:
    """Make the checkout's Python packages importable where they are."""
    folders = "".join(f"{file.parent}\n" for file in sorted(ROOT.glob("*/setup.py")))
    link = environment.prefix / SITE_PACKAGES / "pib_checkout.pth"
    if not link.is_file() or link.read_text() != folders:
        link.write_text(folders)


def set_up(environment: Environment, command: str) -> None:
    if command in TOOLS and not HAS_ROS_WHEELS:
        raise SetupError(
            f"`{command}` needs the ROS 2 wheels, which exist for x86-64 Linux with Python 3.10 to "
            "3.13; with an installed ROS 2, use colcon (docs/install.md)"
        )
    with environment.locked("lock"):  # Two first runs at once must not both install.
        if HAS_ROS_WHEELS and not environment.python.exists():
            check_compiler()  # Before the long download, not after it.
        environment.create()
        environment.install("run")
        if command in TOOLS:
            environment.install(command)
        link_sources(environment)
        if HAS_ROS_WHEELS:
            environment.install("interfaces")
            install_interfaces(environment)


def main() -> NoReturn:
    environment = Environment()
    command, arguments = sys.argv[1:2], sys.argv[2:]
    try:
        set_up(environment, "".join(command))
        is_one_worker = command == ["test"] and "-n0" in arguments  # It compiles what it needs.
        if NOT_WARMED.isdisjoint(command) and not is_one_worker:
            warm_up(environment)
    except (SetupError, OSError) as error:
        say(str(error))
        sys.exit(1)
    except KeyboardInterrupt:
        say("set-up interrupted; the next run finishes it")
        sys.exit(INTERRUPTED)
    variables = environment.variables()
    if not TOOLS.keys() & command:
        variables["PIB_CHECKOUT"] = str(ROOT)  # where pib_core can have more models installed
    if command and command[0] in TOOLS:
        os.chdir(ROOT)
        arguments = ["-m", *TOOLS[command[0]], *arguments]
    elif command != ["python"]:
        variables.pop("PYTHONDONTWRITEBYTECODE", None)  # Or a changed file would slow every run.
        arguments = ["-c", START_COMMAND, *command, *arguments]
    os.execve(environment.python, [str(environment.python), *arguments], variables)
