"""The files that a release wrote open whole: each value in them arrives."""

import json
import shutil
from collections.abc import Mapping

import numpy as np

from pib_core import Profile, Sketch, Trajectory
from pib_draw.journal import Journal
from pib_executor.hardware.ledger import SettingsLedger
from tests.released import uses

DRAWING_KEYS = ("pen_down", "strokes", "tool", "paper")


def content(file):
    document = json.loads(file.read_text())
    del document["format"], document["version"]
    return document


def assert_holds(opened, stored, path="the file"):
    """Compare by attribute or key, so that no writer of today has a say."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            part = opened[key] if isinstance(opened, Mapping) else getattr(opened, key)
            assert_holds(part, value, f"{path}/{key}")
    elif isinstance(stored, list):
        assert len(opened) == len(stored), path
        for at, value in enumerate(stored):
            assert_holds(opened[at], value, f"{path}/{at}")
    elif isinstance(stored, float):
        assert abs(opened - stored) < 1e-11, path
    else:
        assert opened == stored, path


def assert_holds_plan(plan, file):
    stored = content(file)
    assert_holds(plan.drawing, {key: stored.pop(key) for key in DRAWING_KEYS})
    assert_holds(plan, stored)


def test_a_sketch_with_pens(release):
    file = release / "files" / "sketch.json"
    assert_holds(Sketch.load(file), content(file))


def test_the_trajectory_of_a_drawing(release):
    file = release / "files" / "plan.json"
    assert_holds_plan(Trajectory.load(file), file)


def test_a_profile_also_after_saving_it_again(release, tmp_path):
    file = release / "files" / "profile.json"
    stored = content(file)
    stored["other_keys"] = {"owner": stored.pop("owner")}
    Profile.load(file).save(tmp_path / "again.json")
    for profile in (Profile.load(file), Profile.load(tmp_path / "again.json")):
        assert_holds(profile, stored)


def test_a_calibration_corrects_a_plan_as_it_did(release):
    dots = uses.commanded_dots(Profile.load(release / "files" / "profile.json"))
    recorded = list(json.loads((release / "corrected-dots.json").read_text()).values())
    np.testing.assert_allclose(dots, recorded, rtol=0, atol=0.0005)


def test_a_report_has_the_same_keys_with_the_same_meaning(release):
    files = release / "files"
    result = uses.smudged(Sketch.load(files / "sketch.json"), Trajectory.load(files / "plan.json"))
    assert result.report()["format"] == "pib-report"
    assert_holds(result.report(), content(files / "report.json"))


def test_an_interrupted_job(release, tmp_path):
    shelf = shutil.copytree(release / "files" / "jobs", tmp_path / "jobs")
    (folder,) = shelf.iterdir()
    plan, progress = Journal.latest(shelf).read()
    assert_holds(progress, content(folder / "job.json"))
    assert_holds_plan(plan, folder / "plan.json")


def test_motor_settings_that_a_crash_left_are_put_back(release, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    notes = tmp_path / "pib" / "motor-settings"
    shutil.copytree(release / "files" / "motor-settings", notes)
    motors = {"elbow_left": uses.SETTINGS | uses.IMPOSED}

    def apply(settings):
        motors.update(settings)
        return set(settings)

    SettingsLedger(uses.ROBOT, motors, apply).impose({})
    assert motors == {"elbow_left": uses.SETTINGS}
    assert not list(notes.iterdir())
