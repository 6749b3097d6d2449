"""`pib setup`, answered by a scripted owner who watches the stand-in's true motion."""

import math
import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from pib_client.cli.setup_questions import direction_of, landmarks_of
from pib_core.joints import ARMS, MOTORS, PARTS
from pib_core.model import pib_model
from pib_core.profile import MotorSetup, Profile
from tests.stand_ins.pib import StandInPib
from tests.support import run_pib, running_pib

VIEWPOINTS = {
    "the front": (1, 0, 0),
    "above": (0, 0, 1),
    "pib's left side": (0, 1, 0),
    "pib's right side": (0, -1, 0),
}
ELBOW, WRIST = "elbow_left", "wrist_left"


def seen(question, motor, before, after):
    """Answer from the geometry of two poses alone."""
    model, side = pib_model(), "left" if "left" in motor else "right"
    link = model.joints[motor].child

    def place(name, angles=before):
        return model.pose(name, angles)[:3, 3]

    def shift(name):
        return place(name, after) - place(name)

    def nears(first, second):
        return shift(first) @ (place(second) - place(first)) > 0

    def turn_seen_from(viewer):
        rotation = model.pose(link, after)[:3, :3] @ model.pose(link, before)[:3, :3].T
        spin = (rotation - rotation.T)[[2, 0, 1], [1, 2, 0]]
        return "anticlockwise" if spin @ viewer > 0 else "clockwise"

    if viewpoint := re.search("Seen from (.*),", question):
        return turn_seen_from(VIEWPOINTS[viewpoint[1]])
    if "towards the elbow" in question:
        return turn_seen_from(place(f"upper_arm_{side}") - place(f"elbow_lower_{side}"))
    if "towards the hand" in question:
        return turn_seen_from(place(f"elbow_lower_{side}") - place(f"palm_{side}"))
    if "bend" in question:
        return "bend" if nears(f"palm_{side}", f"upper_arm_{side}") else "straighten"
    palm_side = model.pose(f"palm_{side}", before)[:3, 0]  # where the fist holds its pen
    if "its palm" in question:
        return "palm" if shift(f"middle_proximal_{side}") @ palm_side > 0 else "back"
    if motor in PARTS["head"]:
        gaze = (
            model.pose("camera_optical_frame", after) - model.pose("camera_optical_frame", before)
        )[:3, 2]
        return (
            ("up" if gaze[2] > 0 else "down")
            if "up" in question
            else "left"
            if gaze[1] > 0
            else "right"
        )
    closes = after[motor] > before[motor]
    return ("curl" if closes else "straighten") if "curl" in question else "in" if closes else "out"


@pytest.mark.parametrize("shoulder", [-1.5, -0.7, 0.0, 1.0])
def test_each_question_tells_the_two_directions_apart(shoulder):
    before = {name: shoulder if "shoulder" in name else 0.2 for name in MOTORS}
    for motor in MOTORS:
        direction = direction_of(motor, before)
        for turn, answer in ((0.05, direction.rising), (-0.05, direction.falling)):
            after = {**before, motor: before[motor] + turn}
            assert seen(direction.question, motor, before, after) == answer, motor


@pytest.mark.parametrize("arm", ARMS)
def test_the_landmarks_are_what_they_say(arm):
    model, outwards = pib_model(), 1 if arm == "left" else -1
    forwards, waving, *_ = (landmark.pose for landmark in landmarks_of(f"{arm}_arm"))
    upper_arm = model.pose(f"upper_arm_{arm}", forwards)[:3, 0]
    assert upper_arm == pytest.approx((0.707, outwards * 0.707, 0), abs=1e-3)
    assert model.pose(f"upper_arm_{arm}", waving)[:3, 0] == pytest.approx(
        (0, outwards, 0), abs=1e-3
    )
    palm_side, towards_wrist = model.pose(f"palm_{arm}", waving)[:3, :2].T
    assert np.append(palm_side, towards_wrist) == pytest.approx((1, 0, 0, 0, 0, -1), abs=1e-3)


