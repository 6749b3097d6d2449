"""The judge on plans for every sample that holds something to draw."""

import runpy
from pathlib import Path

import pytest

from pib_core import InputError
from pib_ik import sketch_to_trajectory
from pib_sketch import file_to_sketch

SHARED = Path(__file__).resolve().parents[3] / "shared"
PICTURES = sorted(
    path for path in SHARED.glob("samples/*/*") if path.suffix in (".png", ".jpg", ".svg")
)
SETUPS = [{"arm": "left"}, {"arm": "right"}, {"grip": "finger"}]
LONG = 200  # s of drawing; judging takes as much longer, so such pictures take turns at the setups


@pytest.fixture(scope="module")
def failures():
    """The judge in this process, as starting it for each plan would take most of the time."""
    judge = runpy.run_path(SHARED / "tools" / "judge.py")

    def find(plan):
        figures = judge["judge_plan"](plan, judge["pen_track"](plan))
        return [figure for figure in figures if not figure.holds]

    return find


@pytest.mark.parametrize("picture", PICTURES, ids=lambda path: path.name)
def test_the_judge_passes_the_plans(picture, failures):
    try:
        sketch = file_to_sketch(picture)
    except InputError as error:
        assert "Nothing to draw" in str(error)
        return
    turn = PICTURES.index(picture) % len(SETUPS)
    for setup in SETUPS[turn:] + SETUPS[:turn]:
        plan = sketch_to_trajectory(sketch, **setup)
        assert not failures(plan.to_dict()), setup
        if plan.duration > LONG:
            break
