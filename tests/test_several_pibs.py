"""Several pibs in one ROS domain, and one pib whose nodes are on two machines."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from visualization_msgs.msg import MarkerArray

from pib_bringup import NodeProcesses, SystemSettings, nodes_for
from pib_client import Robot
from pib_client.session import Session
from pib_core import Profile, Sketch, Trajectory
from pib_core.ros.topics import LATCHED, Latest
from tests.support import run_pib


def two_lines(gap):
    """Return a sketch of a red and a blue line."""
    lines = [np.array([[0.1, y], [0.9, y]]) for y in (0.1, 0.1 + gap)]
    return Sketch((1.0, 0.6), lines, ("red", "blue"), (0, 1))


@pytest.mark.parametrize("count", [2, pytest.param(4, marks=pytest.mark.alone)])
def test_several_pibs_draw_at_once_and_each_its_own_picture(count):
    """Each waits for its second pen until all are in the middle of their jobs."""
    names = ["anna", "room/cem", "ben", "dora"][:count]
    all_under_way = threading.Barrier(len(names), timeout=120)

    def draw(name):
        with Robot(attach=name) as pib, Session.attach(name) as viewer:
            picture = two_lines(0.1 * (1 + names.index(name)))
            result = pib.draw(picture, change_pen=lambda _: all_under_way.wait())
            markers = Latest(viewer.node, MarkerArray, "markers", LATCHED).get().markers
        return result, {marker.header.frame_id for marker in markers}

    with ExitStack() as stack:
        for name in names:
            settings = SystemSettings(real_time=False, audio=False, namespace=name)
            stack.callback(NodeProcesses(nodes_for(settings), name).stop)
        with ThreadPoolExecutor(len(names)) as pupils:
            drawings = [pupils.submit(draw, name) for name in names]
            for drawing in as_completed(drawings):
                if error := drawing.exception():
                    all_under_way.abort()  # or the others' timeout would hide this cause
                    raise error
    results, frames = zip(*(drawing.result() for drawing in drawings), strict=True)
    assert list(frames) == [{f"{name}/base_link"} for name in names]
    for result in results:
        assert result.report()["inked_percent"] == 100 and result.report()["error_max_mm"] < 0.5
    gaps = [np.ptp(np.concatenate(result.ink)[:, 1]) for result in results]
    assert np.divide(gaps, gaps[0]) == pytest.approx([1, 2, 3, 4][:count], rel=0.05)


def test_planning_and_executor_need_no_file_in_common(tmp_path, monkeypatch):
    """The profile is gone before planning starts, and no node could find the picture's name."""

    @contextmanager
    def machine(name, **arguments):
        (home := tmp_path / name).mkdir()
        folders = ("HOME", "TMPDIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_CACHE_HOME")
        nodes = nodes_for(SystemSettings(audio=False, **arguments))
        monkeypatch.chdir(home)
        with ExitStack() as stack:
            variables = dict.fromkeys(folders, str(home))
            stack.callback(NodeProcesses(nodes, "split", variables=variables).stop)
            yield

    profile, picture = tmp_path / "profile.json", tmp_path / "lines.json"
    Profile(arm="right").save(profile)
    two_lines(0.1).save(picture)
    with machine("pi", planning=False, real_time=False, profile=str(profile)):
        with Session.attach("split") as session:
            assert session.profile().arm == "right"
        profile.unlink()
        with machine("laptop", executor=False):
            flags = "--attach", "split", "--single-pen", "--out", "."
            run_pib("draw", picture.name, *flags, cwd=tmp_path)
    assert "elbow_right" in Trajectory.load(tmp_path / "plan.json").joint_names
    assert json.loads((tmp_path / "report.json").read_text())["inked_percent"] > 99.5
