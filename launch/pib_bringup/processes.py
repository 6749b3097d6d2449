"""Nodes as child processes, where `ros2 launch` is not to be had, and a domain for them."""

import json
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from pib_bringup.nodes import NodeSpec
from pib_core.errors import COMPILING, UnavailableError
from pib_core.files import read_bytes
from pib_core.ros import NODE_VARIABLES, PARENT_VARIABLE
from pib_core.ros.discovery import users_environment

STOP_TIMEOUT = 12.0  # s, enough to lift the pen and put the motors' settings back
# The working folder leaves the path, or a user's own select.py there would be imported.
START_NODES = (
    "import sys; sys.path[:] = filter(None, sys.path); "
    "from pib_bringup.container import main; main()"
)
# People pick low ids by hand; above 101, DDS ports meet Linux's ephemeral ones.
PRIVATE_DOMAINS = range(50, 102)


class NodeProcesses:
    """One process per node. With `quiet`, their output is kept for error messages only."""

    def __init__(
        self,
        nodes: Sequence[NodeSpec],
        namespace: str = "",
        params_file: str = "",
        variables: Mapping[str, str] | None = None,
        quiet: bool = True,
    ) -> None:
        parameters = read_bytes(params_file) if params_file else b""
        self._folder = tempfile.TemporaryDirectory(prefix="pib-")
        self._quiet = quiet
        self._arguments = ["--ros-args", "-r", f"__ns:=/{namespace.strip('/')}"]
        if parameters.strip():
            self._arguments += ["--params-file", self._write("given.yaml", parameters)]
        self._variables = {
            **NODE_VARIABLES,
            **users_environment(),
            **({"ROS_LOG_DIR": self._folder.name} if quiet else {}),
            **(variables or {}),
            PARENT_VARIABLE: str(os.getpid()),
        }
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        for node in nodes:
            self.start(node)

    def start(self, *nodes: NodeSpec) -> None:
        """Start one process that holds these nodes."""
        names = [node.name for node in nodes]
        command = [sys.executable, "-c", START_NODES, *names, *self._arguments]
        document = {
            "/**": {"ros__parameters": {k: v for n in nodes for k, v in n.parameters.items()}}
        }
        if any(node.parameters for node in nodes):
            # JSON is YAML with every text quoted, so a file name cannot turn into a number.
            content = json.dumps(document, ensure_ascii=False).encode()
            command += ["--params-file", self._write(f"{names[0]}.yaml", content)]
        with self._log(names[0]).open("ab") as log:
            # In a session of their own the nodes miss Ctrl-C, so that we can stop them in order.
            process = subprocess.Popen(
                command,
                env=self._variables,
                stdin=subprocess.DEVNULL,
                stdout=log if self._quiet else None,
                stderr=log if self._quiet else None,
                start_new_session=True,
            )
        self.processes.update(dict.fromkeys(names, process))

    def output(self, name: str) -> str:
        """Return what a quiet node has printed so far."""
        return self._log(name).read_text(errors="replace")

    def is_compiling(self) -> bool:
        """Whether a quiet node has said that it must compile before it can answer."""
        logs = Path(self._folder.name).glob("*.log")
        return any(COMPILING.encode() in log.read_bytes() for log in logs)

    def check(self) -> None:
        """Raise UnavailableError, with its last words, if a node has died."""
        for name, process in self.processes.items():
            if process.poll() is not None:
                last = (self.output(name).strip().splitlines() or [""])[-1]
                if last.startswith("pib: "):
                    raise UnavailableError(last.removeprefix("pib: "))
                raise UnavailableError(
                    f"the {name} node stopped with status {process.returncode}. {last}".strip()
                )

    def stop(self) -> None:
        """Let the nodes wind down, and kill those that outlast STOP_TIMEOUT."""
        for process in self.processes.values():
            process.send_signal(signal.SIGTERM)
        deadline = time.monotonic() + STOP_TIMEOUT
        for process in self.processes.values():
            try:
                process.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        self._folder.cleanup()

    def _log(self, name: str) -> Path:
        return Path(self._folder.name, f"{name}.log")

    def _write(self, name: str, content: bytes) -> str:
        file = Path(self._folder.name, name)
        file.write_bytes(content)
        return str(file)


def _has_participants(domain: int) -> bool:
    first_unicast_port = 7410 + 250 * domain  # by the RTPS standard
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(("127.0.0.1", first_unicast_port))
        except OSError:
            return True
    return False


@contextmanager
def private_domain() -> Iterator[int]:
    """Claim a domain. The claim is an abstract socket, which even kill -9 gives back."""
    for domain in random.SystemRandom().sample(PRIVATE_DOMAINS, len(PRIVATE_DOMAINS)):
        with socket.socket(socket.AF_UNIX) as claim:
            try:
                claim.bind(f"\0pib-ros-domain-{domain}")
            except OSError:
                continue
            if not _has_participants(domain):
                yield domain
                return
    raise UnavailableError("all private ROS domains are in use; end some other pib commands")
