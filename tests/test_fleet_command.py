"""pib fleet, and the example scenarios."""

import json

import numpy as np
import pytest
from PIL import Image

from pib_fleet import Fleet
from tests.support import EXAMPLES, complaint_of, run_pib

HEAD = "format: pib-fleet\nversion: 1\n"


def run_fleet(file, out):
    done = run_pib("fleet", file, "--out", out)
    return done, json.loads((out / "report.json").read_text())


def test_the_report_has_actions_collisions_speed_and_ink(tmp_path):
    (file := tmp_path / "hall.yaml").write_text(f"""{HEAD}
structure:
  wall: {{box: [0.1, 1, 1], at: [2, 0]}}
robots:
  - {{model: trolley, actions: [go_by: [4, 0], place]}}
  - {{model: pib, name: ada, actions: [draw: {{text: L}}]}}
""")
    done, report = run_fleet(file, tmp_path / "out")
    assert (report["format"], report["version"]) == ("pib-fleet-report", 1)
    assert (report["names"], report["poses"]) == (["trolley_1", "ada"], [[4, 0, 0], [0, 2, 0]])
    assert report["collisions"] == len(report["collision_events"]) == 1
    assert [action["status"] for action in report["actions"]] == ["done", "failed", "done"]
    assert report["times_real_time"] == pytest.approx(report["simulated_s"] / report["stepping_s"])
    assert "place of trolley_1 failed: it carries nothing" in done.stderr
    assert "trolley_1 hit wall at 2.20 s" in done.stderr
    assert "2 done, 1 failed" in done.stdout
    assert np.asarray(Image.open(tmp_path / "out/ada/ink.png").convert("L")).min() < 100


def test_a_mistake_is_one_line_and_writes_nothing(tmp_path):
    (file := tmp_path / "hall.yaml").write_text(f"{HEAD}robots:\n- model: trolley\n  cuont: 3\n")
    complaint = complaint_of("fleet", file, "--out", tmp_path / "out")
    assert "line 5" in complaint and "did you mean count" in complaint
    assert not (tmp_path / "out").exists()
    assert "choose another --out" in complaint_of(
        "fleet", EXAMPLES / "warehouse.yaml", "--out", file
    )


def test_the_warehouse_does_all_its_work_without_a_collision(tmp_path):
    _, report = run_fleet(EXAMPLES / "warehouse.yaml", tmp_path)
    assert report["statuses"]["done"] == len(report["actions"]) > 40
    assert report["collisions"] == 0
    assert report["objects"]["cube"] == pytest.approx([12.42, 6.15, 0.84], abs=0.002)


def test_the_classroom_has_thirty_pibs_for_pupils_and_one_that_draws():
    fleet = Fleet.load(EXAMPLES / "classroom.yaml")
    fleet.run()
    exposed = [name for name, robot in fleet.robots.items() if robot.exposed]
    assert exposed == [f"pupil_{number}" for number in range(1, 31)]
    assert len(fleet.robots["teacher"].sheet()[1]) > 5 and not fleet.collisions
