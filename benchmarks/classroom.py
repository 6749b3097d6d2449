"""The classroom page: thirty phones in Chromium send at once, while pib draws."""

import os
import statistics
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.figures import Figure
from pib_client import Robot
from tests import pupils
from tests.support import bridged_pib, wait_until

PUPILS = 30
CLASSES = {"mixed": ("photo", "finger", "text"), "all photos": ("photo",)}
NODES = ("executor", "sketch", "ik", "draw", "classroom")
LAUNCH = {"real_time": True, "classroom": True, "classroom_host": "127.0.0.1", "classroom_port": 0}
TEXT = "Hello pib, what a busy day"


def _lesson(title: str, kinds: Sequence[str], expected: np.ndarray) -> Iterable[Figure]:
    with (
        tempfile.TemporaryDirectory() as folder,
        patch.dict(os.environ, XDG_STATE_HOME=folder),
        bridged_pib(NODES, **LAUNCH) as nodes,
        Robot(url=nodes.url) as pib,
        pupils.phones() as phone,
    ):
        pages = [phone(nodes.topic("classroom/pupils_url").get(60).data) for _ in range(PUPILS)]
        pupils.prepare(pages, kinds)
        drawing = pib.start(pib.draw, text=TEXT)
        wait_until(lambda: nodes.topic("job_status").get().state == "drawing")
        first, final = zip(*pupils.send_at_once(pages), strict=True)
        assert not drawing.done
        ink = np.concatenate(drawing.wait().ink or [])
        missed = {each.key: each.value for each in nodes.diagnosis().values}["missed periods"]
        for number, page in enumerate(pages):
            pupils.join(page, str(number))
        queued = pages[-1].locator("li").count()
    yield Figure(f"First preview, {title}, worst", max(first), "s", at_most=15)
    yield Figure(f"Final preview, {title}, median", statistics.median(final), "s")
    yield Figure(f"Final preview, {title}, worst", max(final), "s")
    yield Figure(f"In the queue, {title}", queued, "", at_least=PUPILS)
    change = np.abs(ink - expected).max() if ink.shape == expected.shape else np.inf
    yield Figure(f"Change of the ink, {title}", 1000 * change, "mm", at_most=0.001)
    yield Figure(f"Missed control periods, {title}", int(missed), "")


def measure(picture: Path) -> Iterable[Figure]:
    with Robot() as undisturbed:
        expected = np.concatenate(undisturbed.draw(text=TEXT).ink or [])
    for title, kinds in CLASSES.items():
        yield from _lesson(title, kinds, expected)
