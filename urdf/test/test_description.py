import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import pytest

from pib_description import robot_description


def test_has_26_motors_and_a_mimic_joint_for_each_finger():
    joints = ElementTree.fromstring(robot_description()).findall("joint[@type='revolute']")
    mimics = [joint for joint in joints if joint.find("mimic") is not None]
    assert (len(joints) - len(mimics), len(mimics)) == (26, 10)


@pytest.mark.parametrize("pen", ["fist_left", "finger_right", "none"])
def test_shows_only_the_chosen_pen(pen):
    links = ElementTree.fromstring(robot_description(pen)).findall("link[visual]")
    shown = {link.get("name") for link in links if link.get("name").startswith("pen_")}
    assert shown == {f"pen_{pen}"} - {"pen_none"}


def test_threads_that_ask_at_once_get_what_they_would_get_alone():
    pens = ["fist_left", "fist_right", "finger_left", "finger_right"]
    alone = [robot_description(pen) for pen in pens]
    robot_description.cache_clear()
    with ThreadPoolExecutor(len(pens)) as pool:
        assert list(pool.map(robot_description, pens)) == alone


@pytest.mark.skipif(not shutil.which("check_urdf"), reason="needs liburdfdom-tools")
def test_passes_check_urdf(tmp_path):
    (tmp_path / "pib.urdf").write_text(robot_description())
    done = subprocess.run(["check_urdf", tmp_path / "pib.urdf"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "root Link: base_link" in done.stdout
