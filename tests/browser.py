"""Headless Chromium for the tests and the benchmark of the browser view."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
FLAGS = (
    "--disable-gpu",
    "--enable-unsafe-swiftshader",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
TIMEOUT = 60_000  # ms

# These read the scene that the page draws, through the hooks that viser has for tests.
LINES = """(name) => Object.entries(window.__viserSceneTree.getState())
    .filter(([path, node]) => path.startsWith(name + "/") && node.effectiveVisibility)
    .flatMap(([, node]) => Array.from(node.message.props.points))"""
IS_SHOWN = """(name) => Object.entries(window.__viserSceneTree.getState())
    .some(([path, node]) => path.startsWith(name) && node.effectiveVisibility
        && node.message.type !== "FrameMessage")"""
# Where a point in base_link is in the window.
PIXEL = """([x, y, z]) => {
    const { camera, canvas, nodeRefFromName } = window.__viserMutable;
    const point = nodeRefFromName[""].localToWorld(camera.position.clone().set(x, y, z));
    point.project(camera);
    const box = canvas.getBoundingClientRect();
    return [box.x + box.width * (1 + point.x) / 2, box.y + box.height * (1 - point.y) / 2];
}"""
# A CPU draws the 3D view, so a few frames a second must do for a test.
FEW_FRAMES = """
window.requestAnimationFrame = (draw) => setTimeout(() => draw(performance.now()), 300);
window.cancelAnimationFrame = (request) => clearTimeout(request);"""
NEXT_FRAME = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


@contextmanager
def new_browser() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def new_page(width: int = 900, height: int = 480) -> Iterator[Any]:
    """Yield a page whose 3D view is small, since a CPU has to draw it."""
    with new_browser() as browser:
        page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(TIMEOUT)
        yield page


def view_url(session: Any) -> str:
    return str(session.topic("view/url").get(TIMEOUT / 1000).data)


def open_view(page: Any, url: str) -> None:
    page.goto(url)
    page.add_style_tag(content=".mantine-Notifications-root { display: none }")  # about the GPU
    page.wait_for_function(f"window.__viserSceneTree && ({IS_SHOWN})('/robot')", polling=100)


def press(page: Any, name: str, role: str = "button") -> None:
    page.get_by_role(role, name=name, exact=True).click()


def field(page: Any, label: str) -> Any:
    """Return the input beside a label, in the part of the panel that is in sight."""
    row = page.locator(f"label:text-is('{label}'):visible").locator("xpath=../../..")
    return row.locator("input:visible, textarea:visible")


def see(page: Any, text: str) -> None:
    page.locator(".pib-card", has_text=text).wait_for()


def shown_length(page: Any, name: str) -> float:
    segments = np.reshape(page.evaluate(LINES, name), (-1, 2, 3))
    return float(np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1).sum())


def choose_part(page: Any, part: str) -> None:
    press(page, "Move", "tab")
    field(page, "Part").click()
    press(page, part, "option")
