"""The hardware backends against each shape of pib-backend, and against calls that fail."""

import copy
import math
import time
from dataclasses import replace

import numpy as np
import pytest

from pib_core.errors import RobotError
from pib_core.joints import MOTORS
from pib_core.profile import MotorSetup
from pib_core.rosbridge import Rosbridge
from pib_executor.goal import Goal
from pib_executor.hardware.motor_services import MotorServices, move_request
from pib_executor.motion import Motion
from tests.stand_ins.motor_node import CALL_TIME
from tests.stand_ins.pib import LATENCIES
from tests.stand_ins.shapes import CONTROLLER, NEWEST, RADIANS, SHAPES
from tests.support import wait_until

ELBOW, WRIST, HEAD = "elbow_left", "wrist_left", "turn_head_motor"
REVERSED = {ELBOW: {"invert": True}}
POSSIBLE = {
    "raw reads": replace(RADIANS, raw_reads=True),
    "no reversing": replace(RADIANS, reverses=False),
    "invert undone": replace(CONTROLLER, raw_reads=False),
    "pins": replace(NEWEST, controller=False),
    "added setting": replace(RADIANS, added_setting=True),
    "added and partial": replace(NEWEST, added_setting=True),
}


def arrives(pib, name, angle):
    wait_until(lambda: pib.joints()[name] == pytest.approx(angle, abs=0.002))


@pytest.mark.parametrize(
    ("kind", "shape"),
    [
        *(("rosbridge", shape) for shape in SHAPES | POSSIBLE),
        *(("tinkerforge", shape) for shape in ("controller", "newest")),
    ],
)
def test_a_reversed_motor_is_read_and_moved_truly_and_no_setting_is_lost(drive, kind, shape):
    options = {"shape": (SHAPES | POSSIBLE)[shape], "settings": REVERSED}
    # At the real pace, calls that are made side by side queue up, and too many would be dropped.
    pib, driver = drive(kind, False, quick=shape not in ("0.5", "newest"), **options)
    before, start = copy.deepcopy(pib.motors), pib.joints()
    driver.connect()
    assert pib.largest_move() < math.radians(0.1)
    assert {name: driver.angle(name) for name in MOTORS} == pytest.approx(start, abs=0.002)
    assert (pib.motors[ELBOW]["acceleration"] == 500000) == (
        kind == "rosbridge" and shape != "serial"
    )
    assert driver.turn({ELBOW: 2, WRIST: -2}) == ""
    arrives(pib, ELBOW, start[ELBOW] + math.radians(2))
    assert pib.largest_move() < math.radians(2.1)
    driver.backend.close()
    assert pib.motors == before


@pytest.mark.parametrize(
    ("shape", "degrees"),
    [("0.5", (-45, 30)), ("controller", (-30, 30)), ("newest", (-30, 45)), ("serial", (-30, 30))],
)
def test_a_lopsided_range_of_a_reversed_motor_is_what_that_shape_accepts(drive, shape, degrees):
    lopsided = {"invert": True, "rotationRangeMin": -3000, "rotationRangeMax": 4500}
    pib, driver = drive("rosbridge", shape=shape, settings={HEAD: lopsided})
    limits, index = driver.controller.limits, MOTORS.index(HEAD)
    assert np.degrees([limits.lower[index], limits.upper[index]]) == pytest.approx(degrees)
    for end in degrees:
        with Rosbridge(pib.rosbridge.address) as bridge:
            request = move_request("radians" * pib.shape.radians, {HEAD: 100 * end})
            assert bridge.call("/apply_joint_trajectory", request)["successful"]
        assert pib.channel(HEAD).target == -100 * end


def controller_of(kind):
    return lambda entry: entry | {"controller": entry["controller"] | {"kind": kind}}


def without(key):
    return lambda entry: {name: value for name, value in entry.items() if name != key}


