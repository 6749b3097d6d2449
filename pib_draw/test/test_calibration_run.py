"""The file from which a calibration is continued."""

import io
import json

import numpy as np
import pytest

from pib_core import InputError, Profile
from pib_draw.calibration.evidence import Evidence, Touch, Trace
from pib_draw.calibration.ink import Ink
from pib_ik.correction import Calibration

SETUP = Profile().drawing_setup()
COMMANDS, POINTS = np.random.default_rng(0).random((9, 6)), np.random.default_rng(1).random((9, 2))
INK = Ink(POINTS, POINTS[::-1], np.eye(4, dtype=bool))
STORED = Evidence(
    (Touch(3, COMMANDS, np.ones(3), np.ones(3), 0),),
    tuple(
        Trace(Calibration.ideal(SETUP), COMMANDS, POINTS, POINTS, False, 1, ink)
        for ink in (INK, None)
    ),
    shifts=1,
).to_bytes(SETUP)


def test_it_holds_all_evidence():
    read = Evidence.from_bytes(STORED, SETUP)
    assert (read.shifts, read.touches[0].cross, read.traces[1].ink) == (1, 3, None)
    assert (read.traces[0].commands == COMMANDS).all()
    assert (read.inks[0].normals == INK.normals).all()
    assert (read.inks[0].blind == INK.blind).all()


def newer():
    arrays, file = dict(np.load(io.BytesIO(STORED))), io.BytesIO()
    arrays["header"] = json.dumps({**json.loads(str(arrays["header"])), "version": 2})
    np.savez(file, **arrays)
    return file.getvalue()


@pytest.mark.parametrize(
    "data", [b"", b"text", STORED[:500], STORED[:90] + STORED[99:], newer()], ids=len
)
def test_a_damaged_or_newer_one_is_refused(data):
    with pytest.raises(InputError, match="unfinished calibration"):
        Evidence.from_bytes(data, SETUP)


def test_one_for_another_sheet_is_refused():
    with pytest.raises(InputError, match="another pen or paper"):
        Evidence.from_bytes(STORED, Profile().drawing_setup(paper_size="A5"))
