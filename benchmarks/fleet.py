"""A fleet's steps beside pybullet-fleet's, and its collisions and limits before a judge."""

import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.figures import Figure
from benchmarks.fleet_errand import ASIDE, BOX, DECK, STEP, Errand, serve
from pib_fleet import Fleet
from portable.environment import Environment
from portable.steps import ROOT

ROUNDS, SCALING_ROUNDS, SEEDS = 3, 7, 100
OURS, PEER = "ours", "pybullet-fleet"
PEER_HOME = Environment(Environment().home / "fleet_peer")
SAME_PLACE = 0.01  # m or rad


class Run(NamedTuple):
    cpu: float  # s a step, with a share of the time for giving the orders
    wall: float
    memory: float  # MB, the process's peak
    collisions: float


class Ours:
    """Our side, with the methods of the peer's."""

    def __init__(self, errand: Errand, model: str) -> None:
        self._errand, self._fleet = errand, Fleet(step=STEP)
        count, self.step = len(errand.starts), self._fleet.step
        self._robots = self._fleet.add_robots(model, (0, 0), count=count, drive="omni")
        self._fleet.add_robot(model, errand.parked, drive="omni")
        self._boxes = []
        if errand.carries:
            self._boxes = self._fleet.add_objects([BOX] * 3, (0, ASIDE, BOX / 2), count=count)

    def give_orders(self) -> None:
        for index, (robot, way) in enumerate(zip(self._robots, self._errand.ways, strict=True)):
            if self._boxes:
                robot.pick(self._boxes[index])
            for place in way:  # `follow` would round the corner, at which the peer halts.
                robot.go_to(*place)
            if self._boxes:
                robot.place()

    def state(self) -> dict[str, Any]:
        return {
            "robots": self._fleet.poses[:-1].tolist(),
            "boxes": list(self._fleet.objects.values()),
            "collisions": len(self._fleet.collisions),
        }


def measure(picture: Path) -> Iterable[Figure]:
    with PEER_HOME.locked("lock"):
        PEER_HOME.create()
        PEER_HOME.install("fleet_peer")
    for kind in ("driving", "carrying"):
        for count in (100, 1000):
            yield from _beside_peer(kind, count, at_least=10)
        yield from _scaling(kind)
    yield from _beside_peer("crossing", 1000, at_least=-math.inf)
    for kind in ("driving", "crossing"):
        (pibs,) = _in_turns(ROUNDS, (OURS, kind, 1000, "pib"))
        yield Figure(f"1,000 pibs on trolleys, {kind}: a step", 1e3 * pibs.cpu, "ms")
    for count in (30, 100):
        yield from _warehouse(count)
    for robot in (fleet := Fleet(physics=True)).add_robots("trolley", count=100):
        robot.go_by(10, 0)
    fleet.run()
    yield Figure("100 with physics: times real time", fleet.time / fleet.stepping_s, "")
    yield from _judged()


def _beside_peer(kind: str, count: int, at_least: float) -> Iterator[Figure]:
    runs = _in_turns(ROUNDS, (OURS, kind, count, "trolley"), (PEER, kind, count))
    for who, run in zip((OURS, PEER), runs, strict=True):
        yield Figure(f"{count:,} {kind}, {who}: a step", 1e3 * run.cpu, "ms")
        yield Figure(f"{count:,} {kind}, {who}: peak memory", run.memory, "MB")
        if kind == "crossing":
            yield Figure(f"{count:,} {kind}, {who}: collisions", run.collisions, "")
    ratio = runs[1].cpu / runs[0].cpu
    yield Figure(f"{count:,} {kind}: the peer's step / ours", ratio, "", at_least=at_least)


def _scaling(kind: str) -> Iterator[Figure]:
    few, many = _in_turns(SCALING_ROUNDS, *((OURS, kind, n, "trolley") for n in (1000, 10_000)))
    yield Figure(f"10,000 {kind}: a step", 1e3 * many.cpu, "ms")
    yield Figure(f"10,000 {kind}: times real time", STEP / many.wall, "", at_least=1)
    yield Figure(f"10,000 {kind}: peak memory", many.memory, "MB", at_most=1000)
    yield Figure(f"10,000 {kind}: a step / that of 1,000", many.cpu / few.cpu, "", at_most=12)


