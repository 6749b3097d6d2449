"""How long a client waits for discovery, and the copies that pass between local servers."""

import itertools
from types import SimpleNamespace

import pytest

from pib_core.ros import transport
from pib_core.ros.interfaces import Plan, copied


@pytest.mark.parametrize(
    ("timeout", "grows_for", "expected"),
    [(10, 0, 10), (10, 7, 20), (10, 25, 40), (10, 1000, 120), (2, 1000, 2), (0, 1000, 0)],
)
def test_a_wait_goes_on_only_while_names_are_discovered(monkeypatch, timeout, grows_for, expected):
    slept = [0.0]
    clock = SimpleNamespace(monotonic=lambda: sum(slept), sleep=slept.append)
    monkeypatch.setattr(transport, "time", clock)
    polls = transport.polls(timeout, 0.02, lambda: int(min(sum(slept), grows_for)))
    assert list(itertools.islice(polls, 10_000))
    assert sum(slept) == pytest.approx(expected, abs=1.3 if expected > 2 else 0.11)


def test_a_copy_shares_nothing():
    plan = Plan(joint_names=["a"], times=[0.0, 1.0])
    other = copied(plan)
    assert other == plan
    other.joint_names.append("b")
    other.times[0] = other.paper.center[0] = other.tool.tip[1] = 5.0
    assert plan == Plan(joint_names=["a"], times=[0.0, 1.0])
