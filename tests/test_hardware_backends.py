"""The rosbridge and tinkerforge backends, under the real controller, against the stand-in pib."""

import base64
import io
import math

import numpy as np
import pytest
from PIL import Image

from pib_core import UnreachableError
from pib_core.errors import PibError, RobotError
from pib_core.files import user_folder
from pib_core.joints import MOTORS, PARTS
from pib_core.profile import MotorSetup
from pib_executor.settings import HARDWARE_BACKENDS
from tests.stand_ins.driver import Driver, driving
from tests.stand_ins.pib import StandInPib
from tests.stand_ins.shapes import Shape
from tests.support import wait_until

ELBOW, WRIST, HEAD = "elbow_left", "wrist_left", "turn_head_motor"
STEP = math.radians(0.02)  # two of the wire's units

on_both = pytest.mark.parametrize("kind", HARDWARE_BACKENDS)


def ramps(pib):
    return {
        name: (pib.channel(name).motion, motor["acceleration"], motor["rotationRangeMin"])
        for name, motor in pib.motors.items()
    }


def notes():
    return list((user_folder("state") / "motor-settings").glob("*"))


@pytest.fixture(autouse=True)
def own_state(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))


@on_both
def test_inverts_signs_zeros_and_scales_hold_for_reading_and_for_moving(drive, kind):
    arm = PARTS["left_arm"]
    settings = {arm[0]: {"invert": True}, arm[1]: {"pinInvert": True}}
    settings[arm[2]] = {"invert": True, "pinInvert": True}
    build = {arm[3]: MotorSetup(-1, 0.1, 0.9), arm[0]: MotorSetup(-1, -0.05, 1.35)}
    start = dict(zip(arm, (0.3, -0.4, 0.5, 0.6, -0.2, 0.1), strict=True))
    pib, driver = drive(kind, settings=settings, build=build, joints=start)
    assert {name: driver.angle(name) for name in MOTORS} == pytest.approx(pib.joints(), abs=STEP)
    assert driver.turn(dict.fromkeys(arm, 3)) == ""
    wanted = {name: angle + math.radians(3) for name, angle in start.items()}
    wait_until(
        lambda: {name: pib.joints()[name] for name in arm} == pytest.approx(wanted, abs=STEP)
    )
    assert pib.largest_move() < math.radians(3) + 2 * STEP
    assert not any(pib.channel(name).commands for name in MOTORS[8:])


@on_both
def test_limits_are_narrowed_by_range_and_speed(drive, kind):
    narrow = {"invert": True, "rotationRangeMin": -6000, "rotationRangeMax": 1000, "velocity": 5000}
    pib, driver = drive(kind, settings={ELBOW: narrow})
    limits, index = driver.backend.limits(), MOTORS.index(ELBOW)
    found = limits.lower[index], limits.upper[index], limits.speed[index]
    assert np.degrees(found) == pytest.approx((-10, 60, 50))
    with pytest.raises(UnreachableError, match=f"{ELBOW} would reach 65"):
        driver.turn({ELBOW: 10}, 1.0)
    assert pib.largest_move([ELBOW]) == 0


@pytest.mark.parametrize("layout", ["centidegrees", "radians"])
@pytest.mark.parametrize(("misleading", "none_at_zero"), [(False, False), (True, True)])
def test_either_layout_is_found_without_throwing_a_joint(drive, layout, misleading, none_at_zero):
    joints = dict.fromkeys(MOTORS, 0.3) if none_at_zero else {}
    lists_results = (layout == "radians") != misleading
    shape = Shape(radians=layout == "radians", results=lists_results)
    pib, driver = drive("rosbridge", shape=shape, joints=joints)
    assert pib.largest_move() < math.radians(0.25)
    assert {motor["rotationRangeMax"] for motor in pib.motors.values()} == {4500, 9000}
    wanted = driver.angle(ELBOW) + math.radians(2), driver.angle(WRIST) - math.radians(2)
    assert driver.turn({ELBOW: 2, WRIST: -2}) == ""
    wait_until(
        lambda: (pib.joints()[ELBOW], pib.joints()[WRIST]) == pytest.approx(wanted, abs=STEP)
    )


def test_a_backend_with_an_unknown_layout_is_refused(drive):
    pib, driver = drive("rosbridge", connect=False)
    true_move = pib.node.move
    pib.node.move = lambda name, angle, echo: true_move(name, 20)
    with pytest.raises(RobotError, match="neither"):
        driver.connect()


@on_both
def test_settings_are_put_back_after_a_crash_but_the_owners_changes_stay(kind):
    with StandInPib(latency=False) as pib:
        pib.node.call_time = pib.node.settings_time = 0.0
        before = ramps(pib)
        crashed = Driver(pib, kind)
        crashed.connect()
        assert pib.channel(ELBOW).motion == (16000, 500000, 100000)
        assert notes()
        pib.network(kind).cut()
        wait_until(crashed.backend.fault)
        pib.network(kind).mend()
        pib.node.apply_settings(WRIST, acceleration=777, deceleration=888)
        with driving(pib, kind) as driver:
            driver.connect()
        assert ramps(pib) == {**before, WRIST: ((16000, 777, 888), 777, -9000)}
        assert not notes()


def test_settings_that_would_move_a_motor_are_not_written(drive):
    lopsided = {"pinInvert": True, "rotationRangeMin": -1000}
    pib, _ = drive("rosbridge", settings={ELBOW: lopsided})
    assert pib.largest_move([ELBOW]) == 0


