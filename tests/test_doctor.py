"""`pib doctor`, on this machine and on stand-ins."""

import base64
import copy
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from pib_client.doctor import robot
from pib_client.doctor.install import check_profile
from pib_core.findings import Finding, anonymous_report
from pib_core.joints import MOTORS, PARTS
from pib_core.profile import MotorSetup, Profile
from pib_core.rosbridge import Rosbridge
from tests.stand_ins.pib import StandInPib
from tests.stand_ins.shapes import SHAPES
from tests.support import run_pib, wait_until

JPEG = base64.b64encode(b"\xff\xd8\xff\xe0").decode()


def findings_on(pib, backend="rosbridge", topics=()):
    """The doctor listens until it has heard these topics and pib's own, not for a fixed time."""
    awaited = {"/solid_state_relay_state", *topics}
    if pib.shape.joint_states and pib.servos.powered:
        awaited.add("/joint_states")

    class Listener(Rosbridge):
        def subscribe(self, topic, message_type, callback, **options):
            def hear(message):
                callback(message)
                awaited.discard(topic)

            super().subscribe(topic, message_type, hear, **options)

    before = copy.deepcopy(pib.motors)
    clock = SimpleNamespace(sleep=lambda _: wait_until(lambda: not awaited))
    with patch.multiple(robot, Rosbridge=Listener, time=clock):
        findings = list(robot.check_robot(pib.address(backend), backend))
    assert (pib.node.writes, pib.motors, pib.largest_move()) == ([], before, 0)
    assert pib.channel("elbow_left").motion[1] != 500000
    return "\n".join(f"{f.level} {f.topic} {f.text}" for f in findings)


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_is_described_and_left_as_it_was(shape):
    settings = {"wrist_left": {"turnedOn": False}}
    with StandInPib(shape=shape, latency=False, settings=settings) as pib:
        pib.rosbridge.publish_every(0.05, "/camera_topic", lambda: {"data": JPEG})
        found = findings_on(pib, topics=["/camera_topic"])
    assert ("wired by controller" in found) == pib.shape.controller
    assert ("reversed by upper_endpoint" in found) == pib.shape.upper_endpoint
    assert ("angles in radians" in found) == pib.shape.radians
    assert ("partial settings" in found) == pib.shape.apply_fields
    assert ("25 of them measure angles" in found) == pib.shape.serial
    for line in ("ok power", "latency pib answers in", "ok camera", "wrist_left is switched off"):
        assert line in found
    assert "microphone sends nothing; plug it in" in found
    assert "problem" not in found


@pytest.mark.parametrize("backend", ["rosbridge", "tinkerforge"])
def test_an_unplugged_bricklet_and_a_missing_supply_are_named(backend):
    with StandInPib(shape="newest", latency=False) as pib:
        pib.brickd.unplugged.add(pib.motors["elbow_right"]["brickletPins"][0]["bricklet"])
        assert "and 6 more: each is not connected" in findings_on(pib, backend)
        pib.switch_relay(False)
        assert "pib's motors have no power; switch on its relay" in findings_on(pib, backend)


def test_the_profile_says_what_is_still_to_do(tmp_path):
    path = str(tmp_path / "pib.json")
    assert [f.level for f in check_profile(path, True, {})] == ["problem"]
    arm = {name: MotorSetup(1 - 2 * ("vertical" in name)) for name in PARTS["left_arm"]}
    Profile(motors=arm).save(path)
    text = " ".join(f"{f.level} {f.text}" for f in check_profile(path, True, {}))
    for words in ("direction is unknown", "no scale", "not calibrated", "before power-up"):
        assert words in text
    assert "problem" not in text
    assert "power-up" not in str(list(check_profile(path, True, dict.fromkeys(MOTORS, 0))))


@pytest.mark.parametrize("host", ["pib", "Pib-7.school.example", "192.168.1.20", "fe80::1"])
def test_the_saved_report_holds_no_address_or_key(host):
    secrets = ["10.0.0.7", "http://x.example/a", "sk-4f9a1c77d2b94e0aa3f1c55e", "/home/kim/p.json"]
    address = f"[{host}]:9090" if ":" in host else f"{host}:9090"
    finding = Finding("network", "problem", f"pib at {address} and {' '.join(secrets)}; wait")
    report = anonymous_report([finding], host, secrets[-1])
    assert not any(secret in report for secret in (address, *secrets))
    assert "pib at <address>" in report
    assert "wait" in report


def test_the_command_reports_all_and_fails_if_pib_is_not_ready(tmp_path):
    report = tmp_path / "report.txt"
    with StandInPib(shape="newest", latency=False) as pib:
        pib.rosbridge.network.cut()
        done = run_pib("doctor", "--robot", pib.address("rosbridge"), "-o", report, succeeds=False)
    assert "not ready (network, profile)" in done.stderr
    assert "ROS 2 runs" in done.stdout
    assert "127.0.0.1" in done.stdout
    assert "127.0.0.1" not in report.read_text()
    assert "<profile> does not exist; run `pib setup`" in report.read_text()
