"""Keeps every test on loopback, in a private ROS domain and out of the user's own folders."""

import gc
import importlib
import importlib.util
import os
import sys
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Each new process would compile all again.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"

# Or pytest would take the folder pib_ik/ for the package pib_ik/pib_ik/, and so on.
for setup in Path(__file__).parent.glob("pib_*/setup.py"):
    importlib.import_module(setup.parent.name)
if importlib.util.find_spec("launch_ros"):
    importlib.import_module("launch")


def pytest_configure(config):
    # Linux shares the CPU out by session, and each node has its own. In one session with all other
    # workers and their tools, a stand-in pib would starve while the nodes that drive it run on.
    if hasattr(config, "workerinput") and hasattr(os, "setsid"):
        os.setsid()


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.get_closest_marker("long") is None)


def pytest_collection_finish():
    # A sweep over all that is imported by now would silence the stand-ins, which run in threads.
    gc.freeze()
    sys.setswitchinterval(0.001)  # nor may they queue long for the interpreter


@pytest.fixture(scope="module", autouse=True)
def isolation(request, tmp_path_factory):
    from pib_bringup.processes import private_domain
    from tests.forking import SUBPROCESS

    home = tmp_path_factory.mktemp("home")
    with private_domain() as domain, pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_DOMAIN_ID", str(domain))
        if request.node.get_closest_marker("real_processes") is None:
            patch.setattr("pib_bringup.processes.subprocess", SUBPROCESS)
        for name in ("XDG_CONFIG_HOME", "XDG_STATE_HOME", "ROS_HOME"):
            patch.setenv(name, str(home / name.lower()))
        yield
