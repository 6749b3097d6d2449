"""What the commands say and ask before they draw."""

import argparse
import re
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from PIL import Image

from pib_client.cli import preflight
from pib_core.errors import CancelledError
from tests.stand_ins.rig import Rig
from tests.support import run_pib

DOUBTFUL = '<svg viewBox="0 0 90 60"><path stroke="red" stroke-width="20" d="M10 30H80"/></svg>'


@pytest.mark.parametrize(
    "command", [("sketch", "-o", "a.png"), ("sketch", "-o", "a.json"), ("plan", "-o", "a.json")]
)
def test_a_doubt_names_a_flag_and_a_preview(command, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (tmp_path / "bar.svg").write_text(DOUBTFUL)
    told = run_pib(*command, "bar.svg", cwd=tmp_path).stderr
    preview = re.search(r"try --style solid \(preview: (.+)\)", told)[1]
    assert np.asarray(Image.open(Path(tmp_path, preview))).min() == 0


@pytest.mark.parametrize(
    ("minutes", "yes", "has_terminal", "answer", "goes_on"),
    [
        (14, False, True, None, True),
        (16, False, False, None, True),
        (16, True, True, None, True),
        (16, False, True, "Y", True),
        (16, False, True, "", False),
        (16, False, True, EOFError, False),
    ],
)
def test_only_a_long_drawing_is_asked_about(minutes, yes, has_terminal, answer, goes_on):
    with (
        mock.patch.object(preflight, "has_keyboard", lambda: has_terminal),
        mock.patch("builtins.input", side_effect=[answer]) as ask,
    ):
        try:
            preflight.confirm_duration(60 * minutes, argparse.Namespace(yes=yes))
            went_on = True
        except CancelledError:
            went_on = False
    assert (went_on, ask.called) == (goes_on, answer is not None)


def test_a_physical_pib_stays_still_when_the_answer_is_no(tmp_path):
    (tmp_path / "black.svg").write_text(
        '<svg viewBox="0 0 9 6"><circle cx="4" cy="3" r="2"/></svg>'
    )
    with (
        Rig("rosbridge") as rig,
        mock.patch.object(preflight, "has_keyboard", lambda: True),
    ):
        rig.session.require("sketch")
        before, variables = rig.joints(), rig.session.variables
        flags = "black.svg", "--attach"
        asked = run_pib("draw", *flags, input="n\n", env=variables, cwd=tmp_path, succeeds=False)
        assert re.search(r"This takes \d\d min .* Start\?", asked.stdout)
        assert "nothing is drawn" in asked.stderr
        assert rig.joints() == before
