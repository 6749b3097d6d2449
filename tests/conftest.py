from contextlib import ExitStack

import pytest


@pytest.fixture
def drive(monkeypatch, tmp_path):
    """Start a stand-in, without latency unless asked, and return it with a connected Driver."""
    from tests.stand_ins.driver import driving
    from tests.stand_ins.pib import StandInPib

    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    with ExitStack() as stack:

        def start(kind, connect=True, **options):
            pib = stack.enter_context(StandInPib(**{"latency": False, **options}))
            driver = stack.enter_context(driving(pib, kind))
            if connect:
                driver.connect()
            return pib, driver

        yield start
