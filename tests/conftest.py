from contextlib import ExitStack

import pytest


@pytest.fixture
def drive(monkeypatch, tmp_path):
    """Start a stand-in, without latency unless asked, and return it with a connected Driver.

    Its calls and settings take next to no time, unless `quick` is false.
    """
    from tests.stand_ins.driver import driving
    from tests.stand_ins.pib import StandInPib

    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    with ExitStack() as stack:

        def start(kind, connect=True, quick=True, **options):
            pib = stack.enter_context(StandInPib(**{"latency": False, **options}))
            if quick:
                pib.node.call_time = pib.node.settings_time = 0.0
            driver = stack.enter_context(driving(pib, kind))
            stack.callback(setattr, pib.network(kind), "latency", (0.0, 0.0))  # for the clean-up
            if connect:
                driver.connect()
            return pib, driver

        yield start
