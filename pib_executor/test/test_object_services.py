"""The executor's objects and currents, on the simulators and on the stand-in pib."""

from contextlib import closing

import numpy as np
import pytest

from pib_core.errors import InputError, UnavailableError
from pib_core.joints import HANDS
from pib_core.objects import BOARD, SceneObject
from pib_core.ros.interfaces import SceneObjects
from pib_core.ros.local import LocalHost, LocalTransport
from pib_core.ros.object_messages import objects_from_msg, objects_to_msg
from pib_executor.hardware import currents
from pib_executor.object_services import ObjectServices
from pib_executor.server import ExecutorServer
from pib_executor.settings import HARDWARE_BACKENDS
from tests.stand_ins.driver import driving
from tests.stand_ins.pib import StandInPib
from tests.support import wait_until

INDEX = "index_left_stretch"


def blocks(**places):
    """Each is given as its x and its serial."""
    return objects_to_msg(
        SceneObject(name, "box", np.full(3, 0.04), serial=serial).at(np.array([x, 0.1, 0.64]))
        for name, (x, serial) in places.items()
    )


def currents_on(transport):
    response = transport.service("executor/get_currents").call()
    return dict(zip(response.joint_names, response.currents, strict=True))


@pytest.mark.parametrize("sim", ["ideal", "physics"])
def test_a_simulator_has_what_was_put_and_not_what_was_only_seen(sim):
    pytest.importorskip("mujoco")
    transport = LocalTransport()
    host = LocalHost(transport, "executor", {"sim": sim})

    def places(**request):
        truth = objects_from_msg(transport.service("executor/set_objects").call(**request).objects)
        return {name: round(each.center[0], 3) for name, each in truth.items() if name != BOARD}

    with closing(ExecutorServer(host)):
        scene = SceneObjects(objects=blocks(red=(0.3, 1), blue=(0.2, 2), seen=(0.4, 0)))
        host.publisher("objects")(scene)
        assert places() == {"red": 0.3, "blue": 0.2}
        assert places(objects=blocks(red=(0.35, 0))) == {"red": 0.35, "blue": 0.2}
        host.publisher("objects")(scene)
        assert places() == {"red": 0.35, "blue": 0.2}
        (broken,) = blocks(red=(0.3, 0))
        broken.kind = "ball"
        with pytest.raises(InputError, match="one of box"):
            places(objects=[broken])
        assert places(objects=blocks(blue=(0.4, 3)), replace=True) == {"blue": 0.4}
        assert list(currents_on(transport)) == (list(HANDS) if sim == "physics" else [])
    transport.closed.set()


@pytest.fixture
def serving(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))

    def serve(driver):
        driver.connect()
        ObjectServices(LocalHost(transport := LocalTransport(), "executor", {}), driver.backend)
        return transport

    return serve


@pytest.mark.parametrize("kind", HARDWARE_BACKENDS)
def test_a_robot_tells_its_present_currents_and_no_objects(kind, serving, monkeypatch):
    monkeypatch.setattr(currents, "CURRENT_TIMEOUT", 60)
    with StandInPib(latency=False) as pib, driving(pib, kind) as driver:
        pib.report_currents()
        transport = serving(driver)
        assert currents_on(transport) == dict.fromkeys(HANDS, 0.05)
        pib.channel(INDEX).blocked = True
        assert driver.turn({INDEX: 5}) == ""
        wait_until(lambda: pib.channel(INDEX).ramp != pib.channel(INDEX).shaft)
        assert currents_on(transport) == dict.fromkeys(HANDS, 0.05) | {INDEX: 1.2}
        with pytest.raises(UnavailableError, match="only an embedded simulator"):
            transport.service("executor/set_objects").call()


def test_a_robot_that_reports_no_currents_gives_none(serving, monkeypatch):
    monkeypatch.setattr(currents, "CURRENT_TIMEOUT", 0.1)
    with StandInPib(latency=False) as pib, driving(pib, "rosbridge") as driver:
        pib.rosbridge.publish_every(0.01, "/motor_current", lambda: {"name": INDEX, "values": []})
        assert currents_on(serving(driver)) == {}
