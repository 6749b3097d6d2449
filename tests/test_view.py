"""The browser view in headless Chromium, with all nodes on a simulated pib in real time."""

import math
from dataclasses import replace
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image, ImageDraw

from pib_bringup.nodes import SystemSettings
from pib_client.cli.view import NODES
from pib_client.session import Session
from pib_core.objects import SceneObject
from pib_core.paper import default_paper, default_tool
from pib_core.ros.messages import plan_from_msg
from pib_core.strokes import ink_length
from pib_interfaces.srv import SetBox
from tests.browser import (
    CHROMIUM,
    FEW_FRAMES,
    IS_SHOWN,
    LINES,
    NEXT_FRAME,
    PIXEL,
    choose_part,
    field,
    new_page,
    open_view,
    press,
    see,
    shown_length,
    view_url,
)
from tests.support import wait_until

pytest.importorskip("viser")
pytest.importorskip("playwright")
pytestmark = [pytest.mark.long, pytest.mark.skipif(not CHROMIUM, reason="no chromium on PATH")]

MARKUP = "<img src=x onerror=document.title=1> **{2}** [a](b)"
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


@pytest.fixture(scope="module")
def session():
    parameters = {"view": {"view_port": 0}, "ik": {"paper": "100x70", "joint_acceleration": 15.0}}
    with Session.start(SystemSettings(), (*NODES, "view"), parameters) as running:
        yield running


@pytest.fixture(scope="module")
def page(session):
    with new_page() as opened:
        opened.addresses, opened.errors = [], []
        opened.on("request", lambda request: opened.addresses.append(request.url))
        opened.on("websocket", lambda socket: opened.addresses.append(socket.url))
        opened.on("console", lambda line: line.type == "error" and opened.errors.append(line.text))
        opened.on("pageerror", opened.errors.append)
        opened.add_init_script(FEW_FRAMES)
        open_view(opened, view_url(session))
        opened.evaluate("__viserTestpoints.devSettings.set({ fixedDpr: 0.25 })")  # spares the CPU
        yield opened


def test_a_picture_is_uploaded_rehearsed_drawn_paused_and_resumed(session, page, tmp_path):
    picture = Image.new("L", (300, 200), "white")
    ImageDraw.Draw(picture).line([(20, 180), (150, 20), (280, 180)], fill="black", width=4)
    picture.save(tmp_path / "roof.png")
    page.locator("input[type=file]").set_input_files(tmp_path / "roof.png")
    see(page, "Takes 0:")
    wait_until(lambda: shown_length(page, "/sheet/planned") > 0.1)
    planned = shown_length(page, "/sheet/planned")

    field(page, "Rehearse (%)").fill("50")
    wait_until(lambda: 0.4 * planned < shown_length(page, "/sheet/ink") < 0.6 * planned)
    wait_until(lambda: page.evaluate(IS_SHOWN, "/ghost"))
    assert not any(session.joints().values())

    status = session.topic("job_status")
    press(page, "Draw it")
    wait_until(lambda: status.get().plan_time > 0.8)
    session.service("executor/set_speed").call(speed=0.1)  # for a slow browser
    wait_until(lambda: field(page, "Speed (%)").input_value() == "10")
    press(page, "Pause")
    field(page, "Speed (%)").fill("100")
    see(page, "Paused")
    assert "roof.png" in page.locator(".pib-card", has_text="Paused").inner_text()
    wait_until(lambda: 0 < shown_length(page, "/sheet/ink") < 0.99 * planned)
    assert shown_length(page, "/trace") > 0
    press(page, "Resume")
    see(page, "Finished")

    plan = plan_from_msg(session.topic("job_plan").get())
    assert planned == pytest.approx(ink_length(plan.drawing.strokes), rel=1e-3)
    wait_until(lambda: shown_length(page, "/sheet/ink") == pytest.approx(planned, rel=0.02))
    wait_until(lambda: shown_length(page, "/sheet/planned") == 0)


def test_names_and_texts_stay_text(page):
    press(page, "Calibrate", "tab")
    page.evaluate(DROP, [f"{MARKUP}.png", "not a picture"])
    see(page, "Cannot draw this")
    assert MARKUP in page.locator(".pib-notice").inner_text()
    field(page, "Or write").fill(MARKUP)
    see(page, "Takes")
    assert MARKUP in page.locator(".pib-card", has_text="Takes").inner_text()
    assert page.title() == "pib"


def test_stop_refuses_motion_until_released(session, page):
    stopped = session.topic("stopped")
    choose_part(page, "Head")
    page.keyboard.press("Escape")
    wait_until(lambda: stopped.get().data)
    see(page, "Stopped")
    field(page, "Turn head").first.fill("20")
    see(page, "press Release first")
    assert session.joints()["turn_head_motor"] == 0
    press(page, "Release")
    wait_until(lambda: not stopped.get().data)
    field(page, "Turn head").first.fill("10")
    wait_until(lambda: session.joints()["turn_head_motor"] == pytest.approx(math.radians(10)))


