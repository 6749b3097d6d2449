"""`pib view --classroom`, with real nodes and phones in Chromium."""

import os
import re
from contextlib import contextmanager

import cv2
import numpy as np
import pytest

from pib_client import generate_trajectory
from pib_sketch import text_to_sketch
from tests import pupils
from tests.browser import CHROMIUM
from tests.support import bridged_pib, read_until, run_pib, running_pib

pytestmark = [pytest.mark.long, pytest.mark.skipif(not CHROMIUM, reason="needs chromium")]

NODES = ("executor", "sketch", "ik", "draw")
PUPILS = 30
NAME = "<img src=x> J\u00f6rg $&"


def scanned(lines):
    """Return what OpenCV reads in a QR code on the terminal."""
    dark = [
        [[c in half for c in line] for half in ("\u2580\u2588", "\u2584\u2588")] for line in lines
    ]
    light = np.pad(~np.concatenate(dark), 2, constant_values=True)
    return cv2.QRCodeDetector().detectAndDecode(np.kron(light, np.full((8, 8), 255)).astype("u1"))[
        0
    ]


@contextmanager
def classroom(nodes):
    """Yield the teacher's link and the pupils'."""
    flags = "view", "--classroom", "--attach", "--view-host", "127.0.0.1", "--view-port", 0
    with running_pib(*flags, env=os.environ | nodes.variables) as process:
        teacher = re.search(r"http\S+", read_until(process, "teacher"))[0]
        lines = [process.stdout.readline().rstrip("\n")]
        while len(lines) < len(lines[0]) / 2:
            lines.append(process.stdout.readline().rstrip("\n"))
        assert scanned(lines) == teacher
        yield teacher, re.search(r"http\S+", read_until(process, "pupils"))[0]
    assert process.returncode == 0


@pytest.mark.alone
@pytest.mark.timeout(600)
def test_a_class_hands_in_at_once_while_pib_draws(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    expected = generate_trajectory(text_to_sketch("-")).drawing.strokes
    with (
        bridged_pib(NODES, real_time=True) as nodes,
        classroom(nodes) as (teacher_link, pupils_link),
        pupils.phones() as phone,
    ):
        teacher, pages = phone(teacher_link, "de-DE"), [phone(pupils_link) for _ in range(PUPILS)]
        teacher.click("#to-type")
        teacher.fill("#text", "-")
        teacher.click("#send-text")
        pupils.join(teacher, NAME)
        pupils.prepare(pages, ["photo", "finger", "text"])
        teacher.get_by_role("button", name=f"F\u00fcr {NAME} zeichnen").click()
        pages[0].get_by_text("pib is drawing for").wait_for()
        nodes.set_speed(0.02)
        pupils.send_at_once(pages)
        assert nodes.topic("job_status").get().state == "drawing"
        nodes.set_speed(1)
        for number, page in enumerate(pages):
            assert re.search(r"about \d+\s(s|min)", page.inner_text("#takes"))
            assert not page.locator("#controls").is_visible()
            pupils.join(page, f"Pupil {number}")
        teacher.get_by_text("Bitte ein neues Blatt einlegen").wait_for()
        teacher.locator("li").nth(PUPILS - 1).wait_for()
        assert teacher.locator("bdi").all_inner_texts() == [f"Pupil {n}" for n in range(PUPILS)]
        (drawn,), (line,) = nodes.ink()[0], expected
        assert np.abs(drawn[[0, -1]] - line[[0, -1]]).max() < 1e-4
        assert np.abs(drawn[:, 1] - line[0, 1]).max() < 5e-5
        pages[-1].click("#stop")
        teacher.get_by_role("button", name="Freigeben").click()
        teacher.locator("#start").wait_for()
        assert teacher.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.exhaustive
def test_a_phones_photo_is_made_small_and_a_bad_file_is_named_in_german(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    launch = {"classroom": True, "classroom_host": "127.0.0.1", "classroom_port": 0}
    with bridged_pib((*NODES, "classroom"), **launch) as nodes, pupils.phones() as phone:
        told = run_pib("view", "--classroom", "--url", nodes.url).stdout
        assert "running already" in told
        page, large = phone(re.findall(r"http\S+", told)[1], "de-AT"), pupils.photo(0, 4000)
        for content, words in ((b"no picture", "nicht lesen"), (bytes(13 * 2**20), "zu gro\u00df")):
            page.set_input_files(
                "#file", {"name": "a.png", "mimeType": "image/png", "buffer": content}
            )
            page.get_by_text(words).wait_for()
        with page.expect_request(lambda request: request.method == "PUT") as upload:
            page.set_input_files("#file", large)
        page.wait_for_selector("#preview")
        assert int(upload.value.header_value("content-length")) < len(large["buffer"]) / 3
