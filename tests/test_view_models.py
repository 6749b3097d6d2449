"""The browser view in headless Chromium, with other robots than the stock pib."""

import math
from contextlib import closing

import numpy as np
import pytest

from pib_bringup.nodes import SystemSettings
from pib_client.cli.view import NODES
from pib_client.session import Session
from pib_core.catalogue import load_model
from pib_core.model import pib_model
from pib_core.paper import default_tool
from pib_core.profile import Profile
from pib_core.ros.interfaces import String
from pib_core.ros.topics import qos_of
from tests.browser import (
    CHROMIUM,
    FEW_FRAMES,
    IS_SHOWN,
    NEXT_FRAME,
    PIXEL,
    field,
    new_page,
    open_view,
    press,
    see,
    shown_length,
    view_url,
)
from tests.stand_ins.cad_model import model_files
from tests.stand_ins.network import LOOPBACK
from tests.stand_ins.rest import RestStandIn
from tests.stand_ins.shapes import SHAPES
from tests.support import wait_until

pytest.importorskip("viser")
pytest.importorskip("playwright")
pytestmark = [pytest.mark.long, pytest.mark.skipif(not CHROMIUM, reason="no chromium on PATH")]

# Its links have names that a path of the scene could mistake.
LOST_MESH = """<robot name="statue"><link name="my/base"/>
    <link name="pen"><visual><geometry><mesh filename="/lost/part.stl"/></geometry></visual></link>
    <joint name="weld" type="fixed"><parent link="my/base"/><child link="pen"/></joint></robot>"""


@pytest.fixture
def page():
    with new_page() as opened:
        opened.add_init_script(FEW_FRAMES)
        errors = []
        opened.on("pageerror", lambda error: errors.append(error))
        yield opened
        assert not errors


def has_tabs(page, *names):
    return [text.strip() for text in page.get_by_role("tab").all_inner_texts()] == list(names)


def test_the_page_waits_for_a_model_and_follows_each_change(page, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with closing(RestStandIn({}, SHAPES["0.5"], [], "", {})) as pib:
        parameters = {"view": {"view_port": 0, "robot": f"{LOOPBACK}:{pib.port}:{pib.port}"}}
        with Session.start(SystemSettings(), ["view"], parameters) as session:
            name = "robot_description"
            publisher = session.node.create_publisher(String, name, qos_of(name))
            page.goto(view_url(session))
            page.get_by_role("button", name="Stop (Esc)").wait_for()
            page.evaluate(NEXT_FRAME)
            assert has_tabs(page) and not page.evaluate(IS_SHOWN, "/robot")

            publisher.publish(String(data=LOST_MESH))
            see(page, "part.stl is missing")
            wait_until(lambda: page.evaluate(IS_SHOWN, "/robot/pen%/shapes"))
            assert not (pib.asked or page.evaluate(IS_SHOWN, "/sheet"))

            publisher.publish(String(data=pib_model().urdf))
            wait_until(lambda: pib.asked and has_tabs(page, "Draw", "Move", "Calibrate", "See"))
            wait_until(lambda: page.evaluate(IS_SHOWN, "/robot/neck/head/shapes/1"))  # its face
            assert not page.locator(".pib-notice").count()

            publisher.publish(String(data=load_model("rail_arm").urdf))
            wait_until(lambda: has_tabs(page, "Draw", "Move"))
            wait_until(lambda: not page.evaluate(IS_SHOWN, "/robot/neck"))

            pib.model_files = model_files()
            publisher.publish(String(data=pib_model().urdf))
            wait_until(lambda: page.evaluate(IS_SHOWN, "/robot/neck/head/shapes/0"))
            wait_until(lambda: not page.evaluate(IS_SHOWN, "/robot/neck/head/shapes/1"))
            assert page.evaluate(IS_SHOWN, "/robot/neck/head/shapes/0")


@pytest.mark.exhaustive
def test_an_arm_on_a_rail_is_moved_and_draws(page, tmp_path):
    model = load_model("rail_arm")
    rail, turn, *_ = model.anatomy.arms["arm"].joints
    tool, start = default_tool("left", "fist", model), model.anatomy.home[turn]
    Profile(model=model.name, poses={"aside": {rail: 0.05}}).save(tmp_path / "profile.json")
    settings = SystemSettings(model="rail_arm", profile=str(tmp_path / "profile.json"))
    parameters = {"view": {"view_port": 0}, "ik": {"paper": "60x40"}}
    with Session.start(settings, (*NODES, "view"), parameters) as session:

        def reaches(joint, value):
            wait_until(lambda: session.joints()[joint] == pytest.approx(value, abs=1e-6))

        def tip():
            return tool.tip_in_base(session.joints(), model)

        open_view(page, view_url(session))
        page.evaluate("__viserTestpoints.devSettings.set({ fixedDpr: 0.25 })")
        wait_until(lambda: page.evaluate(IS_SHOWN, "/sheet/board"))
        press(page, "Move", "tab")
        field(page, "Rail (mm)").fill("120")
        reaches(rail, 0.12)
        field(page, "Pose").click()
        assert page.get_by_role("option", name="upright").count()  # the model's own
        press(page, "aside", "option")
        press(page, "Take the pose")
        reaches(rail, 0.05)
        page.get_by_text("Formulas of time").click()
        field(page, "Seconds").fill("1")
        field(page, "Rail").fill("0.05 + 0.03*sin(t)")
        press(page, "Play")
        reaches(rail, 0.05 + 0.03 * math.sin(1))
        assert session.joints()[turn] == pytest.approx(start)

        before = tip()
        field(page, "Drag the hand").click()
        wait_until(lambda: page.evaluate(IS_SHOWN, "/hand_handle"))
        page.evaluate(NEXT_FRAME)
        page.mouse.move(*page.evaluate(PIXEL, np.add(before, [0, 0, 0.11]).tolist()))
        page.mouse.down()
        page.mouse.move(*page.evaluate(PIXEL, np.add(before, [0, 0, 0.06]).tolist()), steps=2)
        wait_until(lambda: page.evaluate(IS_SHOWN, "/ghost"))
        page.mouse.up()
        wait_until(lambda: tip() == pytest.approx(before - [0, 0, 0.05], abs=0.01))

        press(page, "Draw", "tab")
        field(page, "Or write").fill("L")
        wait_until(lambda: shown_length(page, "/sheet/planned") > 0.01)
        planned = shown_length(page, "/sheet/planned")
        press(page, "Draw it")
        see(page, "Finished")
        wait_until(lambda: shown_length(page, "/sheet/ink") == pytest.approx(planned, rel=0.02))