def test_a_formula_is_checked_before_anything_moves(session, page):
    choose_part(page, "Right arm")
    page.get_by_text("Formulas of time").click()
    formula, before = field(page, "Shoulder vertical").last, session.joints()
    field(page, "Seconds").fill("1")
    box = {"name": "vase", "size": [0.1, 0.1, 0.1]}
    tip = default_tool("right", "fist").tip_in_base({"shoulder_vertical_right": 0.8})
    boxes = session.service("set_box")
    pose = SetBox.Request().pose
    pose.position.x, pose.position.y, pose.position.z = tip.tolist()
    boxes.call(**box, pose=pose)
    for text, reason in [("2t", "write every *"), ("2*t", "position limits"), ("0.8*t", "vase")]:
        formula.fill(text)
        press(page, "Play")
        see(page, reason)
    assert session.joints() == before
    boxes.call(**box, remove=True)
    formula.fill("0.3*sin(t)")
    press(page, "Play")
    wait_until(
        lambda: session.joints()["shoulder_vertical_right"] == pytest.approx(0.3 * math.sin(1))
    )


def test_the_hand_is_dragged(session, page):
    choose_part(page, "Left arm")
    tool = default_tool("left", "fist")
    start = tool.tip_in_base(session.joints())
    field(page, "Drag the hand").click()
    wait_until(lambda: page.evaluate(IS_SHOWN, "/hand_handle"))
    page.evaluate(NEXT_FRAME)  # The handle can be hit only once it has been drawn.
    page.mouse.move(*page.evaluate(PIXEL, np.add(start, [0, 0, 0.11]).tolist()))
    page.mouse.down()
    page.mouse.move(*page.evaluate(PIXEL, np.add(start, [0, 0, 0.06]).tolist()), steps=2)
    wait_until(lambda: page.evaluate(IS_SHOWN, "/ghost"))
    assert tool.tip_in_base(session.joints()) == pytest.approx(start)
    page.mouse.up()
    goal = start - [0, 0, 0.05]
    wait_until(lambda: tool.tip_in_base(session.joints()) == pytest.approx(goal, abs=0.01))


def test_a_calibration_is_guided_and_can_be_cancelled(session, page):
    press(page, "Calibrate", "tab")
    press(page, "Start the calibration")
    with page.expect_download() as download:
        press(page, "Download the sheet")
    assert download.value.path().read_bytes().startswith(b"%PDF")
    press(page, "The sheet is in place")
    see(page, "Bring the pen onto the cross")
    wait_until(lambda: page.evaluate(LINES, "/sheet/cross"))  # Until then the sheet takes no taps.
    page.evaluate(NEXT_FRAME)
    tool = default_tool("left", "fist")

    def moves_by(jog, act):
        goal = np.add(tool.tip_in_base(session.joints()), jog)
        act()
        wait_until(lambda: tool.tip_in_base(session.joints()) == pytest.approx(goal, abs=0.006))

    # The first cross is 81 mm up from the centre, and the real tip is said to be 30 mm left of it.
    tapped = page.evaluate(PIXEL, default_paper("left", "fist").to_base([-0.03, 0.081]).tolist())
    moves_by([0, -0.03, 0], lambda: page.mouse.click(*tapped))
    press(page, "Cancel the calibration")
    page.get_by_role("button", name="Start the calibration").wait_for()


def test_objects_show_where_they_stand_or_are_held(session, page):
    def shown(*names):
        return [page.evaluate(IS_SHOWN, name) for name in names]

    def palm(arm):
        return "/robot/" + "/".join(joint.child for joint in session.model().chain(f"palm_{arm}"))

    places = "/objects/red/", f"{palm('right')}/objects/red/", f"{palm('left')}/pen/"
    red = SceneObject("red", "box", (0.04, 0.04, 0.04)).at((0.3, 0.3, 0.64))
    session.set_objects([red, replace(red, name="lost", hidden=True)])
    wait_until(lambda: shown(*places) == [True, False, False])
    assert shown("/objects/board/", "/objects/lost/") == [True, False]
    session.set_objects([replace(red, held_by="right").at((0, -0.1, 0))])
    wait_until(lambda: shown(*places) == [False, True, False])
    session.set_objects(replace=True)
    wait_until(lambda: shown(*places) == [False, False, True])


def test_the_page_asks_no_other_server_and_offers_no_sharing(session, page):
    hosts = {urlsplit(address).netloc for address in page.addresses} - {""}
    assert hosts == {urlsplit(view_url(session)).netloc}
    assert page.errors == []  # A load that the page's policy had to block would be one.
    assert not page.locator(".tabler-icon-share").count()
