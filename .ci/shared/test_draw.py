import json

import pytest

from tests.support import run_pib


@pytest.mark.parametrize("arm", ["left", "right"])
@pytest.mark.parametrize("name", ["clean_elephant.png", "clean_kitten.png"])
def test_the_judge_passes_what_the_nodes_drew(name, arm, shared, judge, tmp_path):
    picture = shared / "samples" / "virtual-sketching" / name
    run_pib("draw", picture, "--arm", arm, "--out", tmp_path)
    judge("sketch", tmp_path / "sketch.json", picture)
    judge("plan", tmp_path / "plan.json")
    assert json.loads((tmp_path / "report.json").read_text())["error_max_mm"] < 0.15