@pytest.mark.parametrize(
    ("kind", "edit", "named"),
    [
        ("rosbridge", controller_of("robstride_can"), "of the kind robstride_can"),
        ("tinkerforge", controller_of("robstride_can"), "of the kind robstride_can"),
        ("tinkerforge", controller_of("feetech_st_serial"), "use the rosbridge backend"),
        ("rosbridge", without("controller"), "neither `controller` nor `brickletPins`"),
        ("rosbridge", without("upperEndpoint"), "neither `upperEndpoint` nor `invert`"),
        ("rosbridge", without("velocity"), "no number for its setting `velocity`"),
        ("rosbridge", lambda entry: entry | {"upperEndpoint": "left"}, "`upper_endpoint` 'left'"),
    ],
)
def test_what_cannot_be_driven_is_refused_by_name_before_any_write(drive, kind, edit, named):
    pib, driver = drive(kind, False, shape="newest")
    pib.rest.edit = edit
    with pytest.raises(RobotError, match=named):
        driver.connect()
    assert not pib.node.writes
    assert pib.channel(ELBOW).motion == (16000, 10000, 5000)


def test_a_direction_that_cannot_be_tried_is_not_guessed(drive):
    joints, shape = dict.fromkeys(MOTORS, 0.3), POSSIBLE["raw reads"]
    pib, driver = drive("rosbridge", False, shape=shape, settings=REVERSED, joints=joints)
    before = copy.deepcopy(pib.motors)
    with pytest.raises(RobotError, match="set the head to zero"):
        driver.connect()
    assert (pib.largest_move(), pib.motors) == (0, before)


def test_a_motor_with_no_controller_is_named_and_the_others_work(drive):
    pib, driver = drive("rosbridge", False, shape="newest")
    pib.rest.edit = lambda entry: entry | {"controller": None} if entry["name"] == HEAD else entry
    driver.connect()
    assert driver.turn({ELBOW: 1}) == ""
    assert f"{HEAD} is not connected" in driver.turn({HEAD: 1})


@pytest.mark.parametrize("shape", ["radians", "newest"])
def test_stored_pulse_widths_that_would_move_the_zero_are_never_sent(drive, shape):
    settings = {name: {"pulseWidthMin": -1, "pulseWidthMax": -1} for name in (ELBOW, WRIST)}
    pib, driver = drive("rosbridge", shape=shape, settings=settings)
    assert driver.turn({ELBOW: 1}) == ""
    driver.backend.close()
    sent = [write["motor_settings"] for write in pib.node.writes if "motor_settings" in write]
    assert min(settings["pulse_width_min"] for settings in sent) >= 0


def test_the_owners_start_pose_is_read(drive):
    pib, driver = drive("rosbridge", False, shape="newest")
    pib.rest.start_pose = {ELBOW: 1000, "a_third_arm": 5}
    driver.connect()
    pose = driver.backend.motors().start_pose
    assert np.degrees([pose[ELBOW], pose["elbow_right"]]) == pytest.approx((10, 55))


def test_a_joint_that_is_moved_with_no_echo_is_followed_to_the_end_of_its_ramp(drive):
    pib, driver = drive("rosbridge", shape="newest")
    pib.node.move("index_left_stretch", 0, echo=False)
    wait_until(lambda: driver.angle("index_left_stretch") == pytest.approx(math.pi / 2, abs=1e-3))


@pytest.mark.parametrize("mishaps", [["Service is busy"], ["Service is busy"] * 3, [None]])
def test_a_few_failed_or_lost_calls_do_not_end_a_motion(drive, mishaps):
    pib, driver = drive("rosbridge", False, shape="newest")
    pib.rosbridge.mishaps.extend(mishaps[:2])
    driver.connect()
    start = pib.joints()[ELBOW]
    driver.start({ELBOW: -10, WRIST: 5}, 0.5)
    wait_until(lambda: pib.channel(ELBOW).commands > 2)
    pib.rosbridge.mishaps.extend(mishaps)
    assert driver.outcome() == ""
    arrives(pib, ELBOW, start - math.radians(10))
    assert driver.backend.diagnostics()["repeated calls"] == str(len(mishaps))