def converse(process, answer):
    """Answer each prompt until `answer` returns None or the command ends; return all it said."""
    said, prompt = "", ""
    while character := process.stdout.read(1):
        said += character
        prompt = "" if character == "\n" else prompt + character
        if prompt.endswith(("press Enter. ", "] ", "-2: ")):
            if (reply := answer(prompt)) is None:
                break
            print(reply, file=process.stdin, flush=True)
    return said


class Owner:
    def __init__(self, pib, zeros_of=None):
        self._pib, self._zeros_of = pib, zeros_of
        self._landmarks = {mark.statement: mark for mark in landmarks_of("left_arm")}
        self.watched = []

    def __call__(self, prompt):
        self._pib.wait_until_still(0.1)
        joints = self._pib.joints()
        if motor := re.search(r"\((\w+)\), and press", prompt):
            self.watched.append(motor[1])
            self._before = joints
        elif "Do that now" in prompt:
            wanted, self._zeros_of = self._zeros_of, None
            return "yes" if wanted else "no"
        elif statement := re.search("Press Enter if (.*);", prompt):
            landmark = self._landmarks[statement[1]]
            (motor,) = landmark.motors
            return round(math.degrees(landmark.pose[motor] - joints[motor])) or ""
        elif prompt.endswith("] "):
            return seen(prompt, self.watched[-1], self._before, joints)
        return ""


def setup_of(pib, backend, profile):
    flags = "--backend", backend, "--robot", pib.address(backend), "--profile", profile
    return "setup", "--arm", "left", *flags


def test_a_reversed_motor_is_named_and_an_interrupted_run_goes_on(tmp_path):
    path, finger = tmp_path / "pib.json", "index_left_stretch"
    build = {ELBOW: MotorSetup(-1, 0.0), finger: MotorSetup(-1, math.pi / 2)}
    with StandInPib(build=build, latency=False, joints={ELBOW: 0.5}) as pib:
        unknown = (ELBOW, WRIST, finger)
        known = {name: setup for name, setup in pib.build.items() if name not in unknown}
        Profile(motors=known, poses={"wave": {ELBOW: 0.1}}).save(path)
        command, owner = setup_of(pib, "rosbridge", path), Owner(pib)
        with running_pib(*command, stdin=subprocess.PIPE) as process:
            said = converse(process, lambda prompt: None if WRIST in prompt else owner(prompt))
        assert f"{ELBOW} is reversed" in said
        assert Profile.load(path).motors == {**known, ELBOW: build[ELBOW]}

        with running_pib(*command, stdin=subprocess.PIPE) as process:
            said = converse(process, owner)
            assert process.wait(60) == 0
        assert owner.watched == list(unknown)
        assert f"Reversed motors: {ELBOW}, {finger}." in said
        assert Profile.load(path) == replace(pib.profile(), poses={"wave": {ELBOW: 0.1}})
        assert pib.largest_move(PARTS["left_arm"]) < math.radians(5.1)
        assert pib.largest_move(PARTS["right_arm"]) == 0


def test_zeros_are_found_by_eye(tmp_path):
    path, last = tmp_path / "pib.json", PARTS["left_hand"][-1]
    build = {ELBOW: MotorSetup(-1, math.radians(3)), WRIST: MotorSetup(1, math.radians(-2))}
    joints = landmarks_of("left_arm")[0].pose
    with StandInPib(build=build, latency=False, joints=joints) as pib:
        signs_only = {name: MotorSetup(setup.sign) for name, setup in pib.build.items()}
        del signs_only[last]
        Profile(motors=signs_only).save(path)
        with running_pib(*setup_of(pib, "tinkerforge", path), stdin=subprocess.PIPE) as process:
            converse(process, Owner(pib, zeros_of="left_arm"))
            assert process.wait(60) == 0
    found = Profile.load(path).motors
    for name in PARTS["left_arm"]:
        assert found[name].zero == pytest.approx(pib.build[name].zero)


def test_without_power_or_answers_nothing_is_saved(tmp_path):
    path = tmp_path / "pib.json"
    with StandInPib(latency=False) as pib:
        command = setup_of(pib, "tinkerforge", path)
        assert "run out" in run_pib(*command, input="\n", succeeds=False).stderr
        pib.switch_relay(False)
        assert "no power" in run_pib(*command, input="", succeeds=False).stderr
        assert pib.largest_move() == 0
    assert not path.exists()
