"""Whether the browser view stays fluid in a long drawing, and leaves the executor its time.

The drawing's 50,000 points are packed into a few seconds, so they arrive far faster than from any
real plan. It is drawn without the view, with the simulator's ink, and with the ink taken from the
plan, as for a physical pib. Chromium draws without a GPU, on the same cores, at low priority.
"""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState

from benchmarks.figures import Figure
from pib_bringup.nodes import SystemSettings
from pib_client.ros_session import RosSession
from pib_core.ros.messages import plan_from_msg, plan_to_msg, seconds_of, sketch_to_msg
from pib_core.sketch import Sketch
from pib_core.strokes import runs_of
from pib_interfaces.msg import JobStatus, PlanOptions, Target
from tests.browser import CHROMIUM, new_page, open_view, view_url
from tests.support import wait_until

POINTS = 50_000
INK_SOURCES = {"simulator's ink": [], "plan's ink": ["-r", "executor/get_ink:=nowhere"]}
# Notes when each batch of changes reaches the page, and how many frames it has drawn by then.
RECORDER = """
window.batches = [];
window.Worker = class extends Worker {
    constructor(...rest) {
        super(...rest);
        this.addEventListener("message", ({ data }) => {
            if (data.type === "message_batch") batches.push(
                [Date.now() / 1000, window.__viserTestpoints?.rendererInfo.render.frame ?? 0]);
        });
    }
};
"""
FRAME_RATE = """async () => {
    const start = performance.now();
    let frames = 0;
    for (; performance.now() < start + 2000; frames++) {
        window.__viserMutable.requestRender();
        await new Promise(requestAnimationFrame);
    }
    return (1000 * frames) / (performance.now() - start);
}"""


def measure(picture: Path) -> Iterable[Figure]:
    if not CHROMIUM:
        print("| there is no chromium on PATH | | |")
        return
    with RosSession.start(SystemSettings(), ("executor", "ik", "draw")) as session:
        plan = _dense_plan(session)
        yield Figure("Points in the drawing", len(plan.times), "", at_least=POINTS)
        alone = _lateness(_draw(session, plan))
        yield Figure("Executor's lateness without the view, 99th percentile", alone, "ms")
        for source, remapping in INK_SOURCES.items():
            with _view(session, remapping) as process, ThreadPoolExecutor(1) as browser:
                yield from browser.submit(_watch, session, plan, process, source, alone).result()


def _dense_plan(session: RosSession) -> Any:
    """Plan a spiral, sample it at POINTS times, and take the arm to its start."""
    turn = np.linspace(0, 4 * np.pi, 400)
    spiral = 0.5 + (turn / turn[-1] / 2)[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
    planning = session.action("plan_drawing").start(
        sketch=sketch_to_msg(Sketch((1, 1), [spiral])), options=PlanOptions(paper="A6")
    )
    plan = plan_from_msg(planning.result().plan)
    assert plan.drawing is not None
    (down,) = runs_of(plan.drawing.pen_down)
    first, last = plan.times[down][[0, -1]]
    times = np.union1d(np.delete(plan.times, down), np.linspace(first, last, POINTS))
    positions, velocities = plan.sample(times)
    pen_down = (times >= first) & (times <= last)
    tips = plan.drawing.paper.from_base(plan.drawing.tool.tip_in_base(plan.named(positions)))
    drawing = replace(plan.drawing, pen_down=pen_down, strokes=[tips[pen_down, :2]])
    dense = replace(plan, times=times, positions=positions, velocities=velocities, drawing=drawing)
    start = Target(joint_names=list(plan.joint_names), positions=positions[0].tolist())
    session.action("move_to").start(target=start).result()
    return plan_to_msg(dense)


@contextmanager
def _view(session: RosSession, arguments: list[str]) -> Iterator[psutil.Process]:
    command = [sys.executable, "-c", "from pib_view.node import main; main()", "--ros-args"]
    command += ["-p", "view_port:=0", *arguments]
    variables, url = os.environ | session.variables, session.topic("view/url")
    earlier_url = url.has_message and url.get().data
    with subprocess.Popen(command, env=variables, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: view_url(session) != earlier_url)
            yield psutil.Process(process.pid)
        finally:
            process.terminate()


def _draw(session: RosSession, plan: Any) -> np.ndarray:
    """Return the stamps of the joint states that were published while the pen was drawing."""
    states: list[bytes] = []
    window: list[float] = []

    def note(feedback: Any) -> None:
        status = feedback.status
        if status.state == JobStatus.DRAWING and 0.5 < status.plan_time < status.duration - 0.5:
            window.append(time.time())

    listener = session.node.create_subscription(
        JointState, "joint_states", states.append, 100, raw=True
    )
    session.action("draw").start(note, plan=plan).result()
    session.node.destroy_subscription(listener)
    stamps = np.array([seconds_of(deserialize_message(s, JointState).header.stamp) for s in states])
    return np.asarray(stamps[(stamps > window[0]) & (stamps < window[-1])])


def _lateness(stamps: np.ndarray) -> float:
    """The control loop stamps a joint state right after a tick, so their gaps show its timing."""
    gaps = np.diff(stamps)
    return float(1000 * (np.percentile(gaps, 99) - np.median(gaps)))


def _watch(
    session: RosSession, plan: Any, view: psutil.Process, source: str, alone: float
) -> list[Figure]:
    os.nice(19)  # On Linux, for this thread and the browser that it starts.
    with new_page() as page:
        page.add_init_script(RECORDER)
        open_view(page, view_url(session))
        page.evaluate(FRAME_RATE)  # The first frames compile the shaders.
        at_rest = page.evaluate(FRAME_RATE)
        started, cpu = time.monotonic(), sum(view.cpu_times()[:2])
        stamps = _draw(session, plan)
        load = (sum(view.cpu_times()[:2]) - cpu) / (time.monotonic() - started)
        batches = np.array(page.evaluate("batches"))
    times, frames = batches[(batches[:, 0] > stamps[0]) & (batches[:, 0] < stamps[-1])].T
    span = times[-1] - times[0]
    return [
        Figure(
            f"With the {source}: updates that reach the page", len(times) / span, "/s", at_least=20
        ),
        Figure(f"With the {source}: frames before the drawing, without a GPU", at_rest, "/s"),
        Figure(f"With the {source}: frames during it", (frames[-1] - frames[0]) / span, "/s"),
        Figure(f"With the {source}: CPU of the view node", 100 * load, "% of a core", at_most=30),
        Figure(
            f"With the {source}: executor's lateness, 99th percentile",
            _lateness(stamps),
            "ms",
            at_most=round(alone + 5, 1),
        ),
    ]