@pytest.mark.parametrize(("call_time", "silence"), [(0.25, 0.0), (0.0, 1.8)])
def test_overlapping_calls_outlast_a_robot_that_is_busy_for_a_while(
    drive, monkeypatch, call_time, silence
):
    # As if it had connected over the slow network, which takes five seconds.
    monkeypatch.setattr(MotorServices, "latency", 0.18)
    monkeypatch.setattr(MotorServices, "call_time", CALL_TIME)
    pib, driver = drive("rosbridge")
    pib.network("rosbridge").latency = LATENCIES["rosbridge"]
    start = pib.joints()[ELBOW]
    driver.start({ELBOW: -10}, 1.0)
    wait_until(lambda: pib.channel(ELBOW).commands > 10)
    pib.node.call_time = call_time
    pib.answer(False)
    time.sleep(silence)
    pib.answer(True)
    wait_until(lambda: pib.channel(ELBOW).commands > 22 or driver.controller.fault)
    pib.node.call_time = 0.0
    assert driver.outcome() == ""
    arrives(pib, ELBOW, start - math.radians(10))


def test_a_call_that_keeps_failing_ends_the_motion_in_pibs_own_words(drive):
    pib, driver = drive("rosbridge", shape="newest")
    pib.rosbridge.mishaps.extend(["the disk is full"] * 20)
    assert "/apply_joint_trajectory failed on pib: the disk is full" in driver.turn({ELBOW: 5}, 1.0)


def test_each_motors_error_code_is_shown(drive):
    pib, driver = drive("rosbridge", shape="newest")
    pib.node.silent.add(WRIST)
    reason = driver.turn({ELBOW: 2, WRIST: 2}, 0.5)
    assert f"{WRIST}: write_failed (stand-in's detail on {WRIST})" in reason
    assert ELBOW not in reason
    pib.node.silent.clear()
    driver.connect()
    pib.motors[HEAD]["rotationRangeMax"] = 100  # behind the executor's back
    assert f"{HEAD}: out_of_range" in driver.turn({HEAD: 5}, 0.5)
    assert driver.backend.diagnostics()["repeated calls"] == "0"


def test_only_serial_servos_count_as_measured(drive):
    assert not drive("rosbridge", shape="newest")[1].backend.measured
    pib, driver = drive(
        "rosbridge", shape="serial", build={ELBOW: MotorSetup(-1, 0.0, 0.9)}, joints={ELBOW: 0.5}
    )
    index, start = MOTORS.index(ELBOW), pib.joints()[ELBOW]
    assert driver.backend.measured
    assert driver.controller.limits.speed[index] == pytest.approx(math.radians(0.9 * 35))
    pib.channel(ELBOW).blocked = True
    pib.channel(ELBOW).shaft += 100  # It sags by a degree.
    sagged = start - math.radians(0.9)
    wait_until(lambda: driver.controller.snapshot().actual[0, index] < sagged + 0.002)
    assert driver.controller.snapshot().desired[0, index] == pytest.approx(start, abs=0.002)
    # As MoveIt does, start from the measured angle.
    states = np.array([[[sagged], [0], [0]], [[sagged + 0.1], [0], [0]]], float)
    driver.controller.start(Motion(Goal([ELBOW], np.array([0.0, 1.0]), states)))
    assert driver.controller.motions


def test_a_path_tolerance_holds_for_a_free_serial_servo_and_breaks_for_a_blocked_one(drive):
    pib, driver = drive(
        "rosbridge", shape=replace(SHAPES["serial"], state_period=0.4), latency=True
    )
    tolerance = {"path_tolerance": [(ELBOW, math.radians(4), 0, 0)]}
    assert driver.turn({ELBOW: -30}, 2.0, **tolerance) == ""
    pib.channel(ELBOW).blocked, held = True, pib.joints()[ELBOW]
    assert f"the position of {ELBOW} is off by" in driver.turn({ELBOW: -60}, 4.0, **tolerance)
    wait_until(lambda: abs(pib.channel(ELBOW).target - 100 * math.degrees(held)) < 10)
    assert not driver.controller.fault


def test_a_serial_servo_that_falls_silent_is_not_driven_blind(drive, monkeypatch):
    monkeypatch.setattr("pib_executor.hardware.sensors.SAMPLE_TIMEOUT", 1.0)
    pib, driver = drive("rosbridge", shape="serial")
    pib.node.silent.add(WRIST)
    wait_until(lambda: WRIST in driver.backend.diagnostics())
    assert f"{WRIST} does not report its angle" in driver.turn({ELBOW: 1, WRIST: 1})
