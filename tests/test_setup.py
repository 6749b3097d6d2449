"""`pib setup`, answered by a scripted owner who watches the stand-in's true motion."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pib_client.setup.fit import MotorFit
from pib_client.setup.questions import direction_of, landmarks_of
from pib_core.joints import ARMS, HANDS, MOTORS, PARTS
from pib_core.model import pib_model
from pib_core.profile import MotorSetup, Profile
from pib_ik.world.scene import Scene
from tests.stand_ins.owner import Owner, answering, seen
from tests.stand_ins.pib import StandInPib
from tests.support import run_pib

ELBOW, WRIST = "elbow_left", "wrist_left"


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


WAYS = {"forwards": (1, 0, 0), "backwards": (-1, 0, 0), "up": (0, 0, 1), "down": (0, 0, -1)}


@pytest.mark.parametrize("arm", ARMS)
def test_each_landmark_names_its_ways_truly_and_is_free_even_for_a_wide_servo(arm):
    model, names, out = pib_model(), PARTS[f"{arm}_arm"], 1 if arm == "left" else -1
    ways = WAYS | {"outwards": (0, out, 0), "inwards": (0, -out, 0)}

    def watched(landmark, angle):
        pose = {**landmark.pose, landmark.motors[0]: angle}
        if "palm" in landmark.statement:
            return model.pose(f"palm_{arm}", pose)[:3, 0]
        link = "elbow_lower" if "is level" in landmark.statement else "middle_proximal"
        return model.pose(f"{link}_{arm}", pose)[:3, 3]

    for landmark in landmarks_of(f"{arm}_arm"):
        angle = landmark.pose[motor := landmark.motors[0]]
        shift = watched(landmark, angle + 0.01) - watched(landmark, angle)
        if not landmark.statement.endswith("is straight"):  # There, inwards has become up.
            assert shift @ ways[landmark.rising] > 0.5 * np.linalg.norm(shift), landmark
        if angle and (said := [way for way in ways if way in landmark.statement]):
            assert (watched(landmark, angle) - watched(landmark, 0)) @ ways[said[0]] > 0, landmark
        wide = Scene(model, {**landmark.pose, motor: 1.5 * angle})
        assert wide.checker(names).clearance(wide.positions(names)) > 0.01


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
        with answering(lambda prompt: None if WRIST in prompt else owner(prompt)):
            said = run_pib(*command, succeeds=False).stdout
        assert f"{ELBOW} is reversed" in said
        assert Profile.load(path).motors == {**known, ELBOW: build[ELBOW]}

        with answering(owner):
            said = run_pib(*command).stdout
        assert owner.watched == list(unknown)
        assert f"Reversed motors: {ELBOW}, {finger}." in said
        assert Profile.load(path) == replace(pib.profile(), poses={"wave": {ELBOW: 0.1}})
        assert pib.largest_move(PARTS["left_arm"]) < math.radians(5.1)
        assert pib.largest_move(PARTS["right_arm"]) == 0


def judge_by_eye(part, build, error):
    """Run a part's landmarks on motors that are built so; return the fits and the widest angles."""
    start = {
        name: MotorSetup(true.sign, true.zero * (name in HANDS)) for name, true in build.items()
    }
    fits = {name: MotorFit(name, start[name], (-math.pi / 2, math.pi / 2)) for name in build}
    visited = {name: [] for name in build}
    for landmark in landmarks_of(part):
        for name in landmark.motors:
            fit, angle, misjudged = fits[name], landmark.pose[name], error()
            motor, last = (
                fit.first_try(angle, 0.9 if name not in HANDS else 1).to_motor(angle),
                None,
            )
            for _ in range(8):
                visited[name].append(build[name].to_joint(motor))
                missing = angle + misjudged - visited[name][-1]
                if abs(missing) < math.radians(0.5) or motor == pytest.approx(last):
                    break
                motor, last = fit.next_try(angle, motor, missing).to_motor(angle), motor
            else:
                raise AssertionError(f"{name} does not settle on {landmark.statement}")
            fit.confirm(angle, motor)
    return {name: fit.setup for name, fit in fits.items()}, visited


@pytest.mark.parametrize("part", ["left_arm", "right_arm"])
def test_a_mix_of_servos_is_measured_by_an_unsure_eye_and_none_hits_a_stop(part):
    random = np.random.default_rng(0)
    for _ in range(40):
        build = {
            name: MotorSetup(
                int(random.choice([-1, 1])),
                math.radians(random.uniform(-3, 3)),
                random.choice([0.9, 1.0, 1.35]) * random.uniform(0.97, 1.0),
            )
            for name in PARTS[part]
        }
        found, visited = judge_by_eye(part, build, lambda: math.radians(random.uniform(-1.5, 1.5)))
        for name, true in build.items():
            assert found[name].scale == pytest.approx(true.scale, rel=0.07)
            assert found[name].zero == pytest.approx(true.zero, abs=math.radians(2.5))
            joint, eye = pib_model().joints[name], math.radians(2.5)
            assert joint.lower - eye < min(visited[name]) < max(visited[name]) < joint.upper + eye


@pytest.mark.parametrize("scale", [0.44, 0.5, 1.0])
def test_the_fist_closes_as_far_as_the_motors_go(scale):
    build = {name: MotorSetup(-1, math.pi / 2, scale) for name in PARTS["left_hand"]}
    found, visited = judge_by_eye("left_hand", build, lambda: 0.0)
    for name in PARTS["left_hand"][2:]:
        assert max(visited[name]) == pytest.approx(min(math.pi / 2, scale * math.pi), abs=0.01)
        grip = build[name].to_joint(found[name].to_motor(math.radians(80)))
        assert grip == pytest.approx(math.radians(80), abs=0.02)


def test_zeros_and_scales_are_found_by_eye_and_a_break_leaves_no_guess(tmp_path):
    path, turn, tilt = tmp_path / "pib.json", *PARTS["head"]
    build = {
        turn: MotorSetup(-1, math.radians(3), 1.35),
        tilt: MotorSetup(1, math.radians(-2), 0.9),
    }
    with StandInPib(build=build, latency=False) as pib:
        signs_only = {name: MotorSetup(setup.sign) for name, setup in pib.build.items()}
        del signs_only[MOTORS[-1]]
        Profile(motors=signs_only).save(path)
        command = "setup", "--backend", "tinkerforge", "--robot", pib.address("tinkerforge")
        owner = Owner(pib, [True])
        with answering(lambda prompt: None if "leans back" in prompt else owner(prompt)):
            run_pib(*command, "--profile", path, succeeds=False)
    found = Profile.load(path).motors
    for name, true in build.items():
        assert found[name].zero == pytest.approx(true.zero, abs=0.01)
    assert (found[turn].scale, found[tilt].scale) == (pytest.approx(1.35, rel=0.02), 1)


def test_without_power_or_answers_nothing_is_saved(tmp_path):
    path = tmp_path / "pib.json"
    with StandInPib(latency=False) as pib:
        command = setup_of(pib, "tinkerforge", path)
        assert "run out" in run_pib(*command, input="\n", succeeds=False).stderr
        pib.switch_relay(False)
        assert "no power" in run_pib(*command, input="", succeeds=False).stderr
        assert pib.largest_move() == 0
    assert not path.exists()
