import numpy as np

from pib_client import DrawResult
from pib_core import Profile, Trajectory
from pib_core.trajectory import Drawing

LINE, DOT = np.array([[0, 0], [0.1, 0]]), np.array([[0.0, 0.05]])


def result_with(ink):
    setup = Profile().drawing_setup()
    drawing = Drawing(np.ones(2, bool), [LINE, DOT], setup.tool, setup.paper)
    return DrawResult(None, Trajectory("a", [0, 3], [[0], [1]], [[0], [0]], {}, drawing), ink)


def test_the_report_measures_the_ink_against_the_lines():
    report = result_with([LINE / 2 + [0, 0.0005], np.add(DOT, [0.0005, 0])]).report()
    assert (report["error_rms_mm"], report["error_max_mm"]) == (0.5, 0.5)
    assert 50 < report["inked_percent"] < 53


def test_without_a_simulator_no_earlier_ink_is_left_to_mislead(tmp_path):
    result_with([LINE]).save(tmp_path)
    assert "error_rms_mm" not in result_with(None).save(tmp_path)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["plan.json", "report.json"]