def _warehouse(count: int) -> Iterator[Figure]:
    """For ten minutes, trolleys that give way take crates from one-lane aisles to ten stations."""
    fleet = Fleet()
    fleet.add_objects((8, 1, 1.2), (4, 0), (10.5, 2.2), count=24, columns=3, fixed=True)
    for x in (0.5, 11, 21.5):
        fleet.add_objects((0.4, 0.4, 0.3), (x, 0.2), (1, 2.2), count=64, columns=8)
    for x, drive in ((-9, "omni"), (32.5, "differential")):
        grid = {"count": count // 2, "columns": math.ceil(count / 24), "drive": drive}
        fleet.add_robots("trolley", (x, 0), 1.2, give_way=True, **grid)
    fleet.random.shuffle(crates := list(fleet.objects.items()))

    def give_work(fleet: Fleet) -> None:
        for robot in fleet.robots.values():
            if robot.is_idle and crates:
                (name, (x, y, _)), station = crates.pop(), 2 + 2.5 * (len(crates) % 10)
                robot.go_to(x, y + 0.9)
                robot.pick(name)
                robot.go_to(station, -4)
                robot.place((station, -5))

    fleet.every(1, give_work)
    fleet.run(600)
    report, name = fleet.report(), f"{count} giving way"
    delivered = sum(it.kind == "place" and it.status == "done" for it in fleet.actions)
    yield Figure(f"{name}: times real time", report["times_real_time"], "")
    yield Figure(f"{name}: crates delivered", delivered, "")
    faults = report["collisions"] + report["statuses"]["failed"]
    yield Figure(f"{name}: collisions and failed actions", faults, "", at_most=0)


def _in_turns(rounds: int, *jobs: tuple[Any, ...]) -> list[Run]:
    """Return each job's medians."""
    runs = [[_run(*job) for job in jobs] for _ in range(rounds)]
    return [Run(*medians) for medians in np.median(runs, axis=0).tolist()]


def _run(who: str, kind: str, count: int, *model: str) -> Run:
    """Run an errand in a fresh process, and raise unless its work was done."""
    is_peer = who == PEER
    python, module = (PEER_HOME.python, "fleet_peer") if is_peer else (sys.executable, "fleet")
    with tempfile.NamedTemporaryFile("r") as file:
        child = subprocess.run(
            [python, "-m", f"benchmarks.{module}", file.name, kind, str(count), *model],
            env=PEER_HOME.variables() if is_peer else None,
            cwd=ROOT,
            capture_output=True,  # PyBullet prints a banner.
            text=True,
        )
        if child.returncode:
            raise RuntimeError(f"{who}, {kind}: {child.stderr}")
        outcome = json.load(file)
    errand, (midway, end) = Errand(kind, count), outcome.pop("states")
    goals = np.array([(*way[-1], 0) for way in errand.ways])
    due: dict[str, tuple[Any, Any]] = {"end poses": (end["robots"], goals)}
    if errand.carries:
        decks = np.c_[np.array(midway["robots"])[:, :2], np.full(count, DECK + BOX / 2)]
        due["loads on the way"] = midway["boxes"], decks
        due["boxes at the end"] = end["boxes"], np.add(goals, (0, ASIDE, BOX / 2))
    if kind != "crossing":
        due["collisions"] = end["collisions"], 1
    for what, (found, wanted) in due.items():
        np.testing.assert_allclose(found, wanted, 0, SAME_PLACE, err_msg=f"{who}, {kind}: {what}")
    return Run(**outcome, collisions=end["collisions"])


def _judged() -> Iterator[Figure]:
    from benchmarks import fleet_judge as judge  # not in the timed processes' memory

    verdicts, excesses = [], []
    for seed in range(SEEDS):
        run = judge.Recording(judge.Trial(seed))
        verdicts.append(judge.judged(run, run.trial.fleet.collisions))
        excesses.append(run.excess)
        for fault in verdicts[-1].faults:
            print(f"seed {seed}: {fault}", file=sys.stderr)
    events, grazes, late, faults = zip(*verdicts, strict=True)
    yield Figure(f"Of {SEEDS} scenarios, those with a fault", sum(map(bool, faults)), "", 0)
    yield Figure("Collisions that the judge found", sum(events), "")
    yield Figure("Of those, grazes under 0.1 mm that went unseen", sum(grazes), "")
    yield Figure("A begin or an end off the judge's, worst", 1e3 * max(late), "ms")
    slip = max(excess["slip"] for excess in excesses)
    yield Figure("Slip of a differential base, worst", 1e3 * slip, "mm/s", at_most=1)
    off = max(map(judge.off_finer_run, range(SEEDS)))
    yield Figure("Tracks off a run with an eighth of the step, worst", 1e6 * off, "um", 0.001)


if __name__ == "__main__":
    serve(Ours)
