"""Record a release. In a checkout of it: ./pib python -m tests.released.record NAME

Commit the folder NAME that appears beside this file. It is never recorded again or edited.
"""

import json
import os
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

from pib_bringup.domains import private_domain
from pib_core import Profile, Sketch
from pib_draw.journal import Journal, Progress
from pib_executor.hardware.ledger import SettingsLedger
from pib_ik import sketch_to_trajectory
from tests.released import HERE, uses
from tests.released.graph import observed_pib
from tests.released.surface import SURFACES
from tests.support import ROOT, run_pib

DISCOVERY_TIME = 8.0  # s
PAGES_WITH_NAMES = ("docs/ros-interfaces.md", "docs/executor.md")  # Other names are private.
RCLPY_PARAMETER = "start_type_description_service"


def write_entries(file, entries):
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items()]
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_graph(folder):
    manual = "".join((ROOT / page).read_text() for page in PAGES_WITH_NAMES)
    public = set(re.findall(r"`([\w/]+)`", manual))
    with observed_pib() as observer:
        time.sleep(DISCOVERY_TIME)
        names, parameters = observer.names(), observer.parameters()
    names = {name: entry for name, entry in names.items() if name.split()[1] in public}
    parameters = {name: entry for name, entry in parameters.items() if RCLPY_PARAMETER not in name}
    write_entries(folder / "ros-names.json", names)
    write_entries(folder / "parameters.json", parameters)


def record_drawing(files, scratch):
    strokes = [[[0.1, 0.1], [0.9, 0.4]], [[0.4, 0.6]]]
    sketch = Sketch((1, 0.6), strokes, ("red", "blue"), (1, 0), true_size=0.004)
    plan = sketch_to_trajectory(sketch, true_size=True, lift=0.002)
    uses.smudged(sketch, plan).save(scratch / "out")
    for name in ("sketch.json", "plan.json", "report.json"):
        shutil.copy(scratch / "out" / name, files)
    progress = Progress("dash.svg", {"elbow_left": 0.25}, True, plan_time=0.5, exact=False, pen=1)
    Journal.begin(files / "jobs", plan, progress).close()


def record_profile(files):
    setup = Profile().drawing_setup("right", "fist", "A5")
    document = json.loads(
        Profile(
            arm="right",
            papers={setup.key: setup.paper},
            tools={setup.key: setup.tool},
            poses={"wave": {"elbow_right": 1.0, "wrist_right": -0.25}},
            other_keys={"owner": "room 12"},
        ).to_json()
    )
    document["motors"] = {"elbow_left": {"sign": -1, "zero": 0.02}, "wrist_left": {"zero": -0.1}}
    file = files / "profile.json"
    Profile.from_json(json.dumps(document)).save(file)
    run_pib("calibrate", "--auto", "--sim", "physics", "--flaws", 2, "--profile", file)
    dots = uses.commanded_dots(Profile.load(file)).round(6).tolist()
    write_entries(files.parent / "corrected-dots.json", dict(zip("abcde", dots, strict=True)))


def record_motor_settings(files, state):
    ledger = SettingsLedger(uses.ROBOT, {"elbow_left": uses.SETTINGS}, apply=set)
    ledger.impose({"elbow_left": uses.IMPOSED})
    shutil.copytree(state / "pib" / "motor-settings", files / "motor-settings")


def record(folder):
    files = folder / "files"
    files.mkdir(parents=True)
    for name, describe in SURFACES.items():
        write_entries(folder / f"{name}.json", describe())
    with tempfile.TemporaryDirectory() as scratch, private_domain() as domain:
        os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
        os.environ.update(dict.fromkeys(("XDG_CONFIG_HOME", "XDG_STATE_HOME", "ROS_HOME"), scratch))
        record_graph(folder)
        record_drawing(files, Path(scratch))
        record_profile(files)
        record_motor_settings(files, Path(scratch))


if __name__ == "__main__":
    record(HERE / sys.argv[1])