@on_both
@pytest.mark.parametrize("silently", [False, True])
def test_a_lost_connection_aborts_and_reconnecting_does_not_jump(drive, kind, silently):
    pib, driver = drive(kind)
    driver.start({ELBOW: -60}, 3.0)
    wait_until(lambda: pib.largest_move() > 0.02)
    pib.network(kind).cut(silently)
    assert "check its power and the network" in driver.outcome()
    pib.wait_until_still(0.1)
    pib.network(kind).mend()
    pib.servos.forget()
    driver.connect()
    assert driver.angle(ELBOW) == pytest.approx(pib.joints()[ELBOW], abs=STEP)
    assert driver.turn({ELBOW: 1}) == ""
    assert pib.largest_move() < math.radians(1) + 2 * STEP


def test_a_stop_does_not_wait_behind_a_backlog_on_a_slow_robot(drive):
    pib, driver = drive("rosbridge")
    pib.node.call_time = 0.15
    driver.start({ELBOW: -60}, 5.0)
    wait_until(lambda: pib.channel(ELBOW).commands >= 3)
    driver.controller.stop()
    commands = pib.channel(ELBOW).commands
    wait_until(lambda: pib.joints()[ELBOW] == pytest.approx(driver.angle(ELBOW), abs=STEP))
    assert pib.channel(ELBOW).commands - commands <= 3
    pib.node.call_time = 0


@on_both
def test_a_motor_that_is_off_or_unplugged_is_named_and_the_others_work(drive, kind):
    pib, driver = drive(kind, connect=False, settings={WRIST: {"turnedOn": False}})
    pib.brickd.unplugged.add(pib.motors["elbow_right"]["brickletPins"][0]["bricklet"])
    for name, cause in ((WRIST, "switched off"), ("elbow_right", "not connected")):
        driver.connect()
        assert driver.turn({ELBOW: 1}) == ""
        assert f"{name} is {cause}" in driver.turn({name: 1})
    assert not pib.channel(WRIST).enabled


@on_both
def test_nothing_is_written_until_pib_has_power_and_has_started_up(drive, kind, monkeypatch):
    monkeypatch.setattr("pib_executor.hardware.motor_services.TIMEOUT", 0.3)
    pib, driver = drive(kind, connect=False)
    pib.switch_relay(False)
    with pytest.raises(PibError, match="no power"):
        driver.connect()
    pib.switch_relay(True)
    with pib.starting_up(), pytest.raises(PibError, match="start"):
        driver.connect()
    assert not notes()
    assert not any(pib.channel(name).commands for name in MOTORS)
    monkeypatch.setattr("pib_executor.hardware.motor_services.TIMEOUT", 30)
    driver.connect()
    assert driver.turn({ELBOW: 1}) == ""


@on_both
def test_a_joint_that_another_program_moves_is_followed_and_never_pulled_back(drive, kind):
    pib, driver = drive(kind)
    wait_until(lambda: kind == "tinkerforge" or pib.rosbridge.has_subscriber("/joint_trajectory"))
    driver.start({ELBOW: -5}, 1.0)
    pib.node.move(HEAD, 3000)
    assert driver.outcome() == ""
    wait_until(lambda: driver.angle(HEAD) == pytest.approx(math.radians(30), abs=STEP))
    assert pib.channel(HEAD).target == 3000


@on_both
def test_a_leap_is_never_sent(drive, kind):
    pib, driver = drive(kind)
    driver.backend.command(driver.backend.positions() + 0.5 * (np.array(MOTORS) == ELBOW))
    assert f"{ELBOW} would leap" in driver.backend.fault()
    driver.backend.close()
    assert pib.largest_move([ELBOW]) == 0


def test_a_range_that_changes_on_pib_is_adopted(drive):
    pib, driver = drive("rosbridge")
    wait_until(lambda: pib.rosbridge.has_subscriber("/motor_settings"))
    pib.node.apply_settings(ELBOW, rotationRangeMax=6000)
    wait_until(lambda: "changed" in driver.controller.fault)
    driver.connect()
    assert driver.controller.limits.upper[MOTORS.index(ELBOW)] == pytest.approx(math.radians(60))


def test_camera_frames_arrive_as_rgb_and_complaints_are_skipped(drive):
    pib, driver = drive("rosbridge", connect=False)
    assert driver.backend.camera() is None
    wait_until(lambda: pib.rosbridge.has_subscriber("/camera_topic"))
    jpeg = io.BytesIO()
    Image.new("RGB", (32, 18), (250, 0, 0)).save(jpeg, "JPEG")
    pib.rosbridge.publish("/camera_topic", {"data": "Camera not available: ¡no device!"})
    assert driver.backend.camera() is None
    pib.rosbridge.publish("/camera_topic", {"data": base64.b64encode(jpeg.getvalue()).decode()})
    (frame,) = wait_until(lambda: [frame] if (frame := driver.backend.camera()) is not None else [])
    assert frame.shape == (18, 32, 3)
    assert frame[9, 16].tolist() == pytest.approx((250, 0, 0), abs=4)


def test_a_stop_drops_the_targets_that_are_still_unsent(drive):
    pib, driver = drive("rosbridge", shape="newest")
    driver.start({ELBOW: -60}, 3.0)
    wait_until(lambda: pib.channel(ELBOW).commands >= 3)
    pib.node.answering.clear()
    wait_until(driver.backend.is_behind)
    driver.controller.stop()
    commands = pib.channel(ELBOW).commands
    pib.node.answering.set()
    wait_until(lambda: not driver.controller.has_work.is_set())
    assert pib.channel(ELBOW).commands - commands == 1  # the call that was under way
    assert driver.angle(ELBOW) == pytest.approx(math.radians(pib.channel(ELBOW).target / 100))
