"""Several pibs in one ROS domain, and one pib whose nodes are on two machines."""

import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
from visualization_msgs.msg import MarkerArray

from pib_client import Robot
from pib_client.session import Session
from pib_core import Profile, Sketch, Trajectory
from tests.support import EXAMPLES, read_until, run_pib, running_pib


def two_lines(gap):
    """Return a sketch of a red and a blue line."""
    lines = [np.array([[0.1, y], [0.9, y]]) for y in (0.1, 0.1 + gap)]
    return Sketch((1.0, 0.6), lines, ("red", "blue"), (0, 1))


def test_four_pibs_draw_at_once_and_each_its_own_picture():
    """Each waits for its second pen until all four are in the middle of their jobs."""
    names = ["anna", "ben", "room/cem", "dora"]
    all_under_way = threading.Barrier(len(names), timeout=120)

    def draw(name):
        with Robot(attach=name) as pib, Session.attach(name) as viewer:
            picture = two_lines(0.1 * (1 + names.index(name)))
            result = pib.draw(picture, change_pen=lambda _: all_under_way.wait())
            markers = viewer.topic(MarkerArray, "markers", latched=True).get().markers
        return result, {marker.header.frame_id for marker in markers}

    with ExitStack() as stack:
        systems = [
            stack.enter_context(
                running_pib("up", "--no-real-time", "--no-audio", "--namespace", name)
            )
            for name in names
        ]
        for system in systems:
            read_until(system, "pib is up")
        with ThreadPoolExecutor(len(names)) as pupils:
            results, frames = zip(*pupils.map(draw, names), strict=True)
    assert list(frames) == [{f"{name}/base_link"} for name in names]
    for result in results:
        assert result.report()["inked_percent"] == 100 and result.report()["error_max_mm"] < 0.5
    gaps = [np.ptp(np.concatenate(result.ink)[:, 1]) for result in results]
    assert np.divide(gaps, gaps[0]) == pytest.approx([1, 2, 3, 4], rel=0.05)


def test_planning_and_executor_need_no_file_in_common(tmp_path):
    """The profile is gone before planning starts, and no node could find the picture's name."""

    def machine(name, *arguments):
        home = tmp_path / name
        home.mkdir(exist_ok=True)
        folders = ("HOME", "TMPDIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_CACHE_HOME")
        variables = {**os.environ, **dict.fromkeys(folders, str(home))}
        return running_pib("up", "--namespace", "split", *arguments, cwd=home, env=variables)

    profile = tmp_path / "profile.json"
    Profile(arm="right").save(profile)
    with machine("pi", "--no-planning", "--no-real-time", "--profile", profile) as pi:
        read_until(pi, "pib is up")
        with Session.attach("split") as session:
            assert session.profile().arm == "right"
        profile.unlink()
        with machine("laptop", "--no-executor", "--no-audio") as laptop:
            read_until(laptop, "pib is up")
            run_pib("draw", "cat.png", "--attach", "split", "--out", tmp_path, cwd=EXAMPLES)
    assert "elbow_right" in Trajectory.load(tmp_path / "plan.json").joint_names
    assert json.loads((tmp_path / "report.json").read_text())["inked_percent"] > 99.5
