"""pib view"""

import os
import re
from contextlib import closing, contextmanager
from http.client import HTTPConnection

import pytest

from pib_bringup.nodes import SystemSettings
from pib_client.session import Session
from tests.support import read_until, run_pib, running_pib

pytest.importorskip("viser")


@contextmanager
def serving(*arguments, **options):
    """Yield the command's host and port, and check that Ctrl-C ends it cleanly."""
    with running_pib("view", "--view-port", 0, *arguments, **options) as process:
        yield re.search(r"http://(127\.0\.0\.1:\d+)/", read_until(process, "Open"))[1]
    assert process.returncode == 0


def status_of(address):
    with closing(HTTPConnection(address, timeout=30)) as connection:
        connection.request("GET", "/")
        return connection.getresponse().status


def test_it_serves_a_private_system():
    with serving() as address:
        assert status_of(address) == 200


def test_it_attaches_to_a_namespace_and_only_once():
    with Session.start(SystemSettings(namespace="anna"), ["executor"]) as session:
        variables = os.environ | session.variables
        with serving("--attach", "anna", env=variables) as address:
            assert status_of(address) == 200
            second = run_pib("view", "--attach", "anna", env=variables)
            assert f"running already: open http://{address}/" in second.stdout


def test_a_bad_port_is_one_line():
    assert "at most 65535" in run_pib("view", "--view-port", 70000, succeeds=False).stderr
