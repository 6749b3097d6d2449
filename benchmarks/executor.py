"""The executor's timing under load, and what the whole system costs at rest and over many jobs."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
from trajectory_msgs.msg import JointTrajectory

from benchmarks.figures import Figure
from pib_bringup.nodes import SystemSettings
from pib_client import drawings
from pib_client.ros_session import RosSession
from pib_core import Joint, Trajectory
from pib_core.arrays import Array
from pib_core.joints import PARTS
from pib_core.ros.messages import joint_trajectory_msg
from pib_core.ros.transport import RunningGoal

PERIOD = 0.01  # s
WINDOW = 15.0  # s for each figure on timing or idling
LONG_GOAL_POINTS = 8000
STOPS = 10
JOBS, WARM_UP_JOBS = 100, 25
NODES = ("executor", "sketch", "ik", "draw", "audio")
MEGABYTE = 1e6

Span = tuple[float, float]


def measure(picture: Path) -> Iterable[Figure]:
    yield from _timing(picture)
    with RosSession.start(SystemSettings(real_time=False), NODES) as session:
        assert session.processes is not None
        nodes = {name: psutil.Process(p.pid) for name, p in session.processes.processes.items()}
        yield from _memory(session, nodes)
        yield _idle_cpu(set(nodes.values()))  # Nodes may share a process.


def _timing(picture: Path) -> Iterable[Figure]:
    """Real-time priority is left off, as most users have none."""
    with (
        RosSession.start(SystemSettings(), ("sketch", "ik")) as session,
        _probe(session) as commands,
    ):
        long_goal = _long_goal()
        topic = session.node.create_publisher(JointTrajectory, "executor/joint_trajectory", 1)

        def post_long_goal() -> None:
            topic.publish(long_goal)
            time.sleep(2 * PERIOD)

        def plan() -> None:
            fields = drawings.file_fields(picture)
            sketch = session.service("file_to_sketch").call(**fields).sketch
            session.action("plan_drawing").start(sketch=sketch).result()

        psutil.cpu_times_percent()
        planning = _while_turning(session, plan)
        stolen = psutil.cpu_times_percent().steal
        receiving = _while_turning(session, lambda: _send(session, long_goal))
        _stop(session, lambda: None)  # The first call includes discovery.
        stops = [_stop(session, lambda: None) for _ in range(STOPS)]
        busy_stops = [_stop(session, post_long_goal) for _ in range(STOPS)]
    (log,) = commands
    name = "Ticks at 100 Hz within 2 ms of their time, while"
    yield Figure(f"{name} a drawing is planned", _punctual(log, planning), "%", at_least=99)
    yield Figure("... CPU time that a virtual machine's host withheld meanwhile", stolen, "%")
    yield Figure(f"{name} 8,000-point goals keep coming", _punctual(log, receiving), "%")
    name = "A stop reaches the backend, at worst"
    yield Figure(name, _stop_latency(log, stops), "ms", at_most=50)
    name += ", while such a goal arrives"
    yield Figure(name, _stop_latency(log, busy_stops), "ms", at_most=50)


@contextmanager
def _probe(session: RosSession) -> Iterator[list[Array]]:
    """Run the executor; afterwards the list holds the log of its commands."""
    logs: list[Array] = []
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "commands.npy")
        with subprocess.Popen(
            [sys.executable, "-m", "benchmarks.executor_probe", log],
            cwd=Path(__file__).parent.parent,
            env={**os.environ, **session.variables},
            stderr=subprocess.DEVNULL,
        ) as executor:
            try:
                session.joints(timeout=60)
                yield logs
            finally:
                executor.terminate()
        logs.append(np.load(log))


def _long_goal() -> JointTrajectory:
    times = np.linspace(1, 300, LONG_GOAL_POINTS)
    rest = np.zeros((LONG_GOAL_POINTS, 6))
    wave = np.sin(2 * np.pi * (times[:, None] - 1) / 299) + rest
    return joint_trajectory_msg(Trajectory(PARTS["right_arm"], times, 0.1 * wave, rest))


def _send(session: RosSession, message: JointTrajectory) -> RunningGoal:
    action = session.action("executor/follow_joint_trajectory")
    return action.start(trajectory=message)


def _turn_head(session: RosSession) -> RunningGoal:
    slowly = Trajectory([Joint.TURN_HEAD], np.array([1000.0]), np.ones((1, 1)), np.zeros((1, 1)))
    goal = _send(session, joint_trajectory_msg(slowly))
    time.sleep(0.1)
    return goal


def _while_turning(session: RosSession, load: Callable[[], object]) -> Span:
    _turn_head(session)
    start = time.monotonic()
    while time.monotonic() < start + WINDOW:
        load()
    return start, time.monotonic()


def _stop(session: RosSession, load: Callable[[], None]) -> float:
    session.release()
    goal = _turn_head(session)
    load()
    asked_at = time.monotonic()
    session.stop()
    goal.wait()
    time.sleep(5 * PERIOD)
    return asked_at


def _punctual(log: Array, span: Span) -> float:
    times = log[(log[:, 0] > span[0]) & (log[:, 0] < span[1]), 0]
    lateness = times - PERIOD * np.arange(len(times))
    return 100 * float(np.mean(lateness - lateness.min() <= 0.002))


def _stop_latency(log: Array, asked_at: list[float]) -> float:
    """Return the most milliseconds from a call until the backend is first told to stay put."""
    holds = log[1:][np.diff(log[:, 1]) == 0, 0]
    return 1000 * float((holds[holds.searchsorted(asked_at)] - asked_at).max())


def _memory(session: RosSession, nodes: dict[str, psutil.Process]) -> Iterable[Figure]:
    fields = drawings.text_fields("pib") | drawings.option_fields({"paper": "A6"})
    resident = []
    for _ in range(JOBS):
        drawings.run_attended_job(session, None, None, **fields)
        resident.append({node: node.memory_info().rss / MEGABYTE for node in nodes.values()})
    growth = {node: size - resident[WARM_UP_JOBS - 1][node] for node, size in resident[-1].items()}
    name = f"Memory gained from job {WARM_UP_JOBS} to job {JOBS}"
    yield Figure(f"{name}, executor", growth[nodes["executor"]], "MB", at_most=2)
    yield Figure(f"{name}, all five nodes", sum(growth.values()), "MB", at_most=10)


def _idle_cpu(nodes: Collection[psutil.Process]) -> Figure:
    time.sleep(1)
    for node in nodes:
        node.cpu_percent()
    time.sleep(WINDOW)
    used = sum(node.cpu_percent() for node in nodes)
    return Figure("CPU of five idle nodes", used, "% of a core", at_most=10)
