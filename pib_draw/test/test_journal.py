import json

import pytest

from pib_core import InputError, Trajectory
from pib_draw.journal import Journal, Progress

PLAN = Trajectory(["elbow_left"], [0, 9], [[0], [1]], [[0], [0]])
# A released format: it must keep opening.
JOB_1 = {
    "format": "pib-job",
    "version": 1,
    "name": "cat.png",
    "return_to": {"elbow_left": 0.1},
    "single_pen": False,
    "plan_time": 4.5,
    "exact": False,
    "pen": 1,
}


def test_version_1_opens(tmp_path):
    PLAN.save(tmp_path / "1-1" / "plan.json")
    (tmp_path / "1-1" / "job.json").write_text(json.dumps(JOB_1))
    plan, progress = Journal.latest(tmp_path).read()
    assert plan.duration == 9
    assert progress == Progress("cat.png", {"elbow_left": 0.1}, False, 4.5, False, 1)


def test_a_running_job_is_neither_taken_up_nor_replaced(tmp_path):
    running = Journal.begin(tmp_path, PLAN, Progress("first", {}))
    Journal.begin(tmp_path, PLAN, Progress("second", {})).discard()
    with pytest.raises(InputError, match="no paused or interrupted drawing"):
        Journal.latest(tmp_path)
    running.close()
    assert Journal.latest(tmp_path).read()[1].name == "first"


def test_a_new_job_replaces_an_interrupted_one(tmp_path):
    for name in ("old", "new"):
        Journal.begin(tmp_path, PLAN, Progress(name, {})).close()
    assert len(list(tmp_path.iterdir())) == 1
    assert Journal.latest(tmp_path).read()[1].name == "new"
