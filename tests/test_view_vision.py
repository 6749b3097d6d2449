"""The view's camera tab in headless Chromium, with the physics simulator."""

from pathlib import Path

import pytest

from pib_bringup.nodes import SystemSettings
from pib_client.session import Session
from tests.browser import CHROMIUM, FEW_FRAMES, new_page, open_view, view_url

for name in ("viser", "playwright", "mujoco", "tflite"):
    pytest.importorskip(name)
pytestmark = [pytest.mark.alone, pytest.mark.skipif(not CHROMIUM, reason="no chromium")]

ASTRONAUT = Path(pytest.importorskip("skimage.data").__file__).with_name("astronaut.png")


def test_the_view_shows_what_pib_sees():
    settings = SystemSettings(sim="physics", sitter=str(ASTRONAUT), view_port=0)
    with Session.start(settings, ("executor", "ik", "view")) as session, new_page() as page:
        page.add_init_script(FEW_FRAMES)
        open_view(page, view_url(session))
        page.get_by_role("tab", name="See", exact=True).click()
        page.locator("input[value=Nothing]:visible").click()
        page.get_by_role("option", name="Faces and markers").click()
        page.locator(".pib-card", has_text="No vision node runs").wait_for()
        session.require("vision")
        page.locator(".pib-card", has_text="pib sees face").wait_for()
        assert page.locator("img[src^='blob:']:visible").count() == 1
