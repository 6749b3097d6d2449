"""A test aid that forks nodes from a process with their libraries loaded, a second faster each.

Commands that run in a process of their own still start their nodes the real way.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from multiprocessing import forkserver
from types import SimpleNamespace
from unittest import mock

FORKED = {"executor", "sketch", "ik", "draw", "bridge"}
_CONTEXT = multiprocessing.get_context("forkserver")


def popen(command, env, stdout, **options):
    """Stand in for `subprocess.Popen` in `NodeProcesses.start`."""
    arguments = command[3:]
    if not FORKED.issuperset(arguments[: arguments.index("--ros-args")]):
        return subprocess.Popen(command, env=env, stdout=stdout, **options)
    _CONTEXT.set_forkserver_preload(["tests.preloaded"])
    # Checking each field of each message costs a sixth of all time; real processes still do it.
    with mock.patch.dict(
        os.environ, PYTHONPATH=os.pathsep.join(sys.path), ROS_PYTHON_CHECK_FIELDS=""
    ):
        forkserver.ensure_running()
    return _Forked(arguments, env, stdout and stdout.name)


SUBPROCESS = SimpleNamespace(**vars(subprocess) | {"Popen": popen})


class _Forked:
    def __init__(self, *arguments):
        self._process, self._lock = _CONTEXT.Process(target=_run, args=arguments), threading.Lock()
        self._process.start()
        self.pid = self._process.pid

    @property
    def returncode(self):
        with self._lock:  # Only one thread may read the status from the fork server.
            return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        if self.returncode is None:
            multiprocessing.connection.wait([self._process.sentinel], timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired("a forked node", timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            with suppress(ProcessLookupError):  # The fork server reaps a node before it says so.
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _run(arguments, variables, log):
    from pib_bringup.container import main
    from pib_core.ros import PARENT_VARIABLE

    def end_with_the_tests():
        multiprocessing.parent_process().join()
        os.kill(os.getpid(), signal.SIGTERM)

    os.setsid()
    os.environ.clear()
    os.environ.update({**variables, PARENT_VARIABLE: ""})
    if log:
        for stream in (1, 2):
            os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream)
    threading.Thread(target=end_with_the_tests, daemon=True).start()
    sys.argv[1:] = arguments
    main()
