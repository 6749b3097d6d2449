"""How soon speech starts and stops, as a second program hears it on a virtual sound card."""

import os
import statistics
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from unittest import mock

from benchmarks.figures import Figure, median_seconds
from pib_bringup.nodes import SystemSettings
from pib_client.session import Session
from pib_core.ros.transport import Action
from tests.stand_ins.sound_card import PACKAGES, SoundCard, is_installed

TEXTS = {
    "short sentences": "Hello, I am pib. I will draw a cat now. Please stand back from the table.",
    "one long sentence": (
        "The quick brown fox jumps over the lazy dog and then runs far away into the dark forest "
        "where nobody will ever find it again"
    ),
}
REPEATS = 7
SPEAKING_TIME = 0.4  # s before the cancel


def _delays(speak: Action, card: SoundCard, text: str) -> tuple[float, float]:
    """Return the seconds from the goal to the first sound, and from the cancel to the last."""
    with card.ear() as ear:
        asked = time.monotonic()
        goal = speak.start(text=text)
        while ear.first_sound is None:
            ear.hear(0.01)
            if goal.done:
                goal.result()
        ear.hear(SPEAKING_TIME)
        while time.monotonic() - ear.last_sound > 0.02:  # Cancel in a word, not in a pause.
            ear.hear(0.01)
        cancelled = time.monotonic()
        goal.cancel()
        goal.wait()
        ear.hear(0.3)
        return ear.first_sound - asked, ear.last_sound - cancelled


def _figures(speak: Action, card: SoundCard) -> Iterable[Figure]:
    def to_file() -> float:
        return float(speak.start(text=" ".join(TEXTS.values()), output="file").result().duration)

    yield Figure("Speech synthesis", to_file() / median_seconds(to_file, 3), "x real time")
    stops: list[float] = []
    for name, text in TEXTS.items():
        starts, ends = zip(*(_delays(speak, card, text) for _ in range(REPEATS)), strict=True)
        stops += ends
        yield Figure(f"First sound, {name}, median", statistics.median(starts), "s", at_most=0.3)
        yield Figure(f"First sound, {name}, worst", max(starts), "s")
    yield Figure("Silence after a cancel, worst", max(stops), "s", at_most=0.2)


def measure(picture: Path) -> Iterable[Figure]:
    if not is_installed():
        raise SystemExit(f"pib: this benchmark needs: sudo apt install {PACKAGES}")
    with (
        tempfile.TemporaryDirectory() as folder,
        SoundCard(Path(folder)) as card,
        mock.patch.dict(os.environ, card.variables),
        Session.start(SystemSettings(), ["audio"]) as session,
    ):
        yield from _figures(session.action("speak"), card)
