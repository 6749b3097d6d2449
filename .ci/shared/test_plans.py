"""The judge on a plan for every sample that holds something to draw."""

from pathlib import Path

import pytest

from pib_core import InputError
from pib_ik import sketch_to_trajectory
from pib_sketch import file_to_sketch

SAMPLES = Path(__file__).resolve().parents[3] / "shared" / "samples"
PICTURES = sorted(path for path in SAMPLES.glob("*/*") if path.suffix in (".png", ".jpg", ".svg"))
SETUPS = [{"arm": "left"}, {"arm": "right"}, {"grip": "finger"}]


@pytest.mark.parametrize("picture", PICTURES, ids=lambda path: path.name)
def test_the_judge_passes_the_plans(picture, judge, tmp_path):
    try:
        sketch = file_to_sketch(picture)
    except InputError as error:
        pytest.skip(str(error))
    for setup in SETUPS:
        sketch_to_trajectory(sketch, **setup).save(tmp_path / "plan.json")
        judge("plan", tmp_path / "plan.json")
