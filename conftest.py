"""Keeps every test on loopback, in a private ROS domain and out of the user's own folders."""

import gc
import importlib
import importlib.util
import os
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # The tests start hundreds of processes.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"

# Or pytest would take the folder pib_ik/ for the package pib_ik/pib_ik/, and so on.
for setup in Path(__file__).parent.glob("pib_*/setup.py"):
    importlib.import_module(setup.parent.name)
if importlib.util.find_spec("launch_ros"):
    importlib.import_module("launch")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.get_closest_marker("last") is not None)


def pytest_collection_finish():
    # A sweep over all that is imported by now would silence the stand-ins, which run in threads.
    gc.freeze()


@pytest.fixture(scope="module", autouse=True)
def isolation(tmp_path_factory):
    from pib_bringup.domains import private_domain

    home = tmp_path_factory.mktemp("home")
    with private_domain() as domain, pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_DOMAIN_ID", str(domain))
        for name in ("XDG_CONFIG_HOME", "XDG_STATE_HOME", "ROS_HOME"):
            patch.setenv(name, str(home / name.lower()))
        yield
