"""Webots and the plugin as child processes, with nothing from ROS but rclpy."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pib_core.errors import UnavailableError
from pib_webots.proto import ROBOT_NAME
from pib_webots.world import WorldFiles

MIN_VERSION = "R2025a"
HOME_VARIABLES = ("ROS2_WEBOTS_HOME", "WEBOTS_HOME")
DEFAULT_HOMES = ("/usr/local/webots", f"~/.ros/webots{MIN_VERSION}/webots")
STOP_TIMEOUT = 3.0  # s


def find_webots() -> Path:
    """Return Webots' folder, or raise UnavailableError."""
    named = [os.environ[name] for name in HOME_VARIABLES if os.environ.get(name)]
    homes = named or DEFAULT_HOMES
    for home in (Path(os.path.expanduser(home)) for home in homes):
        with suppress(OSError):
            version = (home / "resources" / "version.txt").read_text(errors="replace").strip()
            if version < MIN_VERSION:
                raise UnavailableError(f"{home} has Webots {version}; install {MIN_VERSION}")
            return home.absolute()
    raise UnavailableError(
        f"Webots is not in {' or '.join(homes)}; install Webots {MIN_VERSION} or later, "
        "and set WEBOTS_HOME to its folder"
    )


@contextmanager
def running_webots(
    home: Path, namespace: str, frame_prefix: str, variables: Mapping[str, str]
) -> Iterator[Callable[[], None]]:
    """Yield a check that raises UnavailableError once Webots or its controller has ended."""
    port = _free_port()
    search_path = [str(home / "lib" / "controller" / "python"), os.environ.get("PYTHONPATH", "")]
    controller_variables = {
        **os.environ,
        **variables,
        "WEBOTS_HOME": str(home),
        "WEBOTS_CONTROLLER_URL": f"ipc://{port}/{ROBOT_NAME}",
        "PYTHONPATH": os.pathsep.join(filter(None, search_path)),
    }
    with ExitStack() as stack:
        files = WorldFiles(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pib-"))))
        files.write(namespace, frame_prefix)
        options = ["--batch", "--mode=realtime", "--stdout", "--stderr", f"--port={port}"]
        webots = stack.enter_context(_process([home / "webots", *options, files.world], os.environ))
        driver = [sys.executable, "-m", "pib_webots.driver", str(files.driver_urdf)]
        controller = stack.enter_context(_process(driver, controller_variables))

        def check() -> None:
            for name, process in (("Webots", webots), ("pib's controller in Webots", controller)):
                if process.poll() is not None:
                    raise UnavailableError(
                        f"{name} has ended with status {process.returncode}; see its output above"
                    )

        yield check


@contextmanager
def _process(
    command: Sequence[str | Path], variables: Mapping[str, str]
) -> Iterator["subprocess.Popen[bytes]"]:
    try:
        process = subprocess.Popen(
            command, env=variables, stdin=subprocess.DEVNULL, start_new_session=True
        )
    except OSError as error:
        raise UnavailableError(f"cannot start {command[0]}: {error.strerror}") from None
    try:
        yield process
    finally:
        for number in (signal.SIGTERM, signal.SIGKILL):
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(process.pid, number)  # `webots` is a script that starts the program.
                process.wait(STOP_TIMEOUT)


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
