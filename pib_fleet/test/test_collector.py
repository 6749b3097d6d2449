"""Actions put off Python's garbage collection only while they run."""

import gc

import pytest

from pib_fleet import Fleet, driving
from pib_fleet.queues import COLLECT_AFTER


def test_the_threshold_is_back_even_after_an_interruption(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt(gc.get_threshold()[0])

    monkeypatch.setattr(driving, "halting_at", interrupt)
    fleet, before = Fleet(), gc.get_threshold()
    fleet.add_robot("trolley").go_to(1, 0)
    with pytest.raises(KeyboardInterrupt, match=str(COLLECT_AFTER)):
        fleet.step()
    assert gc.get_threshold() == before
