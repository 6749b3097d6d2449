"""Collisions and limits, as a judge finds them that shares no geometry with the fleet."""

from dataclasses import replace

import pytest

from benchmarks.fleet_judge import Recording, judged, off_finer_run
from benchmarks.fleet_trials import Trial
from pib_fleet import Collision, driving

SEEDS = [
    pytest.param(seed, marks=() if seed in (0, 3, 14) else pytest.mark.exhaustive)
    for seed in range(100)
]


@pytest.mark.parametrize("seed", SEEDS)
def test_events_and_limits_are_the_judges(seed):
    run = Recording(Trial(seed))
    verdict = judged(run, run.trial.fleet.collisions)
    assert verdict.events and not verdict.faults
    assert off_finer_run(seed) < 1e-9


def test_the_judge_finds_each_tampered_event():
    run = Recording(Trial(1))
    events = run.trial.fleet.collisions
    long = {(it.a, it.b): it for it in events if it.end and it.end - it.begin > 0.3}
    lost, early, late, short, split = chosen = list(long.values())[:5]
    middle = (split.begin + split.end) / 2
    invented = Collision("block_1", "block_2", 1.0, 1.1)
    tampered = [it for it in events if it not in chosen] + [
        replace(early, begin=early.begin - 0.01),
        replace(late, begin=late.begin + 0.05),
        replace(short, end=short.end - 0.05),
        replace(split, end=middle),
        replace(split, begin=middle),
        invented,
    ]
    faults = judged(run, sorted(tampered, key=lambda it: it.begin)).faults
    blamed = {fault.partition(" touch")[0] for fault in faults}
    assert blamed == {
        " and ".join(sorted((it.a, it.b))) for it in (lost, early, late, short, split, invented)
    }


def test_the_judge_finds_a_base_that_is_too_quick(monkeypatch):
    def too_quick(poses, time, limits, plan=driving.halting_at):
        names = "speed", "acceleration", "turn_speed", "turn_acceleration"
        return plan(poses, time, replace(limits, **{n: 1.001 * getattr(limits, n) for n in names}))

    monkeypatch.setattr(driving, "halting_at", too_quick)
    excess = Recording(Trial(1, one_drive=True)).excess
    assert excess["speed"] == pytest.approx(0.001, abs=1e-6)
    assert excess["acceleration"] == pytest.approx(0.001, abs=1e-6)
